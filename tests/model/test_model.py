import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import rayleigh_problem

import fabcn
from fabcn.model.channels import LINKS
from fabcn.model.fading import Paths

CHANNELS = {
    "forward": [[1, 2], [1j, 0]],
    "backward": [[3, 1], [2, 2]],
    "interference": [[1, 0], [1, 1]],
    "legacy": [2, 1j],
}
SETTINGS = {"noise_power": 0.5, "min_legacy_rate": 0.5, "min_energy": 0.01, "peak_power": 0.6}
SMALL = fabcn.Problem(fabcn.Channels(**CHANNELS), **SETTINGS)
POINT = fabcn.Allocation([0.25, 0.75], [0.5, 1], [[0.2, 0.4], [0.5, 0.1]])


def test_the_evaluator_matches_the_papers_equations_worked_by_hand():
    found = fabcn.evaluate(SMALL, POINT)
    assert found.device_rates == pytest.approx(
        [0.25 / 2 * math.log2(1 + 3.4), 0.75 / 2 * math.log2(1 + 4)]
    )
    first, second = (
        math.log2((1 + 0.8 / 0.6) * (1 + 0.4 / 0.5)),
        math.log2((1 + 2 / 1) * (1 + 0.1 / 0.5)),
    )
    assert found.legacy_rate == pytest.approx((0.25 * first + 0.75 * second) / 2)
    assert found.energy == pytest.approx([0.5 * (0.25 * 0.5 * 1.8 + 0.75 * 0.9), 0.5 * 0.25 * 0.2])
    assert found.feasible


def test_in_half_duplex_only_the_first_slot_serves_the_legacy_user():
    found = fabcn.evaluate(
        SMALL, fabcn.Allocation([0.5, 0.25, 0.25], [0.5, 1], [[0.5, 0.5], *POINT.power])
    )
    assert found.legacy_rate == pytest.approx(0.5 / 2 * math.log2(5 * 2))
    assert found.energy[1] == pytest.approx(0.5 * (0.5 * 0.5 + 0.25 * 0.2))


@pytest.mark.parametrize(
    ("constraint", "problem", "point"),
    [
        ("min_legacy_rate", {"min_legacy_rate": 5}, {}),
        ("min_energy", {"min_energy": [0, 0.03]}, {}),
        ("peak_power", {"peak_power": 0.49}, {}),
        ("total_power", {"total_power": 0.59}, {}),
        ("total_time", {}, {"time": [0.3, 0.75]}),
        ("reflection <= 1", {}, {"reflection": [1.01, 1]}),
        ("reflection >= 0", {}, {"reflection": [-0.01, 1]}),
        ("power >= 0", {}, {"power": [[0.2, -0.1], [0.5, 0.1]]}),
        ("power >= 0", {"peak_power": 1e9}, {"power": [[0.2, -0.1], [0.5, 0.1]]}),
        ("time >= 0", {"min_energy": 0}, {"time": [-0.01, 1]}),
    ],
)
def test_each_broken_constraint_is_named(constraint, problem, point):
    found = fabcn.evaluate(replace(SMALL, **problem), POINT._replace(**point))
    assert (found.feasible, found.tightest) == (False, constraint)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"forward": [1, 2]}, "forward must have shape"),
        ({"legacy": [[2, 1]]}, r"legacy must have shape \(2,\)"),
        ({"backward": [[1, 2], [3]]}, "backward has rows of unequal length"),
        ({"interference": [[np.nan, 0], [1, 1]]}, "interference holds NaN"),
        ({"legacy": ["a", "b"]}, "legacy must hold"),
    ],
)
def test_bad_channels_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        fabcn.Channels(**CHANNELS | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"noise_power": 0},
        {"peak_power": np.inf},
        {"min_legacy_rate": -1},
        {"min_legacy_rate": [1, 2]},
        {"min_energy": [1, 2, 3]},
        {"min_energy": "10 uJ"},
        {"efficiency": 1.5},
        {"total_power": 1j},
        {"rate_unit": "bps"},
    ],
)
def test_bad_values_are_refused_by_name(changes):
    with pytest.raises(ValueError, match=next(iter(changes))):
        replace(SMALL, **changes)


@given(st.integers(0, 2**40))
def test_adding_a_device_leaves_the_other_links_as_they_were(seed):
    two, three = (
        rayleigh_problem(seed, distances).channels for distances in ((2.5, 4), (2.5, 4, 6))
    )
    for link in LINKS:
        assert (getattr(three, link)[: len(getattr(two, link))] == getattr(two, link)).all()


def test_the_taps_are_rayleigh_with_the_papers_mean_powers():
    taps = np.fft.ifft(
        [rayleigh_problem(seed, subcarriers=8).channels.forward[1] for seed in range(2000)]
    )
    expected = 1e-3 / 4**2 * np.exp(-np.arange(4))
    assert np.mean(abs(taps[:, :4]) ** 2, axis=0) == pytest.approx(expected, rel=4 / 2000**0.5)
    assert np.mean(abs(taps[:, 0]) ** 2 > expected[0]) == pytest.approx(1 / math.e, abs=0.04)
    assert abs(taps[:, 4:]).max() < 1e-15


def test_a_path_between_samples_turns_the_phase_evenly_across_the_band():
    paths = Paths(np.array([1.5]), np.ones(1), 16)
    response = np.fft.fftshift(paths.rayleigh([np.random.default_rng(0)])[0])
    assert response[1:] / response[:-1] == pytest.approx(np.exp(-2j * np.pi * 1.5 / 16))
