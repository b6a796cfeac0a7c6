"""The relaxation along tangents, for a harvester that is convex over all inputs that it gets."""

from dataclasses import replace

import numpy as np
import pytest
import stress
from hypothesis import assume, given
from hypothesis import strategies as st
from own_problems import convex_problem
from problems import convex_harvester, random_harvester, rayleigh_problem
from scipy.optimize import minimize

import fabcn
from fabcn.model import harvester_curves
from fabcn.solvers.backends import native
from fabcn.solvers.relaxation import Guess, Region
from fabcn.solvers.search import optimum
from fabcn.solvers.search.certificate import lagrangian
from fabcn.solvers.search.convex_harvester import AlongTangents, has_convex_harvester
from fabcn.solvers.search.root import root_cells
from fabcn.solvers.task import Task

SEEDS = st.integers(0, 10_000)


def least_power(seed, devices):
    needs = {"objective": "min_power", "min_device_rate": 0.02 / devices, "min_legacy_rate": 2}
    return fabcn.Scenario(devices=devices, harvester="logistic", **needs).problem(seed)


@given(SEEDS, st.sampled_from([random_harvester, convex_harvester]))
def test_every_tangent_lies_below_the_curve_as_far_as_that_is_convex(seed, draw):
    harvester = draw(np.random.default_rng(seed), 1e-4)
    assume(harvester is not None and harvester.convex_up_to > 0)
    inputs = np.linspace(0, min(harvester.convex_up_to, 1), 300, endpoint=False)
    at = inputs[:, None]
    on_tangents = harvester(at) + harvester.slope(at) * (inputs - at)
    assert (on_tangents <= harvester(inputs) + 1e-12 * inputs[-1]).all()
    assert harvester.slope(inputs[-1]) > 0 or harvester(inputs[-1]) == 0


def test_a_harvester_that_can_be_driven_past_its_turn_keeps_its_envelopes():
    problem = replace(rayleigh_problem(0), harvester=harvester_curves.logistic())
    assert has_convex_harvester(Task(problem, np.ones(2)))
    assert not has_convex_harvester(Task(replace(problem, peak_power=10), np.ones(2)))


@given(SEEDS, st.booleans())
def test_no_powers_are_worth_more_than_a_sub_slots_bound_at_any_prices(seed, half_duplex):
    rng = np.random.default_rng(seed)
    problem = rayleigh_problem(seed, (2, 3), subcarriers=4, min_energy=1e-6)
    level = problem.even_power * problem.incident_gain.sum() / 2
    task = Task(replace(problem, harvester=convex_harvester(rng, level)), np.ones(2), half_duplex)
    assume(has_convex_harvester(task))
    guess = Guess(np.arange(task.slots), np.zeros(task.slots), rng.random((task.slots, 4)))
    relaxed = AlongTangents(task, native, Region(root_cells(task), {}, guess))
    program, inputs = relaxed.program, relaxed.program.layout.inputs

    # The harvest pays about as much as the power costs, so that many maxima are local ones.
    prices = rng.lognormal(size=program.matrix.shape[:2]) * [0.1, 0.1, 0, 0, -1, 1]
    rest = lagrangian(program, prices, relaxed.tangents)
    at_peak = task.physics.energy.of_input(relaxed.inputs_at(program.high)).max()
    assume(at_peak > 0)
    prices[:, inputs] = 3 * rng.lognormal(size=(task.slots, 2)) / at_peak

    def values(power):
        outputs = task.physics.energy.of_input(relaxed.inputs_at(power))
        harvest = np.vecdot(prices[program.slot, inputs], outputs)
        return rest.value(program.legacy_rate, power) + harvest

    bound, shape = relaxed.sub_slot_values(prices, relaxed.tangents), program.high.shape
    for start in (program.low, program.high, rng.random(shape)):
        limits = [(0, 1)] * start.size
        found = minimize(lambda p: -values(p.reshape(shape)).sum(), start.ravel(), bounds=limits)
        assert (values(found.x.reshape(shape)) <= bound + 1e-11).all()


@pytest.mark.parametrize(("seed", "backend"), [(0, "native"), (3, "native"), (2, "cvxpy")])
def test_it_agrees_with_the_envelopes_in_fewer_nodes(seed, backend, monkeypatch):
    along_tangents = fabcn.solve(least_power(seed, 4), backend=backend)
    monkeypatch.setattr(optimum, "has_convex_harvester", lambda task: False)
    with_envelopes = fabcn.solve(least_power(seed, 4), max_nodes=500)
    assert along_tangents.status == "solved"
    assert along_tangents.lower_bound <= with_envelopes.objective_value
    assert with_envelopes.lower_bound <= along_tangents.objective_value
    assert len(along_tangents.history) < len(with_envelopes.history)


@pytest.mark.parametrize("seed", range(12))
def test_no_local_search_passes_a_bound(seed):
    assert not any(map(stress.is_open, stress.check_extended(seed, convex_problem)))


@pytest.mark.parametrize("seed", [7000048, 7000170, 7000197])
def test_a_slot_that_is_shared_between_two_inputs_gets_its_envelope_back(seed):
    problem, profile = convex_problem(seed)
    assert fabcn.solve(problem, profile=profile, max_nodes=1000).status == "solved"


def test_a_table_that_ends_at_the_most_input_is_not_followed_past_its_end():
    problem = rayleigh_problem(59, (2.5, 2.6), subcarriers=16, peak_power=0.1)
    most = (problem.peak_power * problem.incident_gain.sum(axis=1)).max()
    share = np.linspace(0, 1, 5)
    table = fabcn.Harvester(most * share, most * (0.3 * share + 0.1 * share**2))
    solution = fabcn.solve(replace(problem, harvester=table, min_energy=0.12 * most))
    assert solution.upper_bound >= 0.149377  # which an allocation reaches
