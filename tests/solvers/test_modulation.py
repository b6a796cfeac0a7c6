"""`bits_per_symbol` and `snr_gap`, against closed forms and a twin that has neither."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import stress
from beam_problems import with_antennas
from beam_search import best_found
from own_problems import modulated_problem
from problems import hostile_problem, modulated, rayleigh_problem
from random_proofs import check_proof

import fabcn
from fabcn.errors import StudyError
from fabcn.proofs import checker

OPTIMAL = ["optimal", "half_duplex_optimal"]


def partly_capped():
    """The nearer device reaches its cap, and the other does not."""
    return rayleigh_problem(2, subcarriers=16, min_legacy_rate=1, bits_per_symbol=5.0, snr_gap=2)


def twin(problem):
    """The gap as a weaker link, and the cap as a limit on the SNR."""
    channels = replace(problem.channels, backward=problem.channels.backward / problem.snr_gap**0.5)
    per_watt = abs(channels.backward) ** 2 / problem.noise_power

    def most_snr(_, x):
        snr = (x.reflected_power[-problem.devices :] * per_watt).sum(axis=1)
        return snr <= 2**problem.bits_per_symbol - 1

    return replace(
        problem, channels=channels, constraints=most_snr, bits_per_symbol=None, snr_gap=1
    )


def check_twin(seed, backend="native"):
    """The two optima agree within their gaps. Return the status."""
    problem, profile = hostile_problem(seed, most_devices=3)
    # On the very edge of feasibility, the wider tolerance under a user's rows is worth too much.
    problem = replace(
        problem, min_legacy_rate=0.9 * problem.min_legacy_rate, min_energy=0.9 * problem.min_energy
    )
    problem, scheme = modulated(problem, seed), OPTIMAL[seed % 2]
    ours = fabcn.solve(problem, scheme, backend, profile)
    theirs = fabcn.solve(twin(problem), scheme, profile=profile)
    assert ours.has_allocation == theirs.has_allocation
    if ours.has_allocation:
        assert ours.throughput <= theirs.upper_bound * (1 + 1e-6)
        assert ours.throughput == pytest.approx(theirs.throughput, rel=1.0001e-4)
    return str(ours.status)


@pytest.mark.parametrize("seed", range(200))
def test_the_optimum_is_that_of_its_twin(seed):
    assert check_twin(seed) in ("solved", "infeasible")


@pytest.mark.parametrize("seed", range(6))
def test_also_on_the_other_back_end(seed):
    assert check_twin(seed, "cvxpy") in ("solved", "infeasible")


@pytest.mark.parametrize("seed", range(20))
def test_no_local_search_passes_a_bound_with_the_other_extensions(seed):
    assert not any(map(stress.is_open, stress.check_extended(seed, modulated_problem)))


@pytest.mark.parametrize("seed", range(20))
def test_their_proofs_verify(seed):
    found = check_proof(seed, most_devices=2, is_modulated=True)
    assert found.solved == found.proven


@pytest.mark.parametrize("seed", range(4))
def test_no_beams_pass_the_bound_over_all_beams(seed):
    problem = with_antennas(seed, 2, subcarriers=3, coupling=100, min_legacy_rate=2)
    uncapped = fabcn.solve(problem)
    bits = 0.9 * uncapped.device_rates * 3 / uncapped.time / math.log(2)
    problem = replace(problem, bits_per_symbol=bits.max(), snr_gap=1.1)
    best = fabcn.solve(problem)
    assert best.status == "solved" and best.upper_bound < uncapped.throughput
    assert best_found(problem, best, np.random.default_rng(seed)) <= best.upper_bound


@pytest.mark.parametrize("scheme", [*OPTIMAL, "equal", "equal_full_power"])
def test_loud_devices_share_the_symbols_evenly(scheme):
    problem = rayleigh_problem(0, snr_db=60, min_legacy_rate=0, min_energy=1e-7, rate_unit="bit")
    solution = fabcn.solve(replace(problem, bits_per_symbol=2, snr_gap=4), scheme)
    assert solution.status == "solved"
    assert solution.throughput == pytest.approx(2 / 2 / 64, rel=1e-4)


@pytest.mark.parametrize("scheme", [*OPTIMAL, "bcd", "half_duplex_bcd", "equal"])
def test_a_gap_is_a_weaker_link_back(scheme):
    problem = rayleigh_problem(3)
    weaker = replace(problem.channels, backward=problem.channels.backward / 2)
    expected = fabcn.solve(replace(problem, channels=weaker), scheme).throughput
    found = fabcn.solve(replace(problem, snr_gap=4), scheme).throughput
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("bits", [40, 1e300])
def test_a_cap_that_no_device_can_reach_changes_nothing(bits):
    problem = rayleigh_problem(0)
    found = fabcn.prove(replace(problem, bits_per_symbol=bits), "proof.json")
    assert found.throughput == pytest.approx(fabcn.solve(problem).throughput, rel=1e-9)


def test_a_rate_above_the_cap_is_infeasible_at_any_snr():
    problem = rayleigh_problem(0, snr_db=60, rate_unit="bit", min_device_rate=0.51 / 64)
    assert fabcn.solve(problem).status == "solved"
    assert fabcn.prove(replace(problem, bits_per_symbol=1), "proof.json").status == "infeasible"


@pytest.mark.parametrize("scheme", OPTIMAL)
def test_the_prices_are_the_derivatives(scheme):
    problem = partly_capped()
    best = fabcn.solve(problem, scheme, gap=1e-7)
    assert (best.device_rates / best.time[-2:]).max() == pytest.approx(5 * math.log(2) / 16)
    for name in ("min_legacy_rate", "total_power"):
        value = getattr(problem, name)
        less, more = (
            fabcn.solve(replace(problem, **{name: value * factor}), scheme, gap=1e-7).throughput
            for factor in (0.999, 1.001)
        )
        assert best.prices[name] == pytest.approx((more - less) / (0.002 * value), 0.02, 1e-6)
    assert best.prices["total_power"] > 0


def test_the_keys_reach_a_run_and_the_gap_may_be_in_decibels():
    scenario = {"snr_db": 60, "snr_gap": "6 dB", "rate_unit": "bit", "min_energy": "1 uJ"}
    assert fabcn.Scenario(**scenario).problem(0).snr_gap == pytest.approx(10**0.6)
    sweep = {"bits_per_symbol": [1, 2]}
    results = fabcn.run(scenario=scenario, sweep=sweep, schemes=["optimal", "equal"], seeds=2)
    expected = results.bits_per_symbol / 2 / 64
    assert abs(results.throughput / expected - 1).max(skipna=False) < 1e-4


@pytest.mark.parametrize("scheme", ["bcd", "single_device", "exhaustive"])
def test_a_scheme_that_would_ignore_the_cap_is_refused(scheme):
    with pytest.raises(StudyError, match=f"{scheme} cannot take bits_per_symbol"):
        fabcn.solve(rayleigh_problem(0, [3], bits_per_symbol=1), scheme)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("bits_per_symbol", value) for value in (0, -1, math.nan, math.inf, "two", [1, 2])),
        *(("snr_gap", value) for value in (0.5, 0, -3, math.nan, math.inf, None, [1, 2])),
    ],
)
def test_a_value_out_of_range_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        rayleigh_problem(0, **{name: value})
    with pytest.raises(ValueError, match=name):
        fabcn.Scenario(**{name: value})


@pytest.mark.parametrize(
    "forgery",
    [
        {"bits_per_symbol": 5.1},
        {"bits_per_symbol": 4.9},
        {"snr_gap": 1.9},
        {"snr_gap": 0.5},
        {"rate_slopes": [1, 1]},
        {"rate_slopes": [0, 0]},
        {"rate_slopes": [-1, 2]},
    ],
)
def test_the_checker_refuses_another_cap_gap_or_line(forgery):
    fabcn.prove(partly_capped(), "proof.json")
    proof = json.loads(Path("proof.json").read_text())
    leaves = [node for node in proof["tree"] if "cells" in node]
    for part in leaves if "rate_slopes" in forgery else [proof["problem"]]:
        part.update(forgery)
    with pytest.raises(checker.Refused):
        checker.check(proof)
