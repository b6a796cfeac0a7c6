"""Algorithm 2: block coordinate descent over times, reflection coefficients and powers.

It runs on one realisation or on a whole block of them. In the shapes below, `...` is the block's
leading axis, if there is one.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.terms import SumOfLogs
from fabcn.solvers.options import Options
from fabcn.solvers.program import Backend, Outcome, Program, TimeProgram, eased, feasibility_program
from fabcn.solvers.reflection import best_reflection, better_for_sum
from fabcn.solvers.relaxation import fixed_reflection
from fabcn.solvers.schemes.feasible_start import feasible_start
from fabcn.solvers.search.feasibility import proven_infeasible
from fabcn.solvers.solution import Solution, Status
from fabcn.solvers.task import Task

STEP_TOLERANCE = 1e-7  # the violation that a step may leave; a tenth of what the evaluator allows
TIE = 1e-6  # a step that loses less is a tie, and rounding must not decide whether it is taken

# A step returns its proposal, and for each realisation whether the solver stalled.
Step = Callable[[Task, Backend, Allocation], tuple[Allocation, Array]]


class Run(NamedTuple):
    """What Algorithm 2 has found for each realisation."""

    best: Allocation
    history: Array  # (..., iterations): the best value after each; -inf without a feasible start
    iterations: Array  # (...): how many of those it ran
    unconverged: Array  # (...): why it stopped early, or ""


def algorithm_2(block: Task, backend: Backend, options: Options, start: Allocation) -> Run:
    """Raise the objective by improving the times, the coefficients and the powers in turn.

    The comments give the line numbers of Algorithm 2 in the paper. Half duplex and a throughput
    profile take the same steps.

    In exact arithmetic, every step gives a feasible point that is no worse than the last. A solver
    is not exact, so a step is taken only if the evaluator confirms that.
    """
    point = best = start  # line 1
    value = best_value = np.full(block.shape, -np.inf)  # as the start may be infeasible
    running = np.ones(block.shape, bool)
    history, iterations = [], np.zeros(block.shape, int)
    unconverged = np.full(block.shape, "", object)
    deadline = options.deadline()

    while running.any():  # line 2
        unconverged[running] = ""
        for step in (time_step, reflection_step, power_step):  # lines 3 to 5
            proposal, new_value, stalled = propose(step, block, backend, point, running)
            # At first both values may be -inf. Such a realisation is stopped below.
            accept = running & (new_value >= value * (1 - TIE))
            point, value = choose(accept, proposal, point), np.where(accept, new_value, value)
            unconverged[stalled & ~accept] = f"the solver stalled in {step.__name__}"
            running &= value > -np.inf  # if the first step finds no feasible point, it has no start
        iterations += running  # line 6
        running &= value >= best_value + tolerance(block, options)  # line 7
        best, best_value = choose(value > best_value, point, best), np.maximum(value, best_value)
        history.append(best_value)

        if len(history) >= options.max_iterations or time.monotonic() > deadline:
            limit = "max_iterations" if len(history) >= options.max_iterations else "time_limit"
            unconverged[running] = f"stopped at {limit}"
            break
    return Run(best, np.stack(history, axis=-1), iterations, unconverged)


def starting_point(block: Task, options: Options) -> Allocation:
    """Line 1: equal times, one reflection coefficient and equal powers."""
    problem, slots = block.problem, block.slots
    shares = slots if options.half_duplex_start == "slots" else problem.devices
    power = np.minimum(problem.total_power / (shares * problem.subcarriers), problem.peak_powers)
    reflection = np.minimum(options.initial_reflection, problem.max_reflection)
    return Allocation(
        time=np.full((*block.shape, slots), 1 / slots),
        reflection=np.full((*block.shape, problem.devices), reflection),
        power=np.full((*block.shape, slots, problem.subcarriers), power),
    )


def time_step(block: Task, backend: Backend, point: Allocation) -> tuple[Allocation, Array]:
    """Line 3: the best times for these coefficients and powers."""
    program = time_program(block, point)
    answer = backend.solve_time(program)
    times, stalled = answer.time, np.equal(answer.outcome, Outcome.STALLED)
    if stalled.any():  # the other steps can leave a single feasible point, so give it some room
        again = backend.solve_time(eased(program, STEP_TOLERANCE / 4))
        times = np.where(stalled[..., None], again.time, times)
        stalled &= np.equal(again.outcome, Outcome.STALLED)
    return point._replace(time=times), stalled


def reflection_step(block: Task, backend: Backend, point: Allocation) -> tuple[Allocation, Array]:
    """Line 4: the best coefficients for these times and powers, by problem (19)."""
    if block.problem.objective == "sum":
        each = zip(block.tasks, block.points(point))
        point = block.stacked([better_for_sum(task, backend, own) for task, own in each])
    return best_reflection(block, point), np.zeros(block.shape, bool)


def power_step(block: Task, backend: Backend, point: Allocation) -> tuple[Allocation, Array]:
    """Line 5: better powers for these times and coefficients."""
    answer = backend.solve(power_program(block, point))
    watts = answer.power * block.problem.highest_power
    return point._replace(power=watts), np.equal(answer.outcome, Outcome.STALLED)


def time_program(block: Task, point: Allocation) -> TimeProgram:
    """Problem (18), which is linear."""
    exact = fixed_reflection(block, point.reflection)
    quantities = exact.quantities(point.power / block.problem.highest_power)
    per_time = (quantities[..., None, :] @ exact.matrix)[..., 0, :]  # (..., S, rows)
    return TimeProgram(per_time.mT, exact.right, exact.weight, exact.scale)


def power_program(block: Task, point: Allocation) -> Program:
    """Problem (23), in which each legacy rate gives way to its lower bound (22) around `point`."""
    exact = fixed_reflection(block, point.reflection)._replace(fixed_time=point.time)
    needs_a_rate = block.problem.min_legacy_rates > 0
    if not (block.schedule.disturbs_legacy and needs_a_rate.any()):
        return exact
    sinr, serves = exact.legacy_rate
    # Leave out the users who need no rate. Their lower bound could be negative, and so fail.
    required = SumOfLogs(sinr, serves * needs_a_rate[:, None])
    tangent = required.interference_tangent(point.power / block.problem.highest_power)
    logarithms, lines = required.lower_bound(tangent)

    # With the times fixed, the lines' offsets are constants, and go to the right side.
    right = np.full((*block.shape, len(exact.right)), exact.right)
    constants = np.vecdot(lines.offset.mT, point.time[..., None, :])
    right[..., exact.layout.rows["min_legacy_rate"]] -= constants
    lines = lines._replace(offset=0 * lines.offset)
    return exact._replace(right=right, legacy_rate=logarithms, legacy_lines=lines)


def tolerance(block: Task, options: Options) -> float:
    """The paper's epsilon is per hertz, also where rates are in bit/s."""
    problem = block.problem
    hertz = problem.symbol_rate if problem.rate_unit == "bit/s" else None
    return options.tolerance * (hertz or 1)


