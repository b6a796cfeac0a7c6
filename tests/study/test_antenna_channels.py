"""Antennas and a separate reader in drawn channels, files, banks and estimates."""

from itertools import product

import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

import fabcn
from fabcn.errors import StudyError
from fabcn.model.channels import LINKS
from fabcn.model.estimation import estimated
from fabcn.study.scenarios.to_network import network_of

pytestmark = pytest.mark.filterwarnings("error::fabcn.errors.StudyWarning")
WITH_ANTENNAS = ("forward", "backward", "legacy")
AXES = ["seed", "device", "subcarrier", "antenna"]


def drawn(seeds=3, **keys):
    source = network_of(fabcn.Scenario(**keys))[0].source
    channels = [one.channels for one in source.realisations(range(seeds))]
    return {link: np.array([getattr(one, link) for one in channels]) for link in LINKS}


def assert_same(ours, theirs):
    for link in LINKS:
        np.testing.assert_array_equal(ours[link], theirs[link], strict=True)


def first_antenna(links):
    return links | {link: links[link][..., 0] for link in WITH_ANTENNAS}


@pytest.fixture
def bank(tmp_path):
    """20 captures of 3 antennas. A response's first phase tells its row."""
    taps = np.random.default_rng(0).normal(size=(60, 3, 2)) @ [1, 1j]
    rows = np.fft.fft(taps, 16)
    rows *= np.exp(1j * (np.arange(60) / 100 - np.angle(rows[:, 0])))[:, None]
    np.save(tmp_path / "flat.npy", rows)
    np.save(tmp_path / "named.npy", rows.reshape(20, 3, 16).swapaxes(0, 1))
    axes = ["antenna", "packet", "subcarrier"]
    return {"response_bank": tmp_path / "flat.npy"}, {
        "response_bank": tmp_path / "named.npy",
        "channel_axes": axes,
    }


def rows_of(links):
    at_first_bin = [links["forward"][0, :, 0], links["backward"][0, :, 0], links["legacy"][0, :1]]
    return np.round(100 * np.angle(np.concatenate(at_first_bin))).astype(int)


@pytest.mark.parametrize(
    "keys", [{}, {"rician_factor": 3}, {"legacy_users": 3}, {"device_ring": [1, 4], "shadowing": 4}]
)
def test_a_further_antenna_moves_no_other(keys):
    one, two, four = (drawn(antennas=antennas, **keys) for antennas in (1, 2, 4))
    assert_same(first_antenna(four), one)
    assert_same(four | {link: four[link][..., :2] for link in WITH_ANTENNAS}, two)


def test_antennas_fade_independently_with_the_same_mean_gain():
    links = drawn(400, antennas=3, receive_antennas=2, devices=1, subcarriers=8)
    assert [links[link].shape[1:] for link in LINKS] == [(1, 8, 3), (1, 8, 2), (1, 8), (8, 3)]
    gains = [1e-3 / 2.5**2 * 1.553] * 2 + [1e-3 / 15**2 * 1.581]
    scaled = [links[k].reshape(3200, -1) / np.sqrt(g) for k, g in zip(WITH_ANTENNAS, gains)]
    both = np.hstack(scaled)
    assert abs(both.conj().T @ both / 3200 - np.eye(8)).max() < 0.12


def test_a_separate_reader_changes_the_backward_links_alone():
    plain, apart = drawn(), drawn(reader_distances=[5, 2])
    assert_same(apart | {"backward": plain["backward"]}, plain)
    np.testing.assert_allclose(apart["backward"], plain["backward"] * [[2.5 / 5], [4 / 2]])
    with pytest.raises(StudyError, match="reader_distances: give one value, or one for each"):
        drawn(reader_distances=[1, 2, 3])


def test_strongest_takes_the_user_with_the_largest_norm():
    keys = {"antennas": 4, "legacy_users": 2}
    best = np.linalg.norm(drawn(subcarrier_assignment="strongest", **keys)["legacy"], axis=-1)
    first, second = (np.linalg.norm(drawn(**k)["legacy"], axis=-1) for k in ({"antennas": 4}, keys))
    assert (best[:, 1::2] == np.maximum(first, second)[:, 1::2]).all()


@pytest.mark.parametrize(("transmit", "receive"), [(4, 3), (4, 1), (1, 3), (2, 2)])
def test_a_file_has_antennas_where_its_axes_are_named_so(transmit, receive, tmp_path):
    links = drawn(antennas=transmit, receive_antennas=receive, subcarriers=8)
    dims = {link: AXES[: values.ndim] for link, values in links.items()}
    dims["legacy"] = ["seed", "subcarrier", "antenna"][: links["legacy"].ndim]
    dims["backward"] = [name.replace("ant", "receive_ant") for name in dims["backward"]]
    dataset = xr.Dataset({link: (dims[link], links[link]) for link in LINKS})
    dataset.transpose(..., "seed").to_netcdf(tmp_path / "c.nc", auto_complex=True)
    assert_same(drawn(channel_file=tmp_path / "c.nc"), links)

    np.savez(tmp_path / "c.npz", **links)
    savemat(tmp_path / "c.mat", links)
    for file in (tmp_path / "c.npz", tmp_path / "c.mat"):
        assert_same(drawn(channel_file=file, channel_axes=AXES), links)
        with pytest.raises(StudyError, match="axis of antennas"):
            drawn(channel_file=file)
    with pytest.raises(StudyError, match=f"antennas: .* has {transmit}, not 5"):
        drawn(channel_file=tmp_path / "c.nc", antennas=5)


