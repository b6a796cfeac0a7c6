"""Whether the requirements can be met at all, and how much of them can."""

import math
from dataclasses import replace

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.program import Backend, Program, feasibility_program
from fabcn.solvers.relaxation import relaxation
from fabcn.solvers.search.branch_and_bound import Limits
from fabcn.solvers.search.optimum import refuted, search
from fabcn.solvers.search.root import reflection_range
from fabcn.solvers.task import Task

SHARE_ACCURACY = 1e-3  # relative, where the share takes a search
MOST_BISECTIONS = 30
ANY_POINT = Limits(gap=1e300, max_nodes=300)


def most_lenient(task: Task) -> Program:
    """A program that is feasible whenever the task is.

    Reflecting the least is best for D and E_min. So it is exact, unless a device needs a rate, a
    harvester is not concave, or the user has rows.
    """
    problem, box = task.problem, reflection_range(task)
    may_need_more = (task.schedule.per_slot(problem.min_device_rate) > 0) | bool(
        problem.constraints
    )
    return relaxation(task, box._replace(high=np.where(may_need_more, box.high, box.low)))


def proven_infeasible(task: Task, backend: Backend) -> Array:
    """Whether one relaxation proves that nothing is feasible; for a block, for each member."""
    return refuted(most_lenient(task), backend)


def attainable_share(task: Task, backend: Backend) -> float:
    """The largest factor on all requirements at once that leaves the problem feasible.

    It is NaN under a user's own constraints, of which no share can be named.
    """
    if task.problem.constraints:
        return math.nan
    program = feasibility_program(most_lenient(task))
    high = backend.solve(program).value if program.weight.any() else math.inf
    if high == math.inf or not task.problem.extensions & {"harvester", "min_device_rate"}:
        return high
    low, share = 0.0, high * (1 - SHARE_ACCURACY / 2)  # the relaxation is often exact
    for _ in range(MOST_BISECTIONS):
        is_met = search(scaled(task, share), backend, ANY_POINT).point is not None
        low, high = (share, high) if is_met else (low, share)
        if high - low <= SHARE_ACCURACY * high:
            break
        share = (low + high) / 2
    return low


def scaled(task: Task, share: float) -> Task:
    """The task with this share of each requirement, and an objective that any point suits."""
    names = "min_legacy_rate", "min_energy", "min_device_rate"
    needs = {name: max(share, 0) * getattr(task.problem, name) for name in names}
    return replace(task, problem=replace(task.problem, objective="sum", weights=None, **needs))
