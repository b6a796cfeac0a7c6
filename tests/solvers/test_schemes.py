"""Closed forms, statuses, and the library's own checks."""

import math
from dataclasses import replace

import numpy as np
import pytest
import stress
from problems import hostile_problem, rayleigh_problem

import fabcn
from fabcn.solvers.backends import conic, native
from fabcn.solvers.options import Options
from fabcn.solvers.program import Outcome
from fabcn.solvers.reflection import best_reflection
from fabcn.solvers.schemes import bcd
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.task import Task

PAPER = rayleigh_problem(0)


@pytest.mark.parametrize("seed", [*range(9, 69), 184, 210, 254, 377, 439, 549, 603, 1060, 1928])
def test_hostile_problems(seed):
    assert not any(map(stress.is_open, stress.check_paper(seed)))


@pytest.mark.parametrize("seed", [611, 1148, 1155, 2548, 2734])
def test_devices_that_could_each_be_the_silent_one_do_not_multiply_the_nodes(seed):
    problem, profile = hostile_problem(seed)
    solution = fabcn.solve(problem, profile=profile, max_nodes=2000)
    assert solution.status == "solved"
    assert len(solution.history) <= 60


def test_the_search_goes_back_to_one_logarithm_where_three_are_looser():
    problem, profile = hostile_problem(83937)
    solution = fabcn.solve(problem, profile=profile, max_nodes=200)
    assert solution.status == "solved"
    assert solution.throughput == pytest.approx(0.0240018, rel=1e-4)  # as three give, in 500 nodes


@pytest.mark.parametrize("seed", [4437, 5566])
def test_a_start_far_below_the_optimum_does_not_jam_the_kernel(seed):
    problem, profile = hostile_problem(seed)
    solution = fabcn.solve(problem, profile=profile, max_nodes=1000)
    assert solution.status == "solved"
    assert len(solution.history) <= 200


@pytest.mark.parametrize(
    "scheme", ["optimal", "half_duplex_optimal", "bcd", "single_device", "exhaustive"]
)
def test_without_requirements_the_power_fills_the_strongest_subcarriers(scheme):
    problem = rayleigh_problem(1, [3], min_legacy_rate=0, min_energy=0, peak_power=0.4)
    snr = np.sort(problem.backscatter_gain[0])[-3:] @ [0.2, 0.4, 0.4]
    assert fabcn.solve(problem, scheme).throughput == pytest.approx(math.log1p(snr) / 64, rel=1e-4)


@pytest.mark.parametrize("scheme", ["optimal", "single_device", "equal"])
def test_one_subcarrier_reflects_all_that_the_energy_requirement_spares(scheme):
    problem = rayleigh_problem(1, [3], subcarriers=1, min_legacy_rate=0)
    problem = replace(problem, min_energy=0.3 * problem.harvest_gain[0, 0])
    expected = math.log1p(0.7 * problem.backscatter_gain[0, 0])
    assert fabcn.solve(problem, scheme).throughput == pytest.approx(expected, rel=1e-4)


def test_bits_and_nats_describe_the_same_problem():
    in_bits = replace(PAPER, rate_unit="bit", min_legacy_rate=1 / math.log(2))
    assert fabcn.solve(in_bits).throughput * math.log(2) == pytest.approx(
        fabcn.solve(PAPER).throughput, rel=1e-6
    )


def test_the_region_has_the_max_min_point_and_both_end_points():
    assert fabcn.solve(PAPER, profile=[0.5, 0.5]).throughput == pytest.approx(
        2 * fabcn.solve(PAPER).throughput, rel=1e-4
    )
    for scheme in ("optimal", "bcd"):
        for device, profile in enumerate(([1, 0], [0, 1])):
            solution = fabcn.solve(PAPER, scheme, profile=profile)
            assert (
                solution.throughput
                == solution.device_rates[device]
                > 1.5 * fabcn.solve(PAPER).throughput
            )


