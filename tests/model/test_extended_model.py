"""The evaluator beyond the paper, and the checks on the arguments that take it there."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from local_search import variables
from problems import mixed_problem, rayleigh_problem

import fabcn

PROBLEM = rayleigh_problem(0, subcarriers=4)


@given(st.integers(0, 10_000), st.booleans())
def test_the_evaluator_agrees_with_the_equations_written_apart(seed, half_duplex):
    problem, rng = mixed_problem(seed)[0], np.random.default_rng(seed)
    slots = problem.devices + half_duplex
    power = problem.peak_power * rng.random((slots, problem.subcarriers))
    point = fabcn.Allocation(rng.dirichlet(np.ones(slots)), rng.random(problem.devices), power)
    found = fabcn.evaluate(problem, point)
    ours = found.device_rates, found.legacy_rates, found.energy, found.transmit_power
    x = variables(problem, *point)
    theirs = x.device_rates, x.legacy_rates, x.energy, x.time @ x.power.sum(axis=1)
    for value, expected in zip(ours, theirs):
        assert value == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_harvester_is_straight_from_zero_and_flat_after_its_last_point():
    harvester = fabcn.Harvester([2, 4], [1, 1.5])
    assert harvester([0, 1, 3, 4, 99]).tolist() == [0, 0.5, 1.25, 1.5, 1.5]


def test_an_overflow_is_not_feasible():
    point = fabcn.Allocation([0.5, 0.5], [1, 1], np.full((2, 4), 1e308))
    with np.errstate(all="ignore"):
        assert not fabcn.evaluate(PROBLEM, point).feasible


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("self_interference", [-80, 2, np.nan, "-80 dB", [0, 0], None, 1j]),
        ("harvester", ["logistic", ([1], [1]), 0.5]),
        ("legacy_user", [[0, 1], [0, 0, 0, -1], [0, 0.5, 1, 1], "blocks", 2, [0, 0, 0, 1e9]]),
        ("legacy_users", [0, 1.5, "2"]),
        ("min_legacy_rate", [[1, 1], [], -1]),
        ("objective", ["max", None, ["sum"]]),
        ("min_device_rate", [-1, [1, 1, 1], np.inf, None]),
        ("circuit_power", [-1, np.inf, "1 mW", [1, 1]]),
    ],
)
def test_a_bad_argument_is_refused_by_name(name, values):
    for value in values:
        with pytest.raises(ValueError, match=name):
            replace(PROBLEM, **{name: value})


@pytest.mark.parametrize(
    ("inputs", "outputs", "cause"),
    [
        ([], [], "two lists of one length"),
        ([1, 2], [1], "two lists of one length"),
        (1, 1, "two lists of one length"),
        ([-20, -10], [0, 1], "input_power must be in W"),
        ([1, 2], [-1, 1], "output_power must be in W"),
        ([2, 1], [0, 1], "input_power must rise"),
        ([1, 1], [0, 1], "input_power must rise"),
        ([0], [0], "input_power must rise"),
        ([1, 2], [1, 0.5], "output_power must never fall"),
        ([0, 1], [0.1, 1], "must be 0 at an input_power of 0"),
        ([1, np.nan], [0, 1], "input_power holds NaN"),
        ([1], ["1 mW"], "output_power must hold real numbers"),
    ],
)
def test_a_bad_harvester_is_refused_with_its_cause(inputs, outputs, cause):
    with pytest.raises(ValueError, match=cause):
        fabcn.Harvester(inputs, outputs)
