"""A grid over the reflection coefficients, refined around its best point.

It runs in full duplex, where the slots are the devices.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.solvers.cells import Cells
from fabcn.solvers.options import Options
from fabcn.solvers.program import Backend
from fabcn.solvers.search.feasibility import proven_infeasible
from fabcn.solvers.search.refinement import may_exceed
from fabcn.solvers.search.relaxed import Relaxed, solve_relaxation
from fabcn.solvers.solution import Solution, Status
from fabcn.solvers.task import Task

RESOLUTION = 5e-3  # the last grid's spacing, relative to its largest coefficient


class Best(NamedTuple):
    value: float = -math.inf
    point: Allocation | None = None


def solve(task: Task, backend: Backend, options: Options) -> Solution:
    """The best point found. At each, (11) is solved for times and powers, then polished by (19)."""
    if proven_infeasible(task, backend):
        return task.infeasible()

    low, high = np.zeros(task.problem.devices), np.ones(task.problem.devices)
    best, history = Best(), []
    while True:
        axes, spacing = np.linspace(low, high, options.grid_points, retstep=True, axis=1)
        best = best_on_grid(task, backend, axes, best)
        if best.point is None:
            return task.unsolved(Status.FAILED, "the solver found no feasible grid point")
        history.append(best.value)
        if spacing.max() <= RESOLUTION * max(high.max(), 1e-9):
            return task.report(best.point, history=history)
        centre = best.point.reflection
        low, high = (centre - spacing).clip(0), (centre + spacing).clip(0, 1)


def best_on_grid(task: Task, backend: Backend, axes: Array, best: Best) -> Best:
    """Improve on `best` with the grid of these coefficients, (M, points).

    A point is passed over only if weak duality proves that nothing between its neighbours is
    better; 0 and 1 are the neighbours beyond the grid's edges. The likeliest points come first, so
    that this holds for most of the others.
    """
    devices, points = np.arange(len(axes)), axes.shape[1]
    ends = np.column_stack([np.zeros(len(axes)), axes, np.ones(len(axes))])
    intervals = Cells(devices.repeat(points + 1), ends[:, :-1].ravel(), ends[:, 1:].ravel())
    whole = solve_relaxation(task, backend, intervals)
    grid = np.array(list(product(range(points), repeat=len(axes))))
    distance = abs(axes[devices, grid] - whole.reflection).sum(axis=1)

    promising = _promising(whole, best.value)
    for position in grid[distance.argsort(kind="stable")]:
        if promising[devices, position].all():
            alpha = axes[devices, position]
            found = solve_relaxation(task, backend, Cells.box(alpha, alpha)).candidate()
            if found.value > best.value:
                best, promising = Best(found.value, found.point), _promising(whole, found.value)
    return best


def _promising(whole: Relaxed, value: float) -> Array:
    """For each device's coefficients: whether an interval beside it may hold a better point."""
    devices = whole.task.problem.devices
    intervals = may_exceed(whole, value) if value > 0 else np.ones(len(whole.cells.slot), bool)
    intervals = intervals.reshape(devices, -1)
    return intervals[:, :-1] | intervals[:, 1:]
