"""A grid over the reflection coefficients, refined around its best point."""

import math
from itertools import product

import numpy as np

from fabcn.model.evaluator import Allocation
from fabcn.solvers.cells import Cells
from fabcn.solvers.options import Options
from fabcn.solvers.program import Backend
from fabcn.solvers.search.feasibility import proven_infeasible
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.solution import Solution, Status, Task

RESOLUTION = 5e-3  # the last grid's spacing, relative to its largest coefficient


def solve(task: Task, backend: Backend, options: Options) -> Solution:
    """The best point found. At each, (11) is solved for times and powers, then polished by (19)."""
    if proven_infeasible(task, backend):
        return task.infeasible()

    low, high = np.zeros(task.problem.devices), np.ones(task.problem.devices)
    best: list[tuple[float, Allocation]] = []
    history: list[float] = []
    while True:
        axes, spacing = np.linspace(low, high, options.grid_points, retstep=True)
        grid = np.array(list(product(*axes.T)))
        found = [Relaxed(task, backend, Cells.box(alpha, alpha)).candidate() for alpha in grid]
        best = [max(best + found, key=lambda pair: pair[0])]
        value, point = best[0]
        if value == -math.inf:
            return task.unsolved(Status.FAILED, "the solver found no feasible grid point")
        history.append(value)
        if spacing.max() <= RESOLUTION * max(high.max(), 1e-9):
            return task.report(point, history=history)
        low, high = (point.reflection - spacing).clip(0), (point.reflection + spacing).clip(0, 1)
