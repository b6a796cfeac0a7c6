"""The concave curves that stand in for a harvester's, and the intervals of its inputs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from problems import random_harvester, rayleigh_problem
from scipy.optimize import linprog

import fabcn
from fabcn.model import harvester_curves
from fabcn.solvers.curves import envelope, implied_input, minorant, narrowed, whole_range
from fabcn.solvers.search.root import least_time, useful_output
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


@given(SEEDS)
def test_a_flattened_envelope_lies_above_the_flattened_curve_and_never_above_its_top(seed):
    rng = np.random.default_rng(seed)
    harvester = random_harvester(rng, 1e-4)
    assume(harvester is not None)
    low, at, high = np.sort(rng.uniform(0, 4e-4, 3)).tolist()
    enough, inputs = float(harvester(at)), np.linspace(low, high, 200)
    curve = envelope(harvester, 0.0, 4e-4, enough).between(low, high)
    assert_concave(curve)
    assert (curve(inputs) >= np.minimum(harvester(inputs), enough) * (1 - 1e-12)).all()
    assert curve.outputs.max() <= enough


@given(SEEDS, st.booleans())
def test_no_allocation_needs_more_than_the_useful_output_for_its_own_value(seed, half_duplex):
    rng = np.random.default_rng(seed)
    problem = rayleigh_problem(seed, (2, 3, 4), subcarriers=2)
    curve = harvester_curves.logistic(1e-4, 8e4, 1e-4)
    problem = replace(problem, harvester=curve, device_circuit_power=1e-6 * rng.random(3))
    task = Task(problem, np.ones(3), half_duplex)
    power = problem.peak_power * rng.random((task.slots, 2)) ** 0.1
    point = fabcn.Allocation(rng.dirichlet(np.ones(task.slots)), rng.random(3) ** 0.1, power)
    found = fabcn.evaluate(problem, point)
    problem = replace(problem, min_energy=found.energy * rng.random(3) / 4)
    task = replace(task, problem=problem)

    assert (least_time(task, found.throughput) <= point.time).all()
    outputs = task.physics.energy.at(task.schedule.per_slot(point.reflection)).value(power)
    counted = point.time @ np.minimum(outputs, useful_output(task, found.throughput))
    needed = problem.needed_energy(task.schedule.per_device(point.time))
    assert (counted >= np.minimum(needed, found.energy) * (1 - 1e-12)).all()


def test_a_users_row_may_have_a_use_for_any_output():
    problem = replace(rayleigh_problem(0), harvester=harvester_curves.logistic())
    assert np.isfinite(useful_output(Task(problem, np.ones(2)), 0.01)).all()
    own = replace(problem, constraints=lambda _, x: x.energy.sum() >= 1e-4)
    assert np.isinf(useful_output(Task(own, np.ones(2)), 0.01)).all()


@pytest.mark.parametrize("enough", [1e-12, 1e-22, 1e-40])
def test_an_output_too_small_to_move_the_threshold_is_reached_there(enough):
    curve = envelope(harvester_curves.linear(0.5, sensitivity=1e-4), 0.0, 1e-2, enough)
    assert curve(1.001e-4) == enough
