"""Each extension against closed forms and optimality conditions, and all of them together."""

import math
from dataclasses import replace

import numpy as np
import pytest
import stress
from hypothesis import given
from hypothesis import strategies as st
from local_search import best_found
from problems import OBJECTIVES, measured_harvester, mixed_problem, rayleigh_problem
from scipy.special import lambertw

import fabcn
from fabcn.model import harvester_curves
from fabcn.solvers.schemes.catalogue import SCHEMES

SEEDS = st.integers(0, 10_000)
OPTIMAL = ("optimal", "half_duplex_optimal")
ON_BOTH = pytest.mark.parametrize("backend", ["native", "cvxpy"])
FREE = {"min_legacy_rate": 0, "min_energy": 0}
SMALL = rayleigh_problem(3, subcarriers=8, min_energy=3e-6)


def plain(backscatter, **settings):
    """A problem with these backscatter gains, no interference, and 1 for all else."""
    ones = np.ones(np.shape(backscatter))
    channels = fabcn.Channels(ones, np.sqrt(backscatter), 0 * ones, ones[0])
    defaults = {"noise_power": 1, "peak_power": 1, "rate_unit": "nat", **FREE}
    return fabcn.Problem(channels, **defaults | settings)


def assert_optimum(problem, expected, scheme="optimal", backend="native"):
    solution = fabcn.solve(problem, scheme, backend)
    assert solution.status == "solved"
    assert expected * (1 - 1e-4) <= solution.objective_value <= expected * (1 + 1e-6)
    assert not solution.upper_bound < expected * (1 - 1e-9)
    return solution


@ON_BOTH
@pytest.mark.parametrize("scheme", ["optimal", "bcd"])
def test_a_residual_spreads_the_power_until_every_subcarrier_gains_alike(scheme, backend):
    gain, beta = np.array([9.0, 6, 4, 1]), 0.9
    level = (3 + beta) / np.sqrt(gain[:3]).sum()  # where gain / (1 + beta P)^2 is equal
    power = np.maximum(level * np.sqrt(gain) - 1, 0) / beta
    assert power.sum() == pytest.approx(1)
    snr = gain.dot(power / (1 + beta * power))
    found = assert_optimum(
        plain([gain], self_interference=beta), np.log1p(snr) / 4, scheme, backend
    )
    assert found.power[0] == pytest.approx(power, abs=1e-3)


@pytest.mark.parametrize("scheme", ["half_duplex_optimal", "half_duplex_bcd"])
def test_half_duplex_has_no_residual(scheme):
    noisy = fabcn.solve(replace(SMALL, self_interference=1e-3), scheme)
    assert noisy.throughput == fabcn.solve(SMALL, scheme).throughput


@ON_BOTH
@pytest.mark.parametrize(
    ("inputs", "outputs", "needed"),
    [
        ([0.3, 2], [0, 0.85], 0.5),  # a sensitivity
        ([0.1, 0.2], [0.08, 0.12], 0.15),  # concave, then flat
        ([0.6, 0.6 + 1e-9], [0, 0.3], 0.6),  # a step
        ([0.2, 0.7, 0.9], [0.1, 0.1, 0.5], 0.2),  # the requirement lies on a flat
    ],
)
def test_a_device_keeps_just_the_input_that_its_curve_needs(inputs, outputs, needed, backend):
    problem = plain([[50.0]], harvester=fabcn.Harvester(inputs, outputs), min_energy=0.1)
    assert_optimum(problem, math.log1p(50 * (1 - needed)), backend=backend)


def test_below_its_sensitivity_a_harvester_is_fed_in_a_burst():
    harvester = harvester_curves.linear(0.5, sensitivity=1.5)
    problem = plain([[50.0]], harvester=harvester, min_energy=0.3, peak_power=4)
    burst = fabcn.solve(problem, "half_duplex_optimal")
    assert burst.status == "solved"
    assert burst.power.max() == pytest.approx(4, rel=1e-4)
    # The whole budget at the peak power lasts 1/4, and gives 0.5 x (4 - 1.5) / 4.
    for scheme in OPTIMAL:
        assert fabcn.solve(replace(problem, min_energy=0.3124), scheme).status == "solved"
        assert fabcn.solve(replace(problem, min_energy=0.3126), scheme).status == "infeasible"


@given(SEEDS, st.sampled_from([*OPTIMAL, "equal"]))
def test_a_straight_harvester_is_the_papers(seed, scheme):
    problem = rayleigh_problem(seed, subcarriers=8, efficiency=0.4)
    straight = replace(problem, efficiency=1, harvester=harvester_curves.linear(0.4))
    found, expected = (fabcn.solve(p, scheme).throughput for p in (straight, problem))
    assert found == pytest.approx(expected, rel=1e-4, nan_ok=True)


@ON_BOTH
def test_each_user_gets_just_the_power_that_its_rate_needs(backend):
    rates = np.array([0, 0.05, 0, 0.02])  # user 2 has no subcarrier
    problem = plain([[7.0, 0, 0, 0]], legacy_user=[0, 1, 1, 3], min_legacy_rate=rates)
    left = 1 - 2 * math.expm1(4 * 0.05 / 2) - math.expm1(4 * 0.02)
    found = assert_optimum(problem, math.log1p(7 * left) / 4, backend=backend)
    assert found.legacy_rates[1:] == pytest.approx(rates[1:], abs=1e-6)


