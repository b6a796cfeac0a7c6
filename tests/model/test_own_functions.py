"""Users' constraints and objectives: what they mean, and what is refused."""

import math
from dataclasses import replace

import numpy as np
import pytest
from local_search import variables
from own_problems import own_problem
from problems import rayleigh_problem

import fabcn

PROBLEM = rayleigh_problem(1, subcarriers=8, min_legacy_rate=0.5, min_energy=1e-6)
REFUSED = {
    "product of variables": [
        lambda x: x.power[0] @ x.power[0] <= 1,
        lambda x: x.reflection[0] * x.power[0] <= 1,
        lambda x: x.time[0] * x.power[1] <= 1,
        lambda x: x.time[0] * x.time[0] <= 1,
        lambda x: x.time[0] * x.device_rates[0] >= 0,
    ],
    "upper limit on a rate": [
        lambda x: x.device_rates <= 1,
        lambda x: x.legacy_rates == 1,
        lambda x: x.device_rates[0] >= 2 * x.device_rates[1],
    ],
    "upper limit on an energy": [lambda x: -x.energy >= -1],
    "NaN": [lambda x: x.power <= np.nan, lambda x: x.power / np.zeros(8) <= 1],
    "shapes": [lambda x: x.power @ np.ones(7) <= 1, lambda x: x.time <= np.ones(5)],
    "must have shape": [lambda x: x.received_power(np.ones(7)) <= 1],
    "np.log of a variable": [lambda x: np.log(1 + x.power) <= 1],
    "takes no variables": [
        lambda x: np.subtract.outer(x.time, x.time) <= 0.01,
        lambda x: np.multiply.outer(np.ones(2), x.time) <= 1,
        lambda x: np.add.reduce(x.time) <= 1,
        lambda x: np.multiply(x.time, 2, where=[True, False]) <= 1,
        lambda x: np.add(np.ones(2), x.time, out=np.zeros(2)) <= 2,
        lambda x: np.cumsum(x.time) <= 1,
    ],
    "math.log": [lambda x: math.log(x.time[0]) + x.time[1] <= 1],
    "not linear": [lambda x: x.power**2 <= 1, lambda x: x.power.max() <= 1],
    "divides by a variable": [lambda x: 1 / x.time <= 3, lambda x: x.power[0] / x.time[0] <= 3],
    "chained": [lambda x: 0.1 <= x.time[0] <= 0.5, lambda x: x.time[0] <= 1 and x.time[1] <= 1],
    "plain True": [lambda x: True, lambda x: PROBLEM.devices == 2],
    "only <=, >= and ==": [lambda x: x.time < 1],
    "compare it": [lambda x: x.time],
    "mixes one slot's powers": [
        lambda x: x.power[0] <= x.power[1],
        lambda x: x.power[0].sum() + x.time[0] <= 1,
    ],
    "real numbers": [lambda x: x.power @ PROBLEM.channels.legacy <= 1],
    "limit is 1,000": [lambda x: x.power @ np.ones((8, 501)) <= 1],
}


@pytest.mark.parametrize(("reason", "row"), [(k, row) for k in REFUSED for row in REFUSED[k]])
def test_what_cannot_be_certified_is_refused_by_name(reason, row):
    with pytest.raises(ValueError, match=f"constraint mine: .*{reason}"):
        replace(PROBLEM, constraints=lambda _, x: {"fine": x.time <= 1, "mine": row(x)})


@pytest.mark.parametrize(
    ("reason", "goal"),
    [
        ("upper limit on a rate, or a cost", lambda _, x: -x.device_rates),
        ("about one slot", lambda _, x: x.power[0].sum()),
        ("none of the variables", lambda _, x: 1.0),
        ("return them all", lambda _, x: min(x.device_rates)),
        ("must return an expression", lambda _, x: x.time <= 1),
    ],
)
def test_and_so_is_such_an_objective(reason, goal):
    with pytest.raises(ValueError, match=f"objective .*{reason}"):
        replace(PROBLEM, objective=goal)


