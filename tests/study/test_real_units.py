"""Gains, noise and rates in real units, against calculations by hand."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fabcn
from fabcn import cli
from fabcn.config.loading import load_config
from fabcn.errors import StudyError, StudyWarning
from fabcn.model.channels import LINKS
from fabcn.study.scenarios.grid import grid
from fabcn.study.scenarios.to_network import network_of
from fabcn.study.scenarios.unused import warn_of_unused

pytestmark = pytest.mark.filterwarnings("error::fabcn.errors.StudyWarning")
CONFIGS = Path(__file__).parents[2] / "config"
HALL = {"path_loss": "factory_los", "carrier_frequency": "900 MHz", "noise_figure": "5 dB"}


def decibels(seeds=1, **keys):
    """Each link's power gain over the band, by seed and then by device."""
    source = network_of(fabcn.Scenario(subcarriers=8, **keys))[0].source
    drawn = [one.channels for one in source.realisations(range(seeds))]
    powers = {link: abs(np.array([getattr(c, link) for c in drawn])) ** 2 for link in LINKS}
    return {link: 10 * np.log10(power.mean(axis=-1)) for link, power in powers.items()}


def warnings_of(**keys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fabcn.run(schemes="equal", seeds=1, **keys)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("path_loss", "metres", "carrier", "loss"),
    [
        ("free_space", 100, "1 GHz", 72.45),
        ("free_space", 10, "900 MHz", 51.535),
        ("office_los", 10, "10 GHz", 69.7),
        ("office_nlos", 10, "10 GHz", 80.5),
        ("office_nlos", 1, "1 GHz", 32.4),  # never below that with a line of sight
        ("factory_los", 100, "10 GHz", 93.84),
        ("factory_nlos", 100, "10 GHz", 97.43),
    ],
)
def test_path_loss_is_a_links_whole_mean_power(path_loss, metres, carrier, loss):
    keys = dict.fromkeys(["device_distances", "legacy_distance", "device_legacy_distances"], metres)
    ours = decibels(path_loss=path_loss, carrier_frequency=carrier, **keys)
    papers = decibels(reference_gain=1, path_loss_exponent=0, **keys)
    for link, taps in zip(LINKS, (4, 4, 6, 8)):
        fading = papers[link] - 10 * np.log10(np.exp(-np.arange(taps)).sum())
        assert ours[link] - fading == pytest.approx(-loss, abs=1e-3)


@pytest.mark.parametrize("from_file", [False, True])
def test_antenna_gain_and_reflection_loss_count_on_their_links(from_file, tmp_path):
    keys = HALL
    if from_file:
        channels = fabcn.Scenario(subcarriers=8).problem().channels
        np.savez(file := tmp_path / "c.npz", **{link: getattr(channels, link) for link in LINKS})
        keys = {"channel_file": file, "noise_figure": 5}
    plain, ours = decibels(**keys), decibels(antenna_gain="6 dBi", reflection_loss="2 dB", **keys)
    for link, change in {"forward": 6, "backward": 4, "interference": -2, "legacy": 6}.items():
        assert ours[link] - plain[link] == pytest.approx(change)


def test_shadowing_is_log_normal_and_shared_unless_the_reader_stands_apart():
    def shadows(**keys):
        plain, shadowed = decibels(300, **keys), decibels(300, shadowing=True, **keys)
        return {link: (shadowed[link] - plain[link]).ravel() for link in LINKS}

    together, apart = shadows(**HALL), shadows(reader_distances=7, **HALL)
    for link in LINKS:
        assert stats.kstest(apart[link], stats.norm(0, 4.3).cdf).pvalue > 0.01
    assert together["backward"] == pytest.approx(together["forward"])
    assert abs(np.corrcoef([apart[link] for link in LINKS[:3]]) - np.eye(3)).max() < 0.12


def test_a_ring_follows_the_path_loss():
    ring, fixed = decibels(device_ring=[7, 7], **HALL), decibels(device_distances=[7, 7], **HALL)
    assert ring["forward"] == pytest.approx(fixed["forward"])


def test_the_noise_follows_from_the_noise_figure():
    problem = fabcn.Scenario(noise_figure="5 dB", bandwidth="960 kHz").problem()
    assert 10 * np.log10(problem.noise_power) + 30 == pytest.approx(-173.975 + 41.761 + 5, abs=1e-3)


@pytest.mark.parametrize("scheme", ["optimal", "bcd", "equal", "half_duplex_optimal"])
def test_rates_in_bits_per_second_reach_requirements_and_datasets(scheme):
    def run(required, **scenario):
        sweep = {"min_legacy_rate": required}
        return fabcn.run(scenario=scenario, schemes=scheme, sweep=sweep, seeds=3)

    ours = run(["800 kbit/s", "1.2 Mbit/s"], rate_unit="bit/s", bandwidth="1 MHz")
    twin = run([1, 1.5], rate_unit="bit")
    assert ours.min_legacy_rate.values.tolist() == [8e5, 1.2e6]
    assert ours.throughput.units == ours.min_legacy_rate.units == "bit/s"
    assert (twin.throughput > 0).any()
    expected = twin.throughput.values * 1e6 * 64 / (64 + 16)
    assert ours.throughput.values == pytest.approx(expected, rel=2e-4, nan_ok=True)