def propose(
    step: Step, block: Task, backend: Backend, point: Allocation, running: Array
) -> tuple[Allocation, Array, Array]:
    """Try a step on the realisations that are still running.

    Returns:
        The proposed point. Its value, (...), which is -inf where it is not feasible or where no
        step was tried. And where the solver stalled, (...).
    """
    if running.all():
        proposal, stalled = step(block, backend, point)
        return proposal, block.feasible_value(block.assess(proposal), STEP_TOLERANCE), stalled

    proposal = Allocation(*(array.copy() for array in point))
    value, stalled = np.full(block.shape, -np.inf), np.zeros(block.shape, bool)
    if running.any():
        part, their_point = block.select(running, point)
        found, value[running], stalled[running] = propose(
            step, part, backend, their_point, running[running]
        )
        for whole, theirs in zip(proposal, found):
            whole[running] = theirs
    return proposal, value, stalled


def choose(where: Array, new: Allocation, old: Allocation) -> Allocation:
    """`new` for the realisations where `where`, (...), is true, and `old` for the others."""
    if where.all():
        return new
    return Allocation(
        np.where(where[..., None], new.time, old.time),
        np.where(where[..., None], new.reflection, old.reflection),
        np.where(where[..., None, None], new.power, old.power),
    )


def solve(block: Task, backend: Backend, options: Options) -> list[Solution]:
    """Run Algorithm 2, and report each realisation's best point, or why it has none."""
    run = algorithm_2(block, backend, options, starting_point(block, options))
    has_no_start = run.iterations == 0
    explained: dict[Task, Solution] = {}
    if has_no_start.any():
        stuck, start = block.select(has_no_start, run.best)
        explained = dict(zip(stuck.tasks, explain_no_start(stuck, backend, start)))
    if options.initial_point == "feasible":
        for task, why in explained.items():
            if why.status is not Status.INFEASIBLE:
                explained[task] = from_a_feasible_start(task, backend, options) or why

    candidates = block.judge(run.best, STEP_TOLERANCE)
    details = (
        block.each(array.tolist()) for array in (run.history, run.iterations, run.unconverged)
    )
    return [
        explained.get(task) or task.report(best, history=history[:count], unconverged=reason)
        for task, best, history, count, reason in zip(block.tasks, candidates, *details)
    ]


def from_a_feasible_start(task: Task, backend: Backend, options: Options) -> Solution | None:
    """Algorithm 2 on one realisation from another start, or None if no start is feasible."""
    if not (found := feasible_start(task, backend, options)):
        return None
    task, start = found  # the task may have other beams now
    run = algorithm_2(task, backend, options, start)
    if run.iterations == 0:  # the start is all but the only feasible point
        return task.report(start)
    history = run.history[: run.iterations].tolist()
    return task.report(run.best, history=history, unconverged=run.unconverged.item())


def explain_no_start(block: Task, backend: Backend, start: Allocation) -> list[Solution]:
    """Tell apart three reasons why the first time step gave no feasible point."""
    is_infeasible, falls_short = proven_infeasible(block, backend), np.zeros(block.shape, bool)
    if (needs := feasibility_program(time_program(block, start))).weight.any():
        share = backend.solve_time(needs)
        falls_short = np.equal(share.outcome, Outcome.OPTIMAL) & np.less(share.value, 1)

    def explained(task: Task, is_infeasible: bool, falls_short: bool) -> Solution:
        if is_infeasible:
            return task.infeasible()
        if falls_short:
            return task.unsolved(Status.NO_START, "no slot times make the starting point feasible")
        return task.unsolved(Status.FAILED, "the solver stalled in the first time step")

    return list(map(explained, block.tasks, block.each(is_infeasible), block.each(falls_short)))
