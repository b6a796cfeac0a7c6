"""Algorithm 2: block coordinate descent over times, reflection coefficients and powers."""

import math
import time
from collections.abc import Callable, Generator, Sequence

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.evaluator import sums
from fabcn.solvers.options import Options
from fabcn.solvers.program import Backend, Outcome, Program, TimeProgram, eased, reach
from fabcn.solvers.reflection import best_reflection
from fabcn.solvers.reflection_for_sum import better_reflection
from fabcn.solvers.relaxation import fixed_reflection
from fabcn.solvers.schemes.lockstep import in_lockstep
from fabcn.solvers.search.feasibility import proven_infeasible
from fabcn.solvers.solution import Solution, Status
from fabcn.solvers.task import Candidate, Task

STEP_TOLERANCE = 1e-7  # the violation that a step may leave; a tenth of what the evaluator allows
TIE = 1e-6  # a step that loses less is a tie, and rounding must not decide whether it is taken

Proposal = tuple[Allocation | Candidate, Outcome]
Proposals = list[Proposal]  # one for each realisation of a block
Step = Callable[[Task, Backend, Allocation], Proposals]


def solve(block: Task, backend: Backend, options: Options) -> list[Solution]:
    """Run Algorithm 2, or its analogue for half duplex or a throughput profile."""
    runs = {task: algorithm_2(task, backend, options) for task in block.tasks}
    found = in_lockstep(block, backend, runs)
    if stuck := [task for task in runs if found[task] is None]:
        found |= zip(stuck, explain_no_start(Task.block(stuck), backend, options))
    return [found[task] for task in runs]


def algorithm_2(
    task: Task, backend: Backend, options: Options
) -> Generator[tuple[Step, Allocation], Proposal, Solution | None]:
    """`yield` has a step taken, together with the same step of the block's other realisations."""
    point = starting_point(task, options)
    best, value = None, -math.inf  # the starting point may be infeasible, so it does not count
    history: list[float] = []
    deadline = options.deadline()
    while True:
        stalled = []
        for step in (time_step, reflection_step, power_step):
            proposed, outcome = yield step, point
            if isinstance(proposed, Allocation):
                point = proposed  # it is judged with the next step, which can only improve on it
                continue
            if step is power_step and (outcome is not Outcome.OPTIMAL or proposed.value < 0):
                [before] = task.judge(point, STEP_TOLERANCE)  # unless that step goes wrong
                best, value = (before, before.value) if before.value > value else (best, value)
            if proposed.value == value == -math.inf:
                return None  # it has no start
            # In exact arithmetic every step is feasible and no worse. Take only those that are.
            if proposed.value >= value * (1 - TIE):
                point = proposed.point
            elif outcome is Outcome.STALLED:
                stalled.append(step.__name__)
            if proposed.value > value:
                best, value = proposed, proposed.value
        assert best is not None
        history.append(value)
        if len(history) > 1 and history[-1] - history[-2] < tolerance(task, options):
            message = f"the solver stalled in {stalled[0]}" if stalled else ""
            return task.report(best, history=history, unconverged=message)
        if len(history) >= options.max_iterations:
            return task.report(best, history=history, unconverged="stopped at max_iterations")
        if time.monotonic() > deadline:
            return task.report(best, history=history, unconverged="stopped at time_limit")


def tolerance(task: Task, options: Options) -> float:
    """The paper's epsilon is per hertz, also where rates are in bit/s."""
    problem = task.problem
    return options.tolerance * ((problem.rate_unit == "bit/s" and problem.symbol_rate) or 1)


def starting_point(task: Task, options: Options) -> Allocation:
    """Line 1: equal times, one reflection coefficient and equal powers."""
    problem = task.problem
    shares = task.slots if options.half_duplex_start == "slots" else problem.devices
    power = np.minimum(problem.total_power / (shares * problem.subcarriers), problem.peak_powers)
    return Allocation(
        np.full(task.slots, 1 / task.slots),
        np.minimum(options.initial_reflection, problem.max_reflection),
        np.full((task.slots, problem.subcarriers), power),
    )


