"""Several antennas: given beams, the best beams, and a user's."""

from dataclasses import replace

import numpy as np
import pytest
from beam_problems import BEAM_CASES, small_hostile_problem, with_antennas
from beam_search import semidefinite_program
from problems import extended_problem, rayleigh_problem
from stress_beams import check_hostile, check_typical

import fabcn
from fabcn.solvers.solve import solve_all

CASES = {case["name"]: case for case in BEAM_CASES}


def small(seed=0, antennas=3, **settings):
    return with_antennas(seed, antennas, **{"subcarriers": 8, "min_legacy_rate": 2} | settings)


def random_beams(rng, *shape):
    beams = rng.normal(size=(*shape, 2)) @ [1, 1j]
    return beams / np.linalg.norm(beams, axis=-1, keepdims=True)


@pytest.mark.parametrize(("beams", "gap"), [("optimal", 1e-3), ("matched", 1e-4)])
@pytest.mark.parametrize("name", CASES)
def test_the_optimum_lies_in_the_reference_interval(name, beams, gap):
    problem = replace(extended_problem(CASES[name]), beams=beams)
    solution, expected = fabcn.solve(problem), CASES[name]["expected"][beams]
    assert solution.status == ("solved" if expected else "infeasible")
    if expected:
        assert expected[0] * (1 - gap) <= solution.throughput <= expected[1] * (1 + 1e-6)
        assert expected[0] * (1 - 1e-6) <= solution.upper_bound <= solution.throughput * (1 + gap)
        assert fabcn.evaluate(problem, solution).feasible


@pytest.mark.parametrize(("seed", "rate", "energy"), [(0, 1, 0), (1, 9, 0), (2, 8, 1.5e-5)])
def test_the_bound_is_that_of_a_semidefinite_program(seed, rate, energy):
    needs = {"min_legacy_rate": rate, "min_energy": energy}
    problem = small(seed, subcarriers=6, coupling=0, reflection_levels=[1], **needs)
    exact = semidefinite_program(problem).solve("CLARABEL")
    solution = fabcn.solve(problem, beam_gap=1e-5)
    assert solution.status == "solved"
    assert solution.upper_bound == pytest.approx(exact, rel=2e-5)


def test_both_back_ends_find_the_same_beams():
    problem = small(min_legacy_rate=7)
    native, conic = (fabcn.solve(problem, backend=name) for name in ("native", "cvxpy"))
    assert conic.status == "solved"
    assert conic.throughput <= native.upper_bound and native.throughput <= conic.upper_bound


@pytest.mark.parametrize("seed", range(12))
def test_no_local_search_passes_a_bound(seed):
    assert check_hostile(seed)[1] != "failed"


@pytest.mark.parametrize("seed", range(4))
def test_a_typical_problem_ends_with_a_proof(seed):
    assert check_typical(seed)[1] in ("solved", "infeasible")


def test_the_evaluator_follows_the_formulas():
    problem, rng = small(), np.random.default_rng(0)
    beams, power = random_beams(rng, 2, 8, 3), rng.random((2, 8)) / 8
    time, reflection = np.array([0.3, 0.7]), np.array([0.4, 0.9])
    found = fabcn.evaluate(problem, fabcn.Allocation(time, reflection, power, beams))
    F, G, V, H = problem.channels.links
    noise, rates, energy, legacy = problem.noise_power, [], np.zeros(2), 0
    for slot in range(2):
        incident = abs((F * beams[slot]).sum(axis=2)) ** 2 * power[slot]
        back = reflection[slot] * incident[slot]
        rates.append(time[slot] * np.log1p(back @ (abs(G[slot]) ** 2).sum(axis=1) / noise))
        signal = abs((H * beams[slot]).sum(axis=1)) ** 2 * power[slot]
        legacy += time[slot] * np.log1p(signal / (noise + back * abs(V[slot]) ** 2)).sum()
        incident[slot] -= back
        energy += 0.5 * time[slot] * incident.sum(axis=1)
    np.testing.assert_allclose(found.device_rates, np.array(rates) * problem.rate_per_nat)
    np.testing.assert_allclose(
        [found.legacy_rate, *found.energy], [legacy * problem.rate_per_nat, *energy]
    )


@pytest.mark.parametrize("scheme", ["optimal", "bcd", "equal", "half_duplex_optimal"])
def test_an_axis_of_one_antenna_changes_no_number(scheme):
    plain = rayleigh_problem(0, subcarriers=8)
    assert fabcn.solve(small(0, 1, min_legacy_rate=1), scheme).throughput == pytest.approx(
        fabcn.solve(plain, scheme).throughput, rel=1e-12
    )


