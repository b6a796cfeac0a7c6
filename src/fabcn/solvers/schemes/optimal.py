"""The certified global optimum, by branch and bound over the few variables that are not convex."""

import math

from fabcn.solvers.options import Options
from fabcn.solvers.program import Backend
from fabcn.solvers.search.branch_and_bound import Limits
from fabcn.solvers.search.optimum import search
from fabcn.solvers.solution import Solution, Status, Task


def solve(task: Task, backend: Backend, options: Options) -> Solution:
    """A feasible allocation within `options.gap` of a proven bound, or a proof that none exists."""
    gap = 0.999 * options.gap  # so that it holds however a reader rounds
    limits = Limits(gap, options.max_nodes, options.deadline())
    point, bound, history, stopped_at = search(task, backend, limits)
    if point is None and bound == -math.inf:
        return task.infeasible()
    if point is None:
        reason = f"stopped at {stopped_at} with neither a feasible point nor a proof of none"
        return task.unsolved(Status.FAILED, reason)
    still_open = f"stopped at {stopped_at} with the gap still open, after {len(history)} nodes"
    return task.report(
        point,
        history=[max(value, 0.0) for value in history],
        upper_bound=max(bound, history[-1]),
        unconverged=still_open if bound > history[-1] * (1 + options.gap) else "",
    )