def test_fabcn_solve_prints_the_link_budget(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = HALL | {"bandwidth": "960 kHz", "total_power": "33 dBm", "device_distances": 10}
    keys |= {"antenna_gain": 6, "reflection_loss": 6, "legacy_distance": 100}
    words = [f"{key}={value}" for key, value in keys.items()]
    monkeypatch.setattr("sys.argv", ["fabcn", "solve", *words, "--scheme", "equal"])
    cli.main()
    *_, head, _, device, reader, user = capsys.readouterr().out.splitlines()
    assert "33.0 dBm sent" in head and "-109.2 dBm in the band" in head and "-127.2 dBm" in head
    # The path loss is 52.47 dB at 10 m, and 73.97 dB at 100 m.
    assert [line.split()[-2] for line in (device, reader, user)] == ["-13.5", "-65.9", "-35.0"]


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"noise_figure": 5, "snr_db": 20}, "snr_db and noise_figure: set exactly one"),
        ({"path_loss": "office_los"}, "needs a carrier_frequency"),
        (HALL | {"path_loss_exponent": 3}, "path_loss_exponent cannot be combined"),
        (HALL | {"reference_gain": "-40 dB"}, "reference_gain cannot be combined"),
        (HALL | {"channel_file": "any.npz"}, "channel_file cannot be combined"),
        (HALL | {"carrier_frequency": 2.4}, "write both with their units"),
        ({"shadowing": True}, "has none of its own"),
        ({"shadowing": "-3 dB"}, "must be true, false, or"),
        ({"min_legacy_rate": "2 Mbit/s"}, "set rate_unit: bit/s"),
        ({"min_device_rate": [0, "1 kbit/s"], "rate_unit": "bit"}, "set rate_unit: bit/s"),
        ({"min_legacy_rate": "2 MB/s", "rate_unit": "bit/s"}, "cannot be given in MB/s"),
        ({"reflection_loss": "-6 dB"}, "must be at least 0"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(keys, error):
    with pytest.raises(StudyError, match=error):
        fabcn.Scenario(**keys).problem()


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (HALL | {"device_distances": 0.5}, "device_distances: 0.5 m is outside .* from 1 m"),
        (HALL | {"reader_distances": 700}, "reader_distances: 700 m is outside .* up to 600 m"),
        (HALL | {"path_loss": "office_los", "device_ring": [2, 200]}, "up to 150 m"),
        (HALL | {"path_loss": "free_space", "legacy_distance": 0.2}, "from 0.333 m"),
        (HALL | {"carrier_frequency": "433 MHz"}, "433 MHz is outside the 0.5 to 100 GHz"),
        (HALL | {"path_loss": "free_space", "shadowing": True}, "shadowing has no effect"),
        ({"rate_unit": "bit/s"}, "min_legacy_rate is only 1 bit/s"),
        ({"carrier_frequency": "2.4 GHz"}, "carrier_frequency has no effect"),
        ({"bandwidth": "1 MHz"}, "bandwidth has no effect"),
    ],
)
def test_a_doubtful_setting_earns_one_warning(keys, warning):
    with pytest.warns(StudyWarning, match=warning):
        fabcn.Scenario(**keys).problem()
    assert len(set(warnings_of(scenario=keys))) == 1


@pytest.mark.parametrize(
    "keys", [{"profile": [0.2, 0.8]}, {"gap": 0.01}, {"tolerance": 0.1}, {"estimation_error": 0.1}]
)
def test_a_problem_names_the_settings_that_it_leaves_out(keys):
    with pytest.warns(StudyWarning, match=next(iter(keys))):
        fabcn.Scenario(**keys).problem()


@pytest.mark.parametrize(
    ("key", "values", "decibel"),
    [
        ("device_distances", [[2, 4], [20, 4]], 40),
        ("reader_distances", [1, 10], 20),
        ("total_power", [1, 10], 10),
        ("reference_gain", [1e-3, 1e-2], 20),
        ("antenna_gain", [0, 3], 6),
        ("forward_taps", [1, 2], 0.551),
    ],
)
def test_a_sweep_that_moves_the_noise_says_so(key, values, decibel):
    (said,) = warnings_of(sweep={"snr_db": [10, 20], key: values})
    assert f"sweeping {key} also moves the noise, by {decibel} dB" in said and "noise_power" in said
    assert not warnings_of(scenario={"noise_power": "-70 dBm"}, sweep={key: values})


@pytest.mark.parametrize("sweep", [{"devices": [2, 50]}, {"device_distances": [[3] * 2, [3] * 50]}])
def test_a_sweep_that_lowers_the_peak_power_says_so(sweep):
    (said,) = warnings_of(sweep=sweep | {"snr_db": [10, 20]})
    assert "from 0.156 W with 2 to 0.00625 W with 50, and only 0.4 W" in said
    assert not warnings_of(scenario={"peak_power": 0.1}, sweep=sweep)


@pytest.mark.parametrize(
    "sweep",
    [
        {"device_distances": [[2.5, 4], [2.5, 8]]},
        {"subcarriers": [16, 32], "peak_power_ratio": [5, 10]},
        {"reflection_loss": [0, 6], "legacy_distance": [10, 20]},
        {"noise_figure": [3, 9], "bandwidth": ["1 MHz", "2 MHz"]},
        {"shadowing": [0, 4]},
    ],
)
def test_plain_sweeps_earn_no_warning(sweep):
    assert not warnings_of(sweep=sweep)


@pytest.mark.parametrize("file", sorted(CONFIGS.rglob("*.yaml")), ids=lambda file: file.stem)
def test_the_shipped_configs_earn_no_warning(file):
    for experiment in load_config([file]).experiments.values():
        warn_of_unused(experiment, grid(experiment))


@pytest.mark.parametrize("key", ["min_energy", "min_device_rate", "peak_power_mask"])
def test_a_reordered_series_earns_a_warning(key):
    values = pd.Series([2e-6, 1e-6])
    with pytest.warns(StudyWarning, match="by position.* 1, 0"):
        fabcn.Scenario(**{key: values.sort_values()})
    with warnings.catch_warnings(action="error"):
        assert getattr(fabcn.Scenario(**{key: values}), key) == (2e-6, 1e-6)
