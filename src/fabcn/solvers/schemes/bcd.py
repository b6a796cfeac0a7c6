"""Algorithm 2: block coordinate descent over times, reflection coefficients and powers."""

import math
import time

import numpy as np

from fabcn.model.evaluator import Allocation, device_snr, harvested_power, legacy_sinr
from fabcn.solvers.options import Options
from fabcn.solvers.program import (
    Backend,
    Outcome,
    Program,
    TimeProgram,
    eased,
    fixed_reflection,
    full_reflection,
    reach,
)
from fabcn.solvers.reflection import best_reflection
from fabcn.solvers.reflection_for_sum import better_reflection
from fabcn.solvers.rows import POWER, RATE, TIME
from fabcn.solvers.search.feasibility import proven_infeasible
from fabcn.solvers.solution import Solution, Status, Task

STEP_TOLERANCE = 1e-7  # the violation that a step may leave; a tenth of what the evaluator allows
TIE = 1e-6  # a step that loses less is a tie, and rounding must not decide whether it is taken


def solve(task: Task, backend: Backend, options: Options) -> Solution:
    """Run Algorithm 2, or its analogue for half duplex or a throughput profile."""
    point = starting_point(task, options)
    best, value = None, -math.inf  # the starting point may be infeasible, so it does not count
    history: list[float] = []
    deadline = options.deadline()
    while True:
        stalled = []
        for step in (time_step, reflection_step, power_step):
            proposal, outcome = step(task, backend, point)
            if step is time_step and outcome is Outcome.OPTIMAL:
                point = proposal  # it is judged with the next step, which can only improve on it
                continue
            proposed = task.judge(proposal, STEP_TOLERANCE)
            if proposed.value == value == -math.inf:
                return explain_no_start(task, backend, point)
            # In exact arithmetic every step is feasible and no worse. Take only those that are.
            if proposed.value >= value * (1 - TIE):
                point = proposal
            elif outcome is Outcome.STALLED:
                stalled.append(step.__name__)
            if proposed.value > value:
                best, value = proposed, proposed.value
        assert best is not None
        history.append(value)
        if len(history) > 1 and history[-1] - history[-2] < options.tolerance:
            message = f"the solver stalled in {stalled[0]}" if stalled else ""
            return task.report(best, history=history, unconverged=message)
        if len(history) >= options.max_iterations:
            return task.report(best, history=history, unconverged="stopped at max_iterations")
        if time.monotonic() > deadline:
            return task.report(best, history=history, unconverged="stopped at time_limit")


def starting_point(task: Task, options: Options) -> Allocation:
    """Line 1: equal times, one reflection coefficient and equal powers."""
    problem = task.problem
    shares = task.slots if options.half_duplex_start == "slots" else problem.devices
    power = min(problem.total_power / (shares * problem.subcarriers), problem.peak_power)
    return Allocation(
        np.full(task.slots, 1 / task.slots),
        np.full(problem.devices, options.initial_reflection),
        np.full((task.slots, problem.subcarriers), power),
    )


def time_step(task: Task, backend: Backend, point: Allocation) -> tuple[Allocation, Outcome]:
    """Line 3."""
    program = time_program(task, point)
    answer = backend.solve_time(program)
    if answer.outcome is Outcome.STALLED:  # the other steps can leave it a single feasible point
        answer = backend.solve_time(eased(program, STEP_TOLERANCE / 4))
    return point._replace(time=answer.time), answer.outcome


def reflection_step(task: Task, backend: Backend, point: Allocation) -> tuple[Allocation, Outcome]:
    """Line 4."""
    if task.problem.objective == "sum":
        point = better_reflection(task, backend, point)
    return best_reflection(task, point), Outcome.OPTIMAL


def power_step(task: Task, backend: Backend, point: Allocation) -> tuple[Allocation, Outcome]:
    """Line 5."""
    answer = backend.solve(power_program(task, point))
    return point._replace(power=answer.power * task.problem.peak_power), answer.outcome


def time_program(task: Task, point: Allocation) -> TimeProgram:
    """Problem (18)."""
    problem, (_, reflection, power) = task.problem, point
    whole = full_reflection(task)
    legacy = np.log1p(legacy_sinr(problem, reflection, power)).dot(problem.serves.T)
    harvested = harvested_power(problem, reflection, power)
    yields = np.zeros(whole.ledger.shape[:2])  # of each slot, in a unit of time
    yields[-problem.devices :, RATE] = np.log1p(device_snr(problem, reflection, power))
    yields[: len(legacy), whole.layout.legacy_rates] = legacy
    yields[:, whole.layout.inputs] = harvested.T * problem.frame_duration
    yields[:, POWER] = power.sum(axis=1) / problem.peak_power
    yields[:, TIME] = 1
    per_time = (yields[:, None] @ whole.ledger)[:, 0].T
    return TimeProgram(per_time, whole.floor, whole.weight)


def power_program(task: Task, point: Allocation) -> Program:
    """Problem (23), with each legacy rate replaced by its lower bound (22) around `point`."""
    exact = fixed_reflection(task, point.reflection)
    if task.half_duplex or not any(task.problem.min_legacy_rates.tolist()):
        return exact._replace(time=point.time)
    # The rate is ln(1 + (h + b) p) - ln(1 + b p). The second term gives way to its tangent.
    b, p = exact.interference, point.power / task.problem.peak_power
    heard = b * p
    slope = b / (1.0 + heard)
    serves = exact.serves * np.sign(task.problem.min_legacy_rates)[:, None]
    floor = exact.floor.copy()
    floor[exact.layout.legacy] += serves.dot(point.time.dot(np.log1p(heard) - slope * p))
    return exact._replace(
        time=point.time,
        floor=floor,
        serves=serves,
        signal=exact.signal + b,
        interference=np.zeros(b.shape),
        drag=slope,
    )


def explain_no_start(task: Task, backend: Backend, start: Allocation) -> Solution:
    """Tell apart three reasons why the first time step gave no feasible point."""
    if proven_infeasible(task, backend):
        return task.infeasible()
    program = time_program(task, start)
    if program.floor.max() > 0:
        share = backend.solve_time(reach(program))
        if share.outcome is Outcome.OPTIMAL and share.value < 1:
            return task.unsolved(Status.NO_START, "no slot times make the starting point feasible")
    return task.unsolved(Status.FAILED, "the solver stalled in the first time step")
