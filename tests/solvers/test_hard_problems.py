"""Problems whose gap is hard to close, and the limits that end a search."""

import contextlib
import itertools
import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from beam_problems import small_hostile_problem, typical_problem

import fabcn
from fabcn.solvers.backends import load_backend, native
from fabcn.solvers.beams import optimum as over_beams
from fabcn.solvers.beams.columns import Effort
from fabcn.solvers.beams.exposure import ExposureLimits
from fabcn.solvers.beams.links import OpenTask
from fabcn.solvers.beams.steered import Node, solve_over_beams
from fabcn.solvers.curves import envelope, in_few_slots
from fabcn.solvers.relaxation import Region, relaxation
from fabcn.solvers.search.certificate import dual_feasible, quantity_prices
from fabcn.solvers.search.optimum import node_count
from fabcn.solvers.search.root import root_cells
from fabcn.solvers.task import Task

ROOT = Path(__file__).parents[2]
P2110B = ROOT / "config" / "examples" / "harvesters" / "p2110b.csv"
NXP = P2110B.with_name("nxp.csv")


@pytest.mark.parametrize("antennas", [2, 4, 16])
@pytest.mark.parametrize("residual", ["-110 dB", "-95 dB", "-80 dB"])
def test_self_interference_leaves_no_gap_over_all_beams(antennas, residual):
    problem = fabcn.Scenario(antennas=antennas, self_interference=residual).problem(seed=1)
    solution = fabcn.solve(problem)
    assert solution.status == "solved"
    assert fabcn.evaluate(problem, solution).feasible
    assert solution.throughput >= fabcn.solve(replace(problem, beams="matched")).throughput


def test_the_values_that_discard_cells_hold_at_the_prices_that_are_asked_for():
    problem = fabcn.Scenario(antennas=2, self_interference="-80 dB").problem(seed=0)
    task = OpenTask(problem, np.ones(2))
    node = Node(Region(root_cells(task), {}), ExposureLimits.none(task))
    relaxed = solve_over_beams(task, load_backend("native"), node, Effort(1e-3))
    generation, (_, pricing, _) = relaxed.generation, relaxed.generation.pricing()
    y = dual_feasible(relaxed.program, relaxed.answer.multipliers)
    prices = quantity_prices(relaxed.program, y)
    pricing.improve(relaxed.mixture.columns)
    for factor in (1, 2):
        values = relaxed.sub_slot_values(factor * prices, relaxed.tangents)
        assert (values >= factor * pricing.reached - factor * pricing.room).all()
    generation.gather()
    assert generation.values is None


def test_a_branch_on_ranks_closes_what_neighbouring_subcarriers_keep_open():
    solution = fabcn.solve(typical_problem(341), max_nodes=1000)
    assert solution.status == "solved" and len(solution.history) > 1


def test_a_device_below_its_threshold_gets_its_energy_in_few_slots():
    harvester = fabcn.Harvester([0, 1, 3], [0, 0, 2])
    curves, time = [envelope(harvester, 0.0, 3.0)] * 4, np.full(4, 0.25)
    inputs = np.array([0.8, 0.9, 1.0, 0.7])
    for busy, expected in (([0, 0, 0, 0], [0, 1.4, 3, 0]), ([0, 0, 1, 0], [1.4, 3, 0, 0])):
        np.testing.assert_allclose(in_few_slots(curves, time, inputs, 0.6, busy), expected)


def test_a_time_limit_holds_inside_a_node_and_leaves_an_allocation(monkeypatch):
    """On a clock that counts the convex solves, of which the first node would take dozens."""
    problem = fabcn.Scenario(devices=6, antennas=4, harvester=P2110B).problem(seed=2)
    solves, run = itertools.count(1), native.solve
    clock = [0]

    def counted(program):
        clock[0] = next(solves)
        return run(program)

    monkeypatch.setattr(native, "solve", counted)
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(over_beams, "MATCHED_NODES", 1)
    solution = fabcn.solve(problem, time_limit=4)
    assert solution.status == "unconverged" and "time_limit" in solution.message
    assert 4 < clock[0] <= 9 and fabcn.evaluate(problem, solution).feasible
    assert solution.upper_bound >= fabcn.solve(problem, max_nodes=100).throughput


def test_an_open_search_over_beams_is_no_worse_than_a_long_one_for_matched_beams(monkeypatch):
    problem = fabcn.Scenario(devices=3, antennas=2, harvester=P2110B, subcarriers=16).problem(3)
    monkeypatch.setattr(over_beams, "MATCHED_NODES", 1)
    matched = fabcn.solve(replace(problem, beams="matched"), max_nodes=15)
    solution = fabcn.solve(problem, max_nodes=15)
    assert solution.status == "unconverged"
    assert solution.throughput >= matched.throughput * (1 - 1e-13)


def test_max_nodes_counts_the_work_that_curves_make():
    problem = fabcn.Scenario(devices=8, harvester=NXP).problem(0)
    tasks = (Task(own, np.ones(8)) for own in (problem, replace(problem, harvester=None)))
    curved, linear = (node_count(relaxation(task, root_cells(task))) for task in tasks)
    assert curved > linear + 1
    solution = fabcn.solve(
        replace(problem, objective="min_power", min_device_rate=0.002), max_nodes=50
    )
    assert "max_nodes" in solution.message and len(solution.history) < 25


def deployment(seed):
    setting = json.loads((ROOT / "benchmarks" / "deployments.json").read_text())[seed]
    with contextlib.chdir(ROOT):
        return fabcn.Scenario(**setting["scenario"]).problem(seed)


@pytest.mark.parametrize("seed", [57, 63, 83])
def test_a_harvester_that_is_not_concave_needs_few_nodes(seed):
    """With plain envelopes, each of these is still open after a thousand."""
    solution = fabcn.solve(deployment(seed))
    assert solution.status == "solved" and len(solution.history) < 100


def test_a_device_that_reflects_everything_leaves_the_certificate_tight():
    """Its harvester then gets no input at all, so that row has no interior."""
    needs = {"snr_db": 30, "min_legacy_rate": 2, "reflection_levels": [0, 0.5, 1]}
    problem = fabcn.Scenario(devices=4, harvester=P2110B, **needs).problem(2374)
    assert fabcn.solve(problem).status == "solved"


def test_matched_beams_give_the_same_digits_whether_they_are_given_or_found():
    problem = small_hostile_problem(7000473)
    found, given = (fabcn.solve(replace(problem, beams=beams)) for beams in ("optimal", "matched"))
    np.testing.assert_array_equal(found.power, given.power)
