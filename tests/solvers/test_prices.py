"""Prices against finite differences of the optimum, and against closed forms."""

import pickle

import numpy as np
import pytest
from finite_differences import hostile, mispriced
from own_problems import OwnRows
from problems import rayleigh_problem

import fabcn
from fabcn.model import harvester_curves
from fabcn.solvers.schemes import optimal

GAINS = np.random.default_rng(0).exponential(size=(2, 16))


def small(seed=1, **settings):
    return rayleigh_problem(seed, subcarriers=16, **{"min_legacy_rate": 2} | settings)


CASES = {
    "the paper's": small(),
    "a mask": small(peak_power=np.linspace(0, 0.2, 16)),
    "least power": small(objective="min_power", min_device_rate=0.05),
    "fair": small(objective="proportional_fair"),
    "a ratio": small(objective="energy_efficiency", circuit_power=0.1, min_device_rate=0.01),
    "levels": small(reflection_levels=[0.1, 0.4, 0.7, 1]),
    "a largest coefficient": small(max_reflection=[0.1, 0.9]),
    "a formula": small(harvester=harvester_curves.rational()),
    "a cap": small(constraints=OwnRows(GAINS, {"cap": 4e-10, "duty": 0.9})),
    "an equality": small(constraints=OwnRows(GAINS, {"fixed_time": 0.4})),
}


@pytest.mark.parametrize("scheme", ["optimal", "half_duplex_optimal"])
@pytest.mark.parametrize("name", CASES)
def test_prices_lie_between_the_one_sided_differences(name, scheme):
    solution = fabcn.solve(CASES[name], scheme)
    assert solution.binding
    assert not mispriced(CASES[name], scheme, solution)


@pytest.mark.parametrize("seed", [1000002, 1000018, 1000041, 1000043, 1000170, 2000024])
def test_no_cell_and_no_curve_takes_the_price_of_a_limit(seed):
    assert not mispriced(*hostile(seed))


@pytest.mark.parametrize(
    "seed", [2000060, 2000472, 2000712, 2000725, 2000733, 2000806, 2001079, 2001134]
)
def test_also_where_a_narrow_cell_would_mix_different_powers(seed):
    assert not mispriced(*hostile(seed))


def test_a_small_price_of_a_limit_on_a_coefficient_counts():
    _, _, solution, _ = case = hostile(2000773)
    assert "loud" in solution.binding
    assert not mispriced(*case)


@pytest.mark.parametrize("seed", [4000857, 4001161])
def test_a_row_with_slack_has_no_price_under_an_objective_of_picojoules(seed):
    assert not mispriced(*hostile(seed))


@pytest.mark.parametrize("seed", [2000668, 2000695, 2000892, 2000903, 2000993, 2001075, 2001146])
def test_a_price_is_the_slope_here_where_the_optimum_changes_its_branch_nearby(seed):
    case = hostile(seed)
    assert mispriced(*case, step=1e-2)
    assert not mispriced(*case, step=1e-3)


def test_also_where_the_search_branches():
    problems = (small(seed, coupling=1e4, min_legacy_rate=1.5) for seed in range(20))
    solved = ((problem, fabcn.solve(problem)) for problem in problems)
    branching = [pair for pair in solved if len(pair[1].history) > 1][:3]
    assert len(branching) == 3
    for problem, solution in branching:
        assert not mispriced(problem, "optimal", solution)


@pytest.mark.parametrize("backend", ["native", "cvxpy"])
def test_the_price_of_power_has_a_closed_form_on_one_subcarrier(backend):
    """The rate is ln(1 + alpha g P), and the energy (1 - alpha) h P."""
    free = {"min_legacy_rate": 0, "min_energy": 0, "total_power": 0.3}
    problem = rayleigh_problem(0, distances=[3], subcarriers=1, **free)
    solution, gain = fabcn.solve(problem, backend=backend), problem.backscatter_gain.item()
    assert solution.binding == ("total_power",)
    assert solution.prices["total_power"] == pytest.approx(gain / (1 + 0.3 * gain), rel=1e-3)
    per_joule = -gain / (1 + 0.3 * gain) / problem.harvest_gain.item()
    assert solution.prices["min_energy"] == pytest.approx([per_joule], rel=1e-3)


def test_a_mask_costs_the_same_as_a_key_and_as_rows():
    mask = np.linspace(0.01, 0.2, 16)
    as_key = fabcn.solve(small(peak_power=mask)).prices["peak_power"]
    as_rows = small(constraints=lambda _, x: {"mask": x.power <= mask})
    assert as_key.max() > 0
    assert fabcn.solve(as_rows).prices["mask"].sum(axis=0) == pytest.approx(as_key, rel=1e-3)


def test_prices_are_found_once_and_only_if_read(monkeypatch):
    calls, find = [], optimal.prices_at
    monkeypatch.setattr(optimal, "prices_at", lambda *given: calls.append(1) or find(*given))
    solution = fabcn.solve(small())
    assert not calls
    assert set(solution.binding) <= set(solution.prices)
    assert len(calls) == 1


def test_a_pickled_solution_keeps_its_prices():
    solution = fabcn.solve(small(constraints=lambda _, x: {"duty": x.time.sum() <= 0.9}))
    assert pickle.loads(pickle.dumps(solution)).prices["duty"] == solution.prices["duty"] > 0


@pytest.mark.parametrize("at", [0.2, 0.95])
def test_a_fixed_coefficient_has_a_price_of_either_sign(at):
    def solved(value):
        return fabcn.solve(
            small(min_energy=3e-5, constraints=lambda _, x: x.reflection[1] == value)
        )

    slope = (solved(at + 0.002).throughput - solved(at - 0.002).throughput) / 0.004
    assert solved(at).prices["constraint"] == pytest.approx(slope, rel=0.02)
    assert (slope > 0) == (at < 0.5)


def test_a_largest_coefficient_costs_the_same_as_a_key_and_as_rows():
    as_key = fabcn.solve(small(max_reflection=0.1))
    as_rows = fabcn.solve(small(constraints=lambda _, x: {"quiet": 2 * x.reflection <= 0.2}))
    assert "max_reflection" in as_key.binding
    assert 2 * as_rows.prices["quiet"] == pytest.approx(as_key.prices["max_reflection"], rel=1e-3)


def test_a_coefficient_held_at_zero_costs_what_a_little_more_would_gain():
    def solved(most):
        def rows(_, x):
            return {"quiet": x.reflection[0] <= most, "turn": x.time[0] >= 0.5}

        return fabcn.solve(small(objective="sum", constraints=rows), gap=1e-8)

    slope = (solved(1e-5).throughput - solved(0).throughput) / 1e-5
    assert solved(0).prices["quiet"] == pytest.approx(slope, rel=0.02)


def test_nothing_binds_where_no_power_is_needed():
    assert not fabcn.solve(small(objective="min_power", min_legacy_rate=0, min_energy=0)).binding


def test_against_an_optimum_of_zero_only_its_cause_binds():
    solution = fabcn.solve(small(max_reflection=[0, 1], min_legacy_rate=1, min_energy=1e-6))
    assert solution.binding == ("max_reflection",)
    assert solution.prices["min_energy"].tolist() == [0, 0]


def test_a_heuristic_has_no_prices_but_says_what_binds():
    solution = fabcn.solve(small(min_legacy_rate=0.5), "equal")
    assert solution.prices == {}
    assert solution.binding == ("min_energy",)