def test_the_equal_benchmarks_spend_a_share_or_all_of_the_budget():
    spent = [
        (s.time @ s.power).sum()
        for s in (fabcn.solve(PAPER, name) for name in ("equal", "equal_full_power"))
    ]
    assert spent == pytest.approx([0.5, 1])


@pytest.mark.parametrize("seed", range(5))
def test_the_reflection_step_beats_a_fine_grid(seed):
    problem = rayleigh_problem(seed, subcarriers=8, coupling=1e5, min_energy=1e-6)
    start = bcd.starting_point(Task(problem, np.ones(2)), Options())
    task = Task(
        replace(problem, min_legacy_rate=fabcn.evaluate(problem, start).legacy_rate), np.ones(2)
    )
    grid = np.linspace(0, 1, 41)
    best = max(
        task.judge(start._replace(reflection=np.array([a, b])), 1e-12)[0].value
        for a in grid
        for b in grid
    )
    assert task.judge(best_reflection(task, start), 1e-12)[0].value >= best * (1 - 1e-9) > 0


@pytest.mark.parametrize("seed", [1, 12, 15, 16])
def test_rounding_does_not_decide_algorithm_2s_ties(seed):
    problem = rayleigh_problem(seed, min_legacy_rate=2)
    ours, theirs = (fabcn.solve(problem, "bcd", backend) for backend in ("native", "cvxpy"))
    assert ours.throughput == pytest.approx(theirs.throughput, rel=1e-3)


def test_the_power_step_does_not_stall_on_thousands_of_cones():
    problem = fabcn.Scenario(devices=8, subcarriers=1024, min_energy="1 uJ").problem(seed=0)
    task = Task(problem, np.ones(8))
    point = bcd.starting_point(task, Options())
    for step in (bcd.time_step, bcd.reflection_step):
        point, _ = step(task, native, point)
    (ours, _), (theirs, stalled) = (bcd.power_step(task, b, point) for b in (native, conic))
    ours, theirs = (fabcn.evaluate(problem, found) for found in (ours, theirs))
    assert not stalled
    assert theirs.feasible
    assert theirs.throughput == pytest.approx(ours.throughput, rel=1e-6)


@pytest.mark.parametrize("backend", ["native", "cvxpy"])
def test_no_start_is_not_infeasible(backend):
    beyond_the_start, beyond_reach = (
        replace(PAPER, min_energy=6e-5),
        replace(PAPER, min_energy=1e-3),
    )
    assert fabcn.solve(beyond_the_start, "optimal", backend).status == "solved"
    assert fabcn.solve(beyond_the_start, "bcd", backend).status == "no_start"
    solution = fabcn.solve(beyond_reach, "bcd", backend)
    assert solution.status == "infeasible"
    assert np.isnan(solution.throughput) and np.isnan(solution.power).all()


def test_at_a_limit_the_result_is_unconverged_with_its_true_gap():
    problem = rayleigh_problem(1, [4], min_energy=3e-5)
    early, full = fabcn.solve(problem, max_nodes=1), fabcn.solve(problem)
    assert (early.status, full.status) == ("unconverged", "solved")
    assert early.throughput <= full.throughput <= full.upper_bound < early.upper_bound
    assert fabcn.solve(PAPER, "bcd", max_iterations=1).status == "unconverged"


@pytest.mark.parametrize("scheme", ["optimal", "bcd"])
def test_a_time_limit_leaves_the_first_result(scheme):
    problem = rayleigh_problem(1, [4], min_energy=3e-5 if scheme == "optimal" else 1e-6)
    early = fabcn.solve(problem, scheme, time_limit=1e-9)
    assert (early.status, len(early.history)) == ("unconverged", 1)
    assert "time_limit" in early.message
    assert fabcn.solve(problem, scheme, time_limit=1e9).status == "solved"


def test_a_time_limit_comes_from_the_config_too():
    results = fabcn.run(schemes=["bcd"], scenario={"time_limit": 1e-9}, seeds=1)
    assert results.status.item() == list(fabcn.Status).index("unconverged")


