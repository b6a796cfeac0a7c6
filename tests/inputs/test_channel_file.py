"""Complete realisations: every container and table, and every order of the axes."""

import re
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
import samples
from samples import AXES, channels, matlab_5, netcdf, npz, plain_csv, written
from scipy.io import savemat

from fabcn.errors import StudyError, StudyWarning
from fabcn.inputs.channels.realisations import read_channel_file
from fabcn.model.channels import LINKS
from fabcn.model.fading import Paths, exponential_profile


def assert_same(file, links):
    for link in LINKS:
        expected = links[link][:, None] if link == "legacy" else links[link]
        np.testing.assert_array_equal(file.links[link], expected[..., None], strict=True)


def transposed(links, order=AXES[::-1]):
    def moved(values):
        own = AXES if values.ndim == 3 else AXES[::2]
        return values.transpose([own.index(axis) for axis in order if axis in own])

    return {link: moved(values) for link, values in links.items()}


@pytest.mark.parametrize("shape", [(3, 2, 5), (1, 2, 5), (3, 1, 5), (3, 2, 1), (4, 4, 4)])
@pytest.mark.parametrize(
    "write",
    [
        samples.npz,
        samples.spare_axes,
        samples.netcdf,
        samples.netcdf_in_parts,
        samples.netcdf_without_names,
        samples.netcdf_with_one_unknown_name,
        samples.netcdf_in_a_group,
        samples.matlab_5,
        samples.matlab_struct,
        samples.matlab_73,
        samples.matlab_73_struct,
        samples.hdf5,
        samples.hdf5_with_labels,
        samples.plain_csv,
        samples.spreadsheet_csv,
        samples.wide_csv,
        samples.savetxt,
        samples.xlsx,
    ],
)
def test_every_format_gives_the_same_channels(write, shape):
    links = channels(*shape)
    assert_same(read_channel_file(write(links)), links)


def test_the_content_counts_and_not_the_suffix():
    assert_same(read_channel_file(npz(channels()).rename("C.MAT")), channels())


def test_the_reading_gives_the_sizes_and_the_gains():
    gains = dict(zip(LINKS, [1e-3, 1e-4, 1e-5, 1e-6]))
    links = {link: 1j * np.full(v.shape, gains[link] ** 0.5) for link, v in channels().items()}
    assert read_channel_file(npz(links)).reading == (
        "c.npz: 3 seed(s), M = 2, N = 5, mean gains F -30.0, G -40.0, V -50.0, H -60.0 dB"
    )


@pytest.mark.parametrize("write", [npz, lambda links: plain_csv(links, "tap")])
def test_taps_on_request(write):
    links = channels() | {"legacy": channels(subcarriers=7)["legacy"]}
    file = read_channel_file(write(links), taps=True, subcarriers=16)
    assert_same(file, links)
    assert "N = 16 from up to 7 taps" in file.reading
    with pytest.raises(StudyError, match=r"legacy \(7\) in .*more taps than subcarriers \(6\)"):
        read_channel_file(write(links), taps=True, subcarriers=6)
    with pytest.raises(StudyError, match="channel_domain: taps"):
        read_channel_file(write(links))


@pytest.mark.parametrize("name", ["tap", "delay_bin", "bin", "x"])
def test_names_for_an_axis_of_taps(name):
    assert_same(read_channel_file(netcdf(channels(), (*AXES[:2], name)), taps=True), channels())


def test_the_advice_heeds_an_axis_that_has_a_name():
    links = channels(20, 2, 52, taps=4)
    path = netcdf(links, ("x", "device", "y"), (2, 1, 0))
    with pytest.warns(StudyWarning, match=r"Set channel_axes: \[subcarrier, device, seed\] if so"):
        read_channel_file(path)
    assert_same(read_channel_file(path, axes=AXES[::-1]), links)


def test_tables_joined_end_to_end():
    header, *rows = plain_csv(channels()).read_text().splitlines()
    path = written("c.csv", "\n".join([header, *rows[:40], header, *rows[40:]]))
    assert_same(read_channel_file(path), channels())


def test_a_real_part_without_a_suffix_keeps_its_imaginary_part():
    parts = {link: values.real for link, values in channels().items()}
    parts |= {f"{link}_imag": values.imag for link, values in channels().items()}
    assert_same(read_channel_file(npz(parts)), channels())
    text = plain_csv(channels()).read_text().replace("real,imag", "value,value_im")
    assert_same(read_channel_file(written("c.csv", text)), channels())


def test_powers_are_not_taken_as_amplitudes():
    with pytest.raises(StudyError, match="'F_mW' is no amplitude"):
        read_channel_file(written("c.csv", "subcarrier,F_mW,G_mW,V_mW,H_mW\n0,.1,.1,.1,.1"))


def test_magnitudes_in_decibels_with_phases():
    lines = [f"{link},0,-40,90\n{link},1,-20,180" for link in "FGVH"]
    file = written("c.csv", "\n".join(["link,subcarrier,Magnitude (dB),Phase (°)", *lines]))
    np.testing.assert_allclose(read_channel_file(file).links["legacy"][..., 0], [[[0.01j, -0.1]]])


@pytest.mark.parametrize("shape", [(6, 2, 52), (1, 2, 52), (8, 1, 30), (16, 16, 16)])
@pytest.mark.parametrize("order", list(permutations(AXES)))
def test_the_key_states_the_order_of_the_axes(order, shape):
    links = channels(*shape, taps=3)
    assert_same(read_channel_file(npz(transposed(links, order)), axes=order), links)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("shape", [(20, 2, 52), (1, 2, 52), (40, 1, 30), (32, 3, 32)])