@pytest.mark.parametrize("seed", range(40))
def test_the_evaluator_reads_rows_as_plain_arrays_do(seed):
    problem, rng = own_problem(seed)[0], np.random.default_rng(seed)
    time = rng.dirichlet(np.ones(problem.devices + seed % 2))
    power = problem.peak_powers * rng.random((len(time), problem.subcarriers))
    point = time, rng.random(problem.devices), power
    found, x = fabcn.evaluate(problem, fabcn.Allocation(*point)), variables(problem, *point)
    assert found.energy == pytest.approx(x.energy)
    if callable(problem.objective):
        assert found.objective_value == pytest.approx(np.min(problem.objective(problem, x)))
    rows = problem.constraints.sides(x) if problem.constraints else {}
    for name, (left, sense, right) in rows.items():
        room = {"<=": right - left, ">=": left - right, "==": -abs(left - right)}[sense]
        assert not right or found.slack[name] == pytest.approx(np.min(room) / right)


def test_a_variable_can_be_added_to_an_array_in_place():
    def summed(_, x):
        total = np.full(2, 0.1)
        total += x.time
        return total <= 0.4

    assert fabcn.solve(replace(PROBLEM, constraints=summed)).time.max() == pytest.approx(0.3, 1e-3)


def test_a_function_runs_once_and_a_broken_row_is_named():
    calls = []

    def short(_, x):
        calls.append(1)
        return x.time[0] <= 0.25

    problem = replace(PROBLEM, constraints=short)
    even = fabcn.Allocation([0.5, 0.5], [0.1, 0.1], np.full((2, 8), 0.1))
    assert fabcn.solve(problem).time[0] == pytest.approx(0.25, abs=1e-3)
    assert "breaks short by 1 " in fabcn.solve(problem, lambda _: even).message
    assert len(calls) == 1


def test_a_mask_costs_no_rows_and_a_slot_without_time_is_exempt():
    wide = rayleigh_problem(1, subcarriers=1024, min_legacy_rate=0.1)
    mask = wide.peak_power * (np.arange(1024) % 2)
    as_rows = fabcn.solve(replace(wide, constraints=lambda _, x: x.power <= mask))
    as_key = fabcn.solve(replace(wide, peak_power=mask))
    assert as_rows.objective_value == pytest.approx(as_key.objective_value, rel=1e-4)
    assert not as_rows.power[:, ::2].any()

    never = replace(PROBLEM, objective="sum", constraints=lambda _, x: x.power[0].sum() <= -1)
    assert fabcn.solve(never).time.tolist() == pytest.approx([0, 1], abs=1e-6)


def test_a_negative_time_earns_nothing():
    free = {"min_legacy_rate": 0, "min_energy": 0, "objective": "energy_efficiency"}
    problem = rayleigh_problem(0, **free)
    power = problem.peak_power * np.outer([1, 5.001e-7], np.ones(64))
    found = fabcn.evaluate(problem, fabcn.Allocation([-5e-7, 1], [0, 1], power))
    assert 0 < found.objective_value <= fabcn.solve(problem, max_nodes=1).upper_bound


def test_a_problem_and_a_solution_print_in_one_line():
    assert repr(PROBLEM) == "<Problem: 2 device(s), 8 subcarrier(s)>"
    assert repr(fabcn.solve(PROBLEM)).startswith("<Solution: solved, objective_value=")


def test_a_function_that_has_changed_before_half_duplex_needs_it_earns_a_warning():
    limits = [0.1]
    problem = rayleigh_problem(0, subcarriers=8, constraints=lambda _, x: x.time[-1] <= limits[0])
    limits[0] = 0.3
    with pytest.warns(UserWarning, match="other rows now"):
        fabcn.solve(problem, "half_duplex_optimal")
    assert fabcn.solve(problem).time[-1] == pytest.approx(0.1)
