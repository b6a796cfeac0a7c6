"""The bound must hold whatever the multipliers, and the two back ends must agree."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from problems import hostile_problem, mixed_problem, rayleigh_problem

import fabcn
from fabcn.errors import StudyError
from fabcn.solvers.backends import conic, native
from fabcn.solvers.cells import Cells, apex
from fabcn.solvers.program import Outcome
from fabcn.solvers.relaxation import fixed_reflection
from fabcn.solvers.search.certificate import Tangents, upper_bound
from fabcn.solvers.search.refinement import may_exceed
from fabcn.solvers.search.relaxed import solve_relaxation
from fabcn.solvers.search.root import least_reflection, root_cells
from fabcn.solvers.solve import profile_weights
from fabcn.solvers.task import Task
from fabcn.study.solutions.cross_check import Sample, cross_check

SEEDS = st.integers(0, 10_000)
WHOLE = Cells.box(np.zeros(2), np.ones(2))


@given(SEEDS, st.booleans(), st.floats(0, 2))
def test_any_multipliers_give_a_valid_bound(seed, half_duplex, spread):
    problem = rayleigh_problem(seed, subcarriers=16, coupling=100, min_energy=5e-6)
    solution = fabcn.solve(problem, "half_duplex_optimal" if half_duplex else "optimal")
    task = Task(problem, np.ones(2), half_duplex)
    relaxed = solve_relaxation(task, native, root_cells(task))
    rng = np.random.default_rng(seed)
    exact = relaxed.answer.multipliers, *relaxed.tangents
    y, snr, power = (x * rng.lognormal(0, spread, x.shape) for x in exact)
    assert not upper_bound(relaxed.program, y, Tangents(snr, power)) < solution.throughput * (
        1 - 1e-7
    )


@given(SEEDS, st.booleans(), st.floats(0, 1))
def test_so_they_do_with_any_extensions(seed, half_duplex, spread):
    problem, _ = mixed_problem(seed, most_devices=2)
    task, rng = Task(problem, np.ones(problem.devices), half_duplex), np.random.default_rng(seed)
    found = fabcn.solve(problem, "half_duplex_optimal" if half_duplex else "optimal", max_nodes=3)
    assume(found.has_allocation)
    relaxed = solve_relaxation(task, native, root_cells(task))
    exact = relaxed.answer.multipliers, *relaxed.tangents
    y, snr, power = (x * rng.lognormal(0, spread**4, x.shape) for x in exact)
    reached = task.sense * found.objective_value - 1e-6 * abs(found.objective_value)
    bound = upper_bound(relaxed.program.at_ratio(reached), y, Tangents(snr, power))
    assert bound >= (0 if relaxed.program.is_ratio else reached)


@given(SEEDS, st.floats(0.01, 0.3), st.floats(1.001, 3), st.floats(0, 1))
def test_a_cell_bounds_each_of_its_coefficients(seed, low, ratio, place):
    task = Task(rayleigh_problem(seed, [3], 8, 40, 1e4, min_energy=1e-6), np.ones(1))
    low, high = np.array([low]), np.array([low * ratio])
    inside = native.solve(fixed_reflection(task, low + place * (high - low)))
    assume(inside.outcome is Outcome.OPTIMAL)
    assert solve_relaxation(task, native, Cells.box(low, high)).bound >= inside.value * (1 - 1e-7)


@given(st.floats(1e-9, 1), st.floats(1 + 1e-9, 10))
def test_the_apex_lies_on_both_tangents(low, ratio):
    at, lifted = apex(low, low * ratio)
    for end in (low, low * ratio):
        assert np.log(lifted / end) == pytest.approx(at / end - 1, abs=1e-12)


def test_a_ratio_that_its_own_multipliers_do_not_prove_gets_a_second_solve():
    task = Task(mixed_problem(348)[0], np.ones(3))
    relaxed = solve_relaxation(task, native, Cells.box(np.array([0.442, 0, 0]), np.ones(3)))
    assert relaxed.answer.value <= relaxed.bound <= relaxed.answer.value * (1 + 2e-5)


@given(SEEDS)
def test_no_allocation_reflects_less_than_its_own_value_needs(seed):
    problem, profile = mixed_problem(seed, most_devices=3)
    found = fabcn.solve(problem, profile=profile, max_nodes=1)
    assume(found.has_allocation)
    task = Task(problem, profile_weights(profile, problem))
    assert (least_reflection(task, found.objective_value) <= found.reflection * (1 + 1e-6)).all()


def test_a_device_that_has_all_the_time_and_power_needs_just_what_it_reflects():
    problem = rayleigh_problem(1, [3], min_legacy_rate=0, min_energy=0, peak_power=0.4)
    best = fabcn.solve(problem).throughput
    assert least_reflection(Task(problem, np.ones(1)), best) == pytest.approx(1, rel=1e-6)


def test_a_number_that_is_not_finite_gives_no_bound():
    relaxed = solve_relaxation(Task(rayleigh_problem(0), np.ones(2)), native, WHOLE)
    tangents = relaxed.tangents._replace(snr=np.array([np.inf, 1]))
    with np.errstate(invalid="ignore"):
        assert upper_bound(relaxed.program, relaxed.answer.multipliers, tangents) == np.inf


def test_a_discarded_cell_holds_nothing_above_the_cutoff():
    discarded = 0
    for seed in range(12):
        task = Task(
            rayleigh_problem(seed, subcarriers=8, coupling=1e3, min_energy=1.5e-5), np.ones(2)
        )
        cells = WHOLE.cut(dict.fromkeys((0, 1), np.geomspace(0.1, 1.1, 9)[1:-1] - 0.1))
        relaxed = solve_relaxation(task, native, cells)
        cutoff = 0.99 * relaxed.bound
        for cell in np.flatnonzero(~may_exceed(relaxed, cutoff)):
            discarded += 1
            alone = cells.select(
                (cells.slot != cells.slot[cell]) | (np.arange(len(cells.low)) == cell)
            )
            assert native.solve(solve_relaxation(task, native, alone).program).value <= cutoff * (
                1 + 1e-6
            )
    assert discarded > 50


def test_the_back_ends_agree_at_fixed_reflection():
    compared = 0
    for seed in range(30):
        problem, _ = hostile_problem(seed, most_devices=4)
        reflection = np.random.default_rng(seed).uniform(0, 0.3, problem.devices)
        program = fixed_reflection(
            Task(problem, np.ones(problem.devices), seed % 2 == 1), reflection
        )
        ours, theirs = native.solve(program), conic.solve(program)
        if theirs.outcome is not Outcome.STALLED:
            compared += 1
            assert ours.outcome is theirs.outcome
            assert ours.value == pytest.approx(theirs.value, rel=1e-4)
    assert compared >= 25


def samples_of(point):
    return [Sample("e", "", point.network, 0)]


@pytest.mark.parametrize(
    "setting", ["harvester: logistic", "objective: energy_efficiency", "min_device_rate: 0.001"]
)
def test_the_cross_check_leaves_out_the_steps_that_algorithm_2_refuses(configured, setting):
    text = f"scenario: {{subcarriers: 8, {setting}}}\nexperiments: {{e: {{schemes: [optimal]}}}}"
    (point,) = configured(text).points
    table = cross_check(samples_of(point))
    assert table.count(",agree") == table.count("relaxation") == 2
    assert "step" not in table


def test_the_cross_check_fails_when_the_back_ends_disagree(configured, monkeypatch):
    (point,) = configured("scenario: {subcarriers: 8}").points
    samples = samples_of(point)
    assert cross_check(samples).count(",agree") == 6
    solve = native.solve
    monkeypatch.setattr(native, "solve", lambda p: solve(p)._replace(value=1.001 * solve(p).value))
    with pytest.raises(StudyError, match="the back ends disagree"):
        cross_check(samples)
