"""The certified global optimum: branch and bound over the reflection coefficients alone."""

import math
from functools import partial

import numpy as np

from fabcn.model.evaluator import Allocation, objective
from fabcn.solvers.cells import Cells
from fabcn.solvers.options import Options
from fabcn.solvers.program import Backend, Outcome
from fabcn.solvers.search.branch_and_bound import Finding, maximise
from fabcn.solvers.search.feasibility import refuted
from fabcn.solvers.search.refinement import refine
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.solution import Solution, Status, Task

CELLS_PER_NODE = (
    8  # per device. A larger relaxation counts as several nodes, so the limit caps time
)


def solve(task: Task, backend: Backend, options: Options) -> Solution:
    """A feasible allocation within `options.gap` of a proven bound, or a proof that none exists."""
    # A device without weight does best to reflect nothing.
    root = Cells.box(np.zeros(task.problem.devices), (task.weights > 0).astype(float))
    gap = 0.999 * options.gap  # so that it holds however a reader rounds
    search = partial(examine, task, backend, gap)
    point, bound, history = maximise(search, root, gap, options.max_nodes)
    if point is None and bound == -math.inf:
        return task.infeasible()
    if point is None:
        return task.unsolved(Status.FAILED, "found neither a feasible point nor a proof of none")
    closed = bound <= history[-1] * (1 + options.gap)
    return task.report(
        point,
        history=[max(value, 0.0) for value in history],
        upper_bound=max(bound, history[-1]),
        unconverged="" if closed else f"the gap is still open after {len(history)} nodes",
    )


def examine(
    task: Task, backend: Backend, gap: float, cells: Cells, incumbent: float
) -> Finding[Cells, Allocation]:
    """Bound the cells and look for a better allocation in them. Do no more than the gap needs."""
    relaxed = Relaxed(task, backend, cells)
    bound, value, point = min(relaxed.bound, ceiling(task)), -math.inf, None
    doubtful = relaxed.answer.outcome is not Outcome.OPTIMAL and bound > -math.inf
    if doubtful and refuted(relaxed.program, backend):
        bound = -math.inf

    def cutoff() -> float:
        return max(value, incumbent) * (1 + gap)

    if bound > cutoff():
        value, point = relaxed.candidate()
    if bound > cutoff():
        reflection, _ = relaxed.device_merging
        fixed = Relaxed(task, backend, Cells.box(reflection, reflection)).candidate()
        value, point = fixed if fixed[0] > value else (value, point)
    parts = refine(relaxed, cutoff()) if bound > cutoff() else []
    nodes = max(1, len(cells.device) / (CELLS_PER_NODE * task.problem.devices))
    return Finding(bound, value, point, parts, cutoff(), nodes)


def ceiling(task: Task) -> float:
    """The throughput if each device had the whole frame at peak power. Exact for a dead link."""
    problem = task.problem
    nats = np.log1p(problem.peak_power * problem.backscatter_gain.sum(axis=1))
    return objective(nats * problem.rate_per_nat, task.weights)