@pytest.mark.parametrize("order", [o for o in permutations(AXES) if o[-1] != "subcarrier"])
def test_another_order_is_never_misread_and_the_advice_mends_it(order, shape, real):
    links = {k: abs(v) + 0j if real else v for k, v in channels(*shape, taps=3).items()}
    path = matlab_5(transposed(links, order))
    try:
        file = read_channel_file(path)
    except (StudyError, StudyWarning) as message:
        advice = re.search(r"channel_axes: \[(.*?)\]", str(message))[1]
        file = read_channel_file(path, axes=advice.split(", "))
    assert_same(file, links)


@pytest.mark.parametrize("seeds", [1, 2, 5, 64, 100])
@pytest.mark.parametrize("subcarriers", [8, 16, 52, 64])
def test_built_in_channels_earn_no_warning(seeds, subcarriers):
    rng = np.random.default_rng(seeds)
    links = {}
    for link, taps in zip(LINKS, (4, 4, 6, 8)):
        draw = Paths(np.arange(taps), exponential_profile(taps, 1), subcarriers).rayleigh
        values = 0.01 * np.array([draw([rng, rng]) for _ in range(seeds)])
        links[link] = values[:, 0] if link == "legacy" else values
    assert_same(read_channel_file(npz(links)), links)


def test_white_channels_earn_no_warning():
    rng = np.random.default_rng(0)
    for seed in range(100):
        links = channels(rng.integers(1, 40), rng.integers(1, 5), rng.integers(1, 40), seed=seed)
        links = {link: abs(values) + 0j for link, values in links.items()} if seed % 2 else links
        assert_same(read_channel_file(npz(links)), links)


def test_the_wrong_domain_earns_a_warning():
    taps = {link: v * np.exp(-np.arange(5) / 2) for link, v in channels(seeds=20).items()}
    assert_same(read_channel_file(npz(taps), taps=True), taps)
    with pytest.warns(StudyWarning, match="set channel_domain: taps"):
        read_channel_file(npz(taps))
    with pytest.warns(StudyWarning, match="remove channel_domain"):
        read_channel_file(npz(channels(20, 2, 52, taps=4)), taps=True)


@pytest.mark.parametrize("scale", [lambda v: np.round(3e4 * v), lambda v: -20 * np.log10(abs(v))])
def test_counts_and_path_losses_earn_a_warning(scale):
    with pytest.warns(StudyWarning, match="no link has a gain above 1"):
        read_channel_file(npz({link: scale(values) for link, values in channels().items()}))


def edited(old, new):
    return written("c.csv", re.sub(old, new, plain_csv(channels()).read_text(), count=1))


def two_structs():
    savemat("c.mat", {"indoor": channels(), "outdoor": channels()})
    return Path("c.mat")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: matlab_5(channels(1, 4, 4)), r"ambiguous.*1 seed.*\[device, subcarrier\].*4 seed"),
        (lambda: npz(transposed(channels(3, 2, 64))), "ambiguous.*may be transposed"),
        (lambda: npz(channels() | {"legacy": np.ones((3, 4))}), r"do not fit.*legacy \(3, 4\)"),
        (lambda: npz({"forward": np.ones((2, 3))}), r"array backward \(or G\).*forward \(2 x 3\)"),
        (two_structs, r"one array forward.*indoor\.forward.*outdoor\.forward"),
        (lambda: npz(channels() | {"legacy": np.full((3, 5), np.nan)}), "legacy holds NaN"),
        (lambda: npz({k: 20 * np.log10(abs(v)) for k, v in channels().items()}), "levels in dB"),
        (lambda: edited(r"forward,1,1,2,.*\n", ""), "no forward value for seed 1, device 1, sub"),
        (lambda: edited("forward,1,1,2,", "forward,1,1,3,"), "line 89: forward already has"),
        (lambda: edited("seed", "day"), "call the column that tells them apart seed"),
        (lambda: edited(r"(forward,1,1,2),[^,]*", r"\1,n/a"), "line 89: real must be a finite"),
        (lambda: edited(r"(forward,1,1,2,-?\d)\.", r"\1,"), "line 89: more values than columns"),
        (lambda: edited("forward,1,1,2,", "#REF!,1,1,2,"), "line 89: link must be"),
        (lambda: edited(r"(forward,1,1,2),[^,]*", r"\1,(2)"), "line 89: real must be"),
        (lambda: edited("link", "what"), "no header row"),
        (lambda: netcdf(channels(), ("seed", "device", "tap")), "set channel_domain: taps"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_reason(make, message):
    with pytest.raises(StudyError, match=message):
        read_channel_file(make())


def test_sizes_settle_ambiguous_axes():
    links = channels(1, 4, 4)
    assert_same(read_channel_file(matlab_5(links), devices=4, subcarriers=4), links)


@pytest.mark.parametrize(
    ("write", "settings", "message"),
    [
        (npz, {"axes": ["seed", "antenna", "subcarrier"]}, "has these antennas"),
        (npz, {"axes": ["seed", "port", "subcarrier"]}, "channel_axes must list"),
        (npz, {"axes": ["seed", "seed", "subcarrier"]}, "channel_axes must list"),
        (npz, {"axes": ["seed", "subcarrier"]}, r"do not fit.*\[seed, device, subcarrier\]"),
        (netcdf, {"axes": AXES}, "itself names a subcarrier axis"),
        (npz, {"subcarriers": 4}, "with subcarriers: 4"),
        (plain_csv, {"subcarriers": 4}, "subcarriers: c.csv has 5"),
        (plain_csv, {"devices": 3}, "devices: c.csv has 2"),
    ],
)
def test_a_setting_that_does_not_fit_is_refused(write, settings, message):
    with pytest.raises(StudyError, match=message):
        read_channel_file(write(channels()), **settings)
