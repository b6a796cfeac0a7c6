"""The concave curves that stand in for a harvester's, and the intervals of its inputs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from problems import random_harvester, rayleigh_problem
from scipy.optimize import linprog

from fabcn.solvers.curves import envelope, implied_input, minorant, narrowed, whole_range
from fabcn.solvers.task import Task

SEEDS = st.integers(0, 10_000)


def assert_concave(curve):
    slopes = np.diff(curve.outputs) / np.diff(curve.inputs)
    assert (np.diff(slopes) <= 1e-9).all()


@given(SEEDS)
def test_the_envelope_lies_above_and_the_minorant_below(seed):
    rng = np.random.default_rng(seed)
    harvester = random_harvester(rng, 1e-4)
    assume(harvester is not None)
    low, at, high = np.sort(rng.uniform(0, 4e-4, 3)).tolist()
    inputs = np.linspace(low, high, 200)
    above, below = envelope(harvester, low, high), minorant(harvester, at, high)
    for curve in (above, below):
        assert_concave(curve)
    assert (above(inputs) >= harvester(inputs) - 1e-18).all()
    assert (below(inputs) <= harvester(inputs) + 1e-18).all()
    assert above.outputs == pytest.approx(harvester.above(above.inputs), abs=1e-18)
    assert below(at) == pytest.approx(harvester.below(at), abs=1e-18)


@given(SEEDS)
def test_an_implied_input_solves_its_linear_programs(seed):
    rng = np.random.default_rng(seed)
    known, other = rng.random((2, 6)) * (rng.random((2, 6)) < 0.7)
    low, high = np.sort(rng.uniform(0, known.sum(), 2)) * [rng.random() < 0.7, 1]
    least, most = (
        sign * linprog(sign * other, [known, -known], [high, -low], bounds=(0, 1)).fun
        for sign in (1, -1)
    )
    assert implied_input(known, other, low, high) == pytest.approx((least, most), abs=1e-8)


@given(SEEDS, st.booleans())
def test_narrowing_one_input_keeps_every_allocation_that_has_it(seed, half_duplex):
    rng = np.random.default_rng(seed)
    problem = rayleigh_problem(seed, (2, 3, 4), subcarriers=int(rng.integers(1, 4)))
    problem = replace(problem, harvester=random_harvester(rng, 1e-4))
    assume(problem.harvester is not None)
    task = Task(problem, np.ones(3), half_duplex)
    power = problem.peak_power * rng.random((task.slots, problem.subcarriers))
    reflection = task.schedule.per_slot(rng.random(3))
    inputs, curves = task.physics.energy.at(reflection).input(power), whole_range(task)
    for place in rng.permutation(list(curves))[:4].tolist():
        at = inputs.item(*place)
        curves = narrowed(task, curves, tuple(place), 0.99 * at, 1.01 * at)
    for place, curve in curves.items():
        assert curve.inputs[0] <= inputs[place] <= curve.inputs[-1]
