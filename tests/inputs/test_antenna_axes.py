"""Files with more axes than antennas need: spare ones, and antennas at both ends."""

import re
from itertools import product

import numpy as np
import pytest
import xarray as xr
from samples import fading, npz

import fabcn
from fabcn.errors import StudyError, StudyWarning
from fabcn.inputs.channels.realisations import read_channel_file

BOTH_ENDS = ["seed", "device", "rx_antenna", "tx_antenna", "subcarrier"]
ONE_END = ["seed", "device", "antenna", "subcarrier"]


def rays(seeds, devices, transmit, receive):
    """As a ray tracer saves them: (seed, device, rx antenna, tx antenna, subcarrier)."""
    shapes = {
        "forward": (devices, 1, transmit),
        "backward": (devices, receive, 1),
        "interference": (devices, 1, 1),
        "legacy": (1, 1, transmit),
    }
    return {
        link: 0.01 * fading(seeds, *shape, 16, seed=index)
        for index, (link, shape) in enumerate(shapes.items())
    }


def assert_same(file, links):
    for link, values in links.items():
        expected = values.reshape(*values.shape[:2], -1, 16).swapaxes(2, 3)
        np.testing.assert_array_equal(file.links[link], expected, strict=True)


@pytest.mark.parametrize("axes", [BOTH_ENDS, ONE_END])
@pytest.mark.parametrize("form", [np.asarray, np.squeeze, lambda values: values[:, None]])
def test_axes_of_length_one_may_be_spare_or_missing_beside_antennas(axes, form):
    for sizes in product([1, 3], [1, 2, 3], [1, 3], [2, 3]):
        links = rays(*sizes)
        path = npz({link: form(values) for link, values in links.items()})
        assert_same(read_channel_file(path, axes=axes), links)


def test_a_file_may_name_the_antennas_of_both_ends():
    links = rays(3, 2, 4, 3)
    named = {
        link: ([f"{link}_{axis}" for axis in BOTH_ENDS], values) for link, values in links.items()
    }
    xr.Dataset(named).to_netcdf("c.nc", auto_complex=True)
    problem = fabcn.Scenario(channel_file="c.nc", noise_power=1e-10).problem(1)
    np.testing.assert_array_equal(problem.channels.backward[0], links["backward"][1, 0, :, 0].T)


def test_a_device_with_several_antennas_is_refused():
    links = rays(3, 2, 4, 3) | {"forward": 0.01 * fading(3, 2, 2, 4, 16)}
    with pytest.raises(StudyError, match="forward has several antennas at both ends"):
        read_channel_file(npz(links), axes=BOTH_ENDS)


def bank(names, lengths=(3, 2)):
    """All the antennas of a packet are alike, so a link's are if they are from one packet."""
    values = fading(60, 16)[:, :, None, None] * np.ones(lengths)
    xr.Dataset({"csi": (names, values)}).to_netcdf("b.nc", auto_complex=True)
    np.save("b.npy", values)
    return [{"response_bank": "b.nc"}, {"response_bank": "b.npy", "channel_axes": names}]


def are_from_one_packet(keys):
    forward = fabcn.Scenario(**keys, antennas=2).problem().channels.forward
    return np.allclose(forward[..., 0], forward[..., 1])


@pytest.mark.parametrize(
    ("names", "doubt"),
    [
        (["packet", "subcarrier", "rx_antenna", "tx_antenna"], StudyError),
        (["packet", "subcarrier", "run", "antena"], StudyError),
        (["packet", "subcarrier", "rx", "tx"], StudyWarning),
    ],
)
def test_a_bank_whose_antennas_are_unclear_shows_the_readings(names, doubt):
    for keys in bank(names):
        fabcn.Scenario(**keys).problem()  # with one antenna, every response is a measurement
        with pytest.raises(doubt, match="ambiguous") as caught:
            are_from_one_packet(keys)
        readings = re.findall(r"channel_axes: \[(.*?)\]", str(caught.value))
        assert len(readings) >= 2
        for axes in readings:
            chosen = keys | {"channel_axes": axes.split(", ")}
            assert are_from_one_packet(chosen) == ("antenna" in axes)


def test_a_bank_may_have_a_spare_axis_of_antennas_or_unnamed_bins():
    for keys in bank(["packet", "subcarrier", "rx_antenna", "tx_antenna"], (1, 2)):
        assert are_from_one_packet(keys)
    assert are_from_one_packet(bank(["packet", "k", "run", "antenna"])[0])