def time_step(block: Task, backend: Backend, point: Allocation) -> Proposals:
    """Line 3."""
    answer = backend.solve_time(time_program(block, point))
    points, outcomes = block.points(point._replace(time=answer.time)), [*block.each(answer.outcome)]
    for place, (task, own) in enumerate(zip(block.tasks, points)):
        if outcomes[place] is Outcome.STALLED:  # the other steps can leave a single feasible point
            again = backend.solve_time(eased(time_program(task, own), STEP_TOLERANCE / 4))
            points[place], outcomes[place] = own._replace(time=again.time), again.outcome
    is_sure = [outcome is Outcome.OPTIMAL for outcome in outcomes]
    return list(zip(judged_unless(is_sure, block, points), outcomes))


def reflection_step(block: Task, backend: Backend, point: Allocation) -> Proposals:
    """Line 4. Where no coefficient falls, no rate does."""
    before = point.reflection
    if block.problem.objective == "sum":
        each = zip(block.tasks, block.points(point))
        point = block.stacked([better_reflection(task, backend, own) for task, own in each])
    point = best_reflection(block, point)
    is_sure = block.each((point.reflection - (1 - TIE) * before).min(axis=-1) >= 0)
    return [(own, Outcome.OPTIMAL) for own in judged_unless(is_sure, block, block.points(point))]


def power_step(block: Task, backend: Backend, point: Allocation) -> Proposals:
    """Line 5."""
    answer = backend.solve(power_program(block, point))
    proposal = point._replace(power=answer.power * block.problem.highest_power)
    return list(zip(block.judge(proposal, STEP_TOLERANCE), block.each(answer.outcome)))


def judged_unless(
    is_sure: Sequence[bool], block: Task, points: list[Allocation]
) -> Sequence[Allocation | Candidate]:
    """A point that is sure to be feasible, and no worse than the last, stays as it is."""
    if all(is_sure):
        return points
    judged = block.judge(block.stacked(points), STEP_TOLERANCE)
    return [found.point if sure else found for sure, found in zip(is_sure, judged)]


def time_program(task: Task, point: Allocation) -> TimeProgram:
    """Problem (18)."""
    exact = fixed_reflection(task, point.reflection)
    yields = exact.yields(point.power / task.problem.highest_power)
    per_time = (yields[..., None, :] @ exact.ledger)[..., 0, :].swapaxes(-1, -2)
    return TimeProgram(per_time, exact.floor, exact.weight, exact.size)


def power_program(task: Task, point: Allocation) -> Program:
    """Problem (23), with each legacy rate replaced by its lower bound (22) around `point`."""
    exact = fixed_reflection(task, point.reflection)
    if task.half_duplex or not any(task.problem.min_legacy_rates.tolist()):
        return exact._replace(time=point.time)
    # The rate is ln(1 + (h + b) p) - ln(1 + b p). The second term gives way to its tangent.
    b, p = exact.interference, point.power / task.problem.highest_power
    heard = b * p
    slope = b / (1.0 + heard)
    serves = exact.serves * np.sign(task.problem.min_legacy_rates)[:, None]
    constant = np.vecdot(sums(serves, np.log1p(heard) - slope * p), point.time[..., None, :])
    floor = np.full((*constant.shape[:-1], len(exact.floor)), exact.floor)
    floor[..., exact.layout.rows["min_legacy_rate"]] += constant
    return exact._replace(
        time=point.time,
        floor=floor,
        serves=serves,
        signal=exact.signal + b,
        interference=np.zeros(b.shape),
        drag=slope,
    )


def explain_no_start(block: Task, backend: Backend, options: Options) -> list[Solution]:
    """Tell apart three reasons why the first time step gave no feasible point."""
    start = block.stacked([starting_point(block, options)] * len(block.tasks))
    needs = reach(time_program(block, start))
    falls_short = [False] * len(block.tasks)
    if needs.weight.any():
        share = backend.solve_time(needs)
        each = zip(block.each(share.outcome), block.each(share.value))
        falls_short = [outcome is Outcome.OPTIMAL and value < 1 for outcome, value in each]

    def explained(task: Task, is_infeasible: bool, is_short: bool) -> Solution:
        if is_infeasible:
            return task.infeasible()
        if is_short:
            return task.unsolved(Status.NO_START, "no slot times make the starting point feasible")
        return task.unsolved(Status.FAILED, "the solver stalled in the first time step")

    infeasible = block.each(proven_infeasible(block, backend))
    return list(map(explained, block.tasks, infeasible, falls_short))
