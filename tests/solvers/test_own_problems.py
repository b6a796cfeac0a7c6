"""Users' own problems: random mixtures against a local search, and rows without an interior."""

import numpy as np
import pytest
import stress
from own_problems import own_problem
from problems import rayleigh_problem

import fabcn


@pytest.mark.parametrize("seed", [*range(20), 2000002, 2000979])
def test_no_local_search_passes_a_bound(seed):
    assert not any(map(stress.is_open, stress.check_extended(seed, own_problem)))


NOTCH = {"peak_power_mask": 4 * [0] + 11 * [1] + [1e-6]}
LITTLE_POWER = {"objective": "min_power", "min_energy": 0, "min_legacy_rate": 0.5}


@pytest.mark.parametrize("scheme", ["optimal", "half_duplex_optimal"])
@pytest.mark.parametrize(
    "keys",
    [
        NOTCH,
        NOTCH | {"objective": "proportional_fair", "reflection_levels": [0, 0.25, 0.5]},
        NOTCH | LITTLE_POWER,
        LITTLE_POWER | {"subcarriers": 64},
    ],
)
def test_cvxpy_is_exact_enough_to_close_the_gap(keys, scheme):
    problem = fabcn.Scenario(**{"subcarriers": 16} | keys).problem(0)
    assert_both_back_ends_solve(problem, scheme)


@pytest.mark.parametrize("seed", [10, 126, 252])
def test_a_solvers_last_error_loses_no_candidate(seed):
    assert_both_back_ends_solve(own_problem(seed, 3)[0], "optimal")


def assert_both_back_ends_solve(problem, scheme):
    ours, theirs = (fabcn.solve(problem, scheme, on, max_nodes=20) for on in ("native", "cvxpy"))
    assert ours.status == theirs.status == "solved"
    assert theirs.objective_value == pytest.approx(ours.objective_value, rel=1e-4)


EQUALITIES = {
    "one coefficient for all": lambda _, x: x.reflection[-2:] == 0.3,
    "the whole frame": lambda _, x: x.time.sum() == 1,
    "equal slots": lambda _, x: x.time[-1] == x.time[-2],
    "equal slots, implied": lambda _, x: x.time >= 1 / len(x.time),
    "the whole budget": lambda _, x: x.time @ x.power.sum(axis=1) == 1,
}


@pytest.mark.parametrize("scheme", ["optimal", "half_duplex_optimal"])
@pytest.mark.parametrize("objective", ["max_min", "proportional_fair", "min_power"])
@pytest.mark.parametrize("name", EQUALITIES)
def test_an_equality_is_certified(name, objective, scheme):
    settings = {"objective": objective, "min_device_rate": 0.02, "min_energy": 3e-6}
    problem = rayleigh_problem(0, subcarriers=16, constraints=EQUALITIES[name], **settings)
    assert fabcn.solve(problem, scheme).status == "solved"


EVEN_POWERS = [
    lambda _, x: x.power[:, 1:] == x.power[:, :-1],
    lambda _, x: x.power[:, 1:] == x.power[:, :1],
    lambda _, x: x.power == x.power.mean(axis=1)[:, None],
]


@pytest.mark.parametrize("scheme", ["optimal", "half_duplex_optimal"])
def test_many_equalities_take_few_nodes_however_they_are_written(scheme):
    problems = [fabcn.Scenario(constraints=even).problem(2) for even in EVEN_POWERS]
    found = [fabcn.solve(problem, scheme, max_nodes=12) for problem in problems]
    assert [solution.status for solution in found] == 3 * ["solved"]
    values = [solution.throughput for solution in found]
    assert values == pytest.approx(3 * values[:1], rel=1e-4)


def test_a_fixed_coefficient_is_a_single_level():
    fixed = rayleigh_problem(0, subcarriers=16, constraints=EQUALITIES["one coefficient for all"])
    level = rayleigh_problem(0, subcarriers=16, reflection_levels=[0.3])
    np.testing.assert_allclose(fabcn.solve(fixed).throughput, fabcn.solve(level).throughput, 1e-6)


def test_a_device_whose_only_level_is_zero_has_a_proven_rate_of_zero():
    problem = rayleigh_problem(0, reflection_levels=[0, 0.9], max_reflection=0.5, objective="sum")
    solution = fabcn.solve(problem)
    assert (solution.status, solution.upper_bound) == ("solved", 0)