@pytest.mark.parametrize("scheme", [*OPTIMAL, "bcd", "half_duplex_bcd", "equal"])
def test_a_user_without_subcarriers_can_have_no_rate(scheme):
    problem = replace(SMALL, legacy_user=[0, 2] * 4, min_legacy_rate=[0.1, 1e-6, 0.1])
    assert fabcn.solve(problem, scheme).status == "infeasible"
    assert fabcn.solve(replace(problem, min_legacy_rate=[0.1, 0, 0.1]), scheme).status == "solved"


@ON_BOTH
@pytest.mark.parametrize("scheme", OPTIMAL)
@pytest.mark.parametrize("least", [0, 0.2])
def test_the_sum_gives_the_weaker_device_only_its_least_rate(least, scheme, backend):
    problem = plain([[20.0], [3.0]], objective="sum", min_device_rate=least)
    assert_optimum(problem, least + (1 - least / math.log(4)) * math.log(21), scheme, backend)


@pytest.mark.parametrize("scheme", ["bcd", "half_duplex_bcd"])
def test_algorithm_2_gives_the_whole_frame_to_the_stronger_device(scheme):
    assert_optimum(plain([[20.0], [3.0]], objective="sum"), math.log(21), scheme)


@ON_BOTH
@pytest.mark.parametrize("scheme", OPTIMAL)
@pytest.mark.parametrize("circuit", [0.003, 0.3])
def test_the_most_efficient_power_is_given_by_lamberts_function(circuit, scheme, backend):
    gain = 40.0
    power = (math.exp(1 + lambertw((gain * circuit - 1) / math.e).real) - 1) / gain
    problem = plain([[gain]], objective="energy_efficiency", circuit_power=circuit)
    found = assert_optimum(problem, math.log1p(gain * power) / (power + circuit), scheme, backend)
    assert found.transmit_power == pytest.approx(power, rel=2e-2)


def test_without_a_circuit_the_least_rate_sets_the_most_efficient_power():
    problem = plain([[40.0]], objective="energy_efficiency", min_device_rate=2)
    assert_optimum(problem, 2 * 40 / math.expm1(2))
    assert_optimum(replace(problem, min_device_rate=0), 40)  # the limit at no power


@given(SEEDS)
def test_each_objective_wins_its_own_contest(seed):
    problem = rayleigh_problem(seed, subcarriers=4, min_energy=1e-7, circuit_power=0.1)
    posed = [replace(problem, objective=name, min_legacy_rate=0.3) for name in OBJECTIVES]
    solutions = [fabcn.solve(each, max_nodes=20) for each in posed]
    for each, own in zip(posed, solutions):
        for rival in filter(lambda solution: solution.has_allocation, solutions):
            assert fabcn.evaluate(each, rival).objective_value <= own.upper_bound * (1 + 1e-6)


SETTINGS = {
    "self_interference": {"self_interference": 1e-6},
    "harvester": {"harvester": measured_harvester("nxp")},
    "legacy_user": {"legacy_user": [0] * 7 + [1], "min_legacy_rate": [0, 0.1]},
    "sum": {"objective": "sum"},
    "energy_efficiency": {"objective": "energy_efficiency", "circuit_power": 0.1},
    "min_device_rate": {"min_device_rate": 1e-3},
}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("extension", SETTINGS)
def test_a_scheme_heeds_a_setting_or_refuses_it(scheme, extension):
    devices = min(2, SCHEMES[scheme].most_devices)
    problem = rayleigh_problem(3, (2.5, 3)[:devices], 8, min_energy=1e-6, min_legacy_rate=0.5)
    problem = replace(problem, **SETTINGS[extension])
    if not stress.takes(scheme, problem):
        with pytest.raises(ValueError, match=f"{scheme} cannot take .*{extension}.*assume"):
            fabcn.solve(problem, scheme)
        return
    solution = fabcn.solve(problem, scheme)
    assert solution.status == "solved"
    found = fabcn.evaluate(problem, solution)
    assert found.feasible
    assert solution.objective_value == found.objective_value


EXTREMES = {
    "no requirements": FREE,
    "no cancellation": {"self_interference": 1.0},
    "a harvester that gives nothing": {"harvester": fabcn.Harvester([1], [0]), "min_energy": 0},
    "one that is full at once": {"harvester": fabcn.Harvester([1e-12], [5e-6])},
    "a step": {"harvester": fabcn.Harvester([1e-5, 1.0000001e-5], [0, 8e-6])},
    "next to no energy": {"harvester": harvester_curves.rational(), "min_energy": 1e-20},
    "a user on each subcarrier": {"legacy_user": np.arange(8), "min_legacy_rate": 0.05},
    "next to no rate": {"min_device_rate": 1e-15},
    "next to no noise": {"noise_power": 1e-25},
    "a huge circuit": {"circuit_power": 1e6},
}


@pytest.mark.parametrize("scheme", OPTIMAL)
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("extreme", EXTREMES)
def test_extreme_values_are_solved(extreme, objective, scheme):
    problem = replace(SMALL, objective=objective, **EXTREMES[extreme])
    assert fabcn.solve(problem, scheme).status == "solved"


@pytest.mark.parametrize("seed", [*range(64), 474, 808])
def test_mixed_problems(seed):
    assert not any(map(stress.is_open, stress.check_extended(seed)))


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_the_local_search_would_expose_a_low_bound(seed):
    problem, profile = mixed_problem(seed)
    best = fabcn.solve(problem, profile=profile)
    assert best_found(problem, profile, best, np.random.default_rng(0)) > 0.999 * best.upper_bound