def test_a_table_with_a_column_of_antennas(tmp_path):
    links, lines = drawn(antennas=2, receive_antennas=3, subcarriers=8), []
    for link, values in links.items():
        for index, value in np.ndenumerate(values[:, None] if link == "legacy" else values):
            seed, device, subcarrier, antenna, *_ = (*index, "")
            lines.append(f"{link},{seed},{device},{subcarrier},{antenna},{value}")
    (file := tmp_path / "c.csv").write_text("\n".join([f"link,{','.join(AXES)},value", *lines]))
    assert_same(drawn(channel_file=file), links)


def test_taps_with_antennas(tmp_path):
    links = drawn(antennas=2, subcarriers=32)
    taps = {k: np.fft.ifft(v, axis=1 if k == "legacy" else 2) for k, v in links.items()}
    taps = {k: v[:, :8] if k == "legacy" else v[:, :, :8] for k, v in taps.items()}
    np.savez(file := tmp_path / "c.npz", **taps)
    read = drawn(channel_file=file, channel_domain="taps", subcarriers=32, channel_axes=AXES)
    for link in LINKS:
        np.testing.assert_allclose(read[link], links[link], atol=1e-12)


def test_each_antenna_draws_its_own_row_of_a_plain_bank(bank):
    links = drawn(antennas=3, **bank[0])
    assert_same(first_antenna(links), drawn(**bank[0]))
    assert len(set(rows_of(links).ravel())) == 5 * 3
    with pytest.raises(StudyError, match="need 62, one for each link and antenna"):
        drawn(antennas=12, **bank[0])


def test_antennas_that_were_measured_together_stay_together(bank):
    rows = rows_of(drawn(antennas=2, **bank[1]))
    assert (rows % 3 == [0, 1]).all() and (rows[:, 1] == rows[:, 0] + 1).all()
    assert len(set(rows[:, 0])) == 5
    with pytest.raises(StudyError, match=r"antennas: .* has 3, not 4"):
        drawn(antennas=4, **bank[1])


def test_each_antenna_has_an_estimation_error_of_its_own():
    truth = fabcn.Scenario(antennas=4, subcarriers=1024).problem(1)
    plain, careful = (estimated(truth, 1, 0.01, margin).channels for margin in (0, 2))
    for link in WITH_ANTENNAS:
        true, estimate, lowered = (
            getattr(channels, link).reshape(-1, 1024, 4)[0]
            for channels in (truth.channels, plain, careful)
        )
        deviation = np.sqrt(0.01 * np.mean(abs(true) ** 2))
        error = (estimate - true) / deviation
        assert abs(error.conj().T @ error / 1024 - np.eye(4)).max() < 0.12
        norm = np.linalg.norm(estimate, axis=1, keepdims=True)
        np.testing.assert_allclose(lowered, estimate * (1 - 2 * deviation / norm))


def test_the_limits_on_antennas():
    with pytest.raises(StudyError, match="antennas: must be at most 256"):
        fabcn.Scenario(antennas=257)
    with pytest.raises(StudyError, match="256 antennas are too many"):
        fabcn.Scenario(antennas=256, subcarriers=1024).problem()
    with pytest.raises(StudyError, match="leave the number of antennas"):
        fabcn.run(schemes=[{"use": "equal", "name": "other", "assume": {"antennas": 2}}])


def test_a_dataset_keeps_the_channels_of_any_number_of_antennas():
    sweep = {"antennas": [1, 3], "receive_antennas": [1, 2], "subcarriers": [8, 16]}
    results = fabcn.run(schemes="equal", sweep=sweep, seeds=2, keep=["power", "channels"])
    assert results.forward_real.dims[-3:] == ("device", "subcarrier", "antenna")
    assert results.backward_imag.sizes["receive_antenna"] == 2
    for values in product(*sweep.values()):
        point = dict(zip(sweep, values))
        problem, solution = fabcn.load(results, scheme="equal", seed=1, **point)
        true = fabcn.Scenario(**point).problem(1)
        assert_same(vars(problem.channels), vars(true.channels))
        assert fabcn.evaluate(true, solution).throughput == pytest.approx(solution.throughput)
    plain = fabcn.run(schemes="equal", seeds=1, keep="channels")
    assert plain.forward_real.dims == ("seed", "device", "subcarrier")
