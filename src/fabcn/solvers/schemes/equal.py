"""The equal benchmarks: equal times and powers, and one common reflection coefficient."""

import math

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.limits import FEASIBILITY_TOLERANCE
from fabcn.solvers.formulation import rows_of
from fabcn.solvers.options import Options
from fabcn.solvers.reflection import energy_limit, last_feasible, legacy_surplus
from fabcn.solvers.solution import Solution, Status
from fabcn.solvers.task import MATCHED, Candidate, Task, joined

GRID, ZOOMS = 17, 7  # each zoom makes the grid eight times as fine
GRID_TOLERANCE = 1e-9  # the violation that a point of the grid may have


def solve(block: Task, _: Options) -> list[Solution]:
    """The paper's benchmark. At P_ave on every subcarrier it spends 1/M of the power budget."""
    problem = block.problem
    return _at_power(block, problem.total_power / (problem.devices * problem.subcarriers))


def solve_at_full_power(block: Task, _: Options) -> list[Solution]:
    """The same with the whole budget."""
    return _at_power(block, block.problem.total_power / block.problem.subcarriers)


def _at_power(block: Task, level: float) -> list[Solution]:
    """The largest coefficient that E_min and D allow, which is best for built-in objectives.

    Each subcarrier gets the power `level`, in W, as far as its limits allow.
    """
    problem, rows = block.problem, rows_of(block)
    low, high = rows.low * problem.highest_power, rows.high * problem.highest_power
    time = np.full((*block.shape, block.slots), 1 / block.slots)
    power = np.full((*block.shape, *low.shape), np.clip(level, low, high))
    most = energy_limit(block, time, power).min(axis=-1)

    def allocation(share: Array) -> Allocation:
        common = (share * most)[..., None]
        return Allocation(time, np.full((*block.shape, problem.devices), common), power)

    everywhere = np.ones(block.shape, bool)
    share = last_feasible(lambda share: legacy_surplus(block, allocation(share)), everywhere)
    found = block.judge(allocation(share), FEASIBILITY_TOLERANCE)
    if problem.has_functions or problem.reflection_levels is not None:
        found = [_best_common(block, found[0])]
    reason, note = "no common coefficient meets ", MATCHED * block.settles_for_matched
    return [
        task.report(best)
        if best.value > -math.inf
        else task.unsolved(Status.INFEASIBLE, joined(reason + best.found.tightest, note))
        for task, best in zip(block.tasks, found)
    ]


def _best_common(task: Task, largest: Candidate) -> Candidate:
    """Where a smaller coefficient may be better or needed, try the levels, or ever finer grids."""
    time, _, power = largest.point

    def best_of(common: Array) -> Candidate:
        copies = Task.block([task] * len(common))
        points = [Allocation(time, np.full(len(time), value), power) for value in common]
        return max(copies.judge(copies.stacked(points), GRID_TOLERANCE), key=merit)

    def merit(found: Candidate) -> tuple[float, ...]:
        return found.value, -found.found.violation, found.point.reflection[0]

    if (levels := task.problem.reflection_levels) is not None:
        return best_of(levels)
    best, top = largest, largest.point.reflection[0]
    if best.value > -math.inf and not callable(task.problem.objective):
        return best
    centre = reach = top / 2
    for _ in range(ZOOMS):
        grid = np.linspace(centre - reach, centre + reach, GRID).clip(0, top)
        best = max(best, best_of(grid), key=merit)
        centre, reach = best.point.reflection[0], 2 * reach / (GRID - 1)
    return best