@pytest.mark.parametrize("scheme", ["optimal", "bcd"])
@pytest.mark.parametrize("outcome", list(Outcome))
def test_a_solver_that_lies_proves_nothing(monkeypatch, scheme, outcome):
    def lying(solve):
        def wrong(program):
            answer = solve(program)
            return answer._replace(
                outcome=outcome, value=2.0, time=0 * answer.time, multipliers=0 * answer.multipliers
            )

        return wrong

    for name in ("solve", "solve_time"):
        monkeypatch.setattr(native, name, lying(getattr(native, name)))
    assert fabcn.solve(PAPER, scheme, max_nodes=5).status == "failed"


@pytest.mark.parametrize("outcome", list(Outcome))
def test_a_power_step_that_goes_wrong_loses_nothing_of_the_steps_before(monkeypatch, outcome):
    def wrong(program, solve=native.solve):
        answer = solve(program)
        return answer._replace(outcome=outcome, power=0 * answer.power)

    monkeypatch.setattr(native, "solve", wrong)
    problem = replace(PAPER, min_legacy_rate=0.1, min_energy=1e-7)
    solution = fabcn.solve(problem, "bcd", initial_reflection=0.1)
    start = bcd.starting_point(Task(problem, np.ones(2)), Options())
    np.testing.assert_array_equal(solution.power, start.power)
    # With next to no needs, both devices reflect all, and share the time for equal rates.
    rates = np.log1p(np.vecdot(problem.backscatter_gain, start.power)) * problem.rate_per_nat
    assert solution.throughput == pytest.approx(1 / (1 / rates).sum(), rel=1e-6)
    assert solution.status == ("unconverged" if outcome is Outcome.STALLED else "solved")


def test_the_least_power_leaves_devices_that_need_no_rate_silent():
    solution = fabcn.solve(replace(PAPER, objective="min_power"))
    assert solution.status == "solved" and not solution.reflection.any()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("dead", ["forward", "backward", "legacy"])
def test_a_dead_link_is_no_crash(scheme, dead):
    problem = rayleigh_problem(0, [3], 8, min_energy=0, min_legacy_rate=0)
    problem = replace(
        problem, channels=replace(problem.channels, **{dead: 0 * getattr(problem.channels, dead)})
    )
    solution = fabcn.solve(problem, scheme)
    assert solution.status == "solved"
    assert (solution.throughput > 0) == (dead == "legacy")
    needy = fabcn.solve(replace(problem, min_energy=1e-7, min_legacy_rate=0.1), scheme)
    assert needy.status == ("solved" if dead == "backward" else "infeasible")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scheme": "optimum"}, "did you mean optimal"),
        ({"backend": "cvx"}, "did you mean cvxpy"),
        ({"tolerence": 1}, "did you mean tolerance"),
        ({"gap": 0}, "gap must be positive"),
        ({"profile": [0.5, 0.6]}, "sum to 1"),
        ({"profile": [1]}, "one share for each device"),
        ({"scheme": "single_device"}, "at most 1 device"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        fabcn.solve(PAPER, **arguments)


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        (lambda a: a, "solved", ""),
        (tuple, "solved", ""),
        (lambda a: None, "no_start", "no allocation"),
        (lambda a: 1 / 0, "failed", "ZeroDivisionError: division by zero (test_schemes.py, line"),
        (lambda a: a._replace(time=a.time * 1.00001), "failed", "breaks total_time"),
        (lambda a: a._replace(power=a.power[0]), "failed", "power must have shape (2, 64)"),
        (lambda a: a._replace(reflection=a.reflection * np.nan), "failed", "reflection holds NaN"),
        (lambda a: 0.3, "failed", "expected a fabcn.Allocation"),
    ],
)
def test_the_evaluator_judges_a_users_scheme(change, status, message):
    equal = fabcn.solve(PAPER, "equal")
    solution = fabcn.solve(
        PAPER, lambda _: change(fabcn.Allocation(equal.time, equal.reflection, equal.power))
    )
    assert solution.status == status
    assert message in solution.message
    assert (solution.throughput == equal.throughput) == (status == "solved")