@pytest.mark.parametrize("scheme", ["optimal", "bcd", "equal", "exhaustive"])
def test_beams_that_all_slots_share_act_like_one_antenna(scheme):
    problem, beam = small(min_energy=3e-6), random_beams(np.random.default_rng(1), 8, 3)
    F, G, V, H = problem.channels.links
    alone = fabcn.Channels((F * beam).sum(axis=2), np.linalg.norm(G, axis=2), V, (H * beam).sum(1))
    ours = fabcn.solve(replace(problem, beams=[beam, beam]), scheme)
    assert ours.status == "solved"
    expected = fabcn.solve(replace(problem, channels=alone), scheme).throughput
    assert ours.throughput == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("scheme", ["optimal", "bcd", "half_duplex_optimal"])
def test_given_beams_have_the_same_numbers_in_a_block(scheme):
    problems = [replace(small(seed), beams="matched") for seed in range(4)]
    alone = [fabcn.solve(problem, scheme).throughput for problem in problems]
    np.testing.assert_equal([s.throughput for s in solve_all(problems, scheme)], alone)


def test_a_scheme_that_cannot_choose_takes_matched_beams_and_says_so():
    problem = small()
    solution = fabcn.solve(problem, "bcd")
    assert solution.status == "solved" and solution.message == "with matched beams"
    assert solution.throughput == fabcn.solve(replace(problem, beams="matched"), "bcd").throughput


def test_so_it_does_under_a_belief():
    scenario = {"antennas": 2, "subcarriers": 8, "estimation_error": 1e-4, "error_margin": 3}
    results = fabcn.run(scenario=scenario, schemes=["bcd", "equal"], seeds=1)
    assert (results.status == 0).all() and (results.message == "with matched beams").all()


def test_failing_with_matched_beams_proves_nothing_of_others():
    name = next(
        n for n, c in CASES.items() if c["expected"]["optimal"] and not c["expected"]["matched"]
    )
    assert fabcn.solve(extended_problem(CASES[name]), "bcd").status == "no_start"


def test_a_users_beams_are_scored_against_the_best():
    def towards_the_user(problem):
        given = fabcn.solve(replace(problem, beams="legacy"))
        return fabcn.Allocation(given.time, given.reflection, given.power, given.beams)

    scenario = {"antennas": 3, "subcarriers": 8}
    results = fabcn.run(scenario=scenario, schemes=[towards_the_user], seeds=2)
    given = fabcn.run(scenario=scenario | {"beams": "legacy"}, schemes="optimal", seeds=2)
    own = results.sel(scheme="towards_the_user")
    np.testing.assert_allclose(own.throughput, given.throughput[0])
    assert (own.optimality_gap > 0.05).all()


def test_the_price_of_a_requirement_holds_over_all_beams():
    problem = small(subcarriers=32, min_legacy_rate=6)
    price = fabcn.solve(problem).prices["min_legacy_rate"].item()
    low, high = (
        fabcn.solve(replace(problem, min_legacy_rate=rate), beam_gap=1e-4, max_nodes=300).throughput
        for rate in (5.9, 6.1)
    )
    assert price < 0 and price == pytest.approx((high - low) / 0.2, rel=0.02)


@pytest.mark.parametrize(
    ("seed", "name"),
    [
        (2000013, "min_device_rate"),  # a coefficient hardly changes the optimum
        (2000057, "min_device_rate"),
        (4000013, "min_energy"),  # its best value takes many nodes to find
        (4000196, "peak_power"),  # mixing beams would gain
        (6000350, "min_energy"),  # mixing coefficients with different powers would
    ],
)
def test_also_on_few_subcarriers(seed, name):
    problem, tight = small_hostile_problem(seed), {"gap": 1e-7, "beam_gap": 1e-6, "max_nodes": 1000}
    number = getattr(problem, name)
    low, high = (
        fabcn.solve(replace(problem, **{name: factor * number}), **tight).objective_value
        for factor in (0.99, 1.01)
    )
    price = fabcn.solve(problem).prices[name]
    assert np.sum(price * number) == pytest.approx((high - low) / 0.02, rel=0.02)


@pytest.mark.parametrize(
    ("beams", "message"),
    [
        (np.ones((2, 8, 3)), r"norm 1, but beams\[0, 0\] has 1.73"),
        (np.ones((8, 3)) / 3**0.5, r"shape \(slots, subcarriers, antennas\), here \(2, 8, 3\)"),
        (np.full((2, 8, 3), np.nan), "NaN"),
    ],
)
def test_bad_beams_are_refused(beams, message):
    with pytest.raises(ValueError, match=message):
        replace(small(), beams=beams)
    point = fabcn.Allocation(np.full(2, 0.5), np.ones(2), np.zeros((2, 8)), beams)
    with pytest.raises(ValueError, match=message):
        fabcn.evaluate(small(), point)
