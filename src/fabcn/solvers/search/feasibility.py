"""Whether the requirements can be met at all, and how much of them can."""

import math
from dataclasses import replace

import numpy as np

from fabcn.solvers.cells import Cells
from fabcn.solvers.program import Backend, Program, reach, relaxation
from fabcn.solvers.search.branch_and_bound import Limits
from fabcn.solvers.search.optimum import refuted, search
from fabcn.solvers.solution import Task

SHARE_ACCURACY = 1e-3  # relative, where the share takes a search
ANY_POINT = Limits(gap=1e300, max_nodes=300)


def most_lenient(task: Task) -> Program:
    """A program that is feasible whenever the task is.

    Reflecting nothing is best for D and E_min. So it is exact, unless a device needs a rate or a
    harvester is not concave.
    """
    problem = task.problem
    return relaxation(task, Cells.box(np.zeros(problem.devices), np.sign(problem.min_device_rate)))


def proven_infeasible(task: Task, backend: Backend) -> bool:
    return refuted(most_lenient(task), backend)


def attainable_share(task: Task, backend: Backend) -> float:
    """The largest factor on all requirements at once that leaves the problem feasible."""
    program = reach(most_lenient(task))
    high = backend.solve(program).value if program.weight.any() else math.inf
    if high == math.inf or not task.problem.extensions & {"harvester", "min_device_rate"}:
        return high
    low, share = 0.0, high * (1 - SHARE_ACCURACY / 2)  # the relaxation is often exact
    for _ in range(30):
        is_met = search(scaled(task, share), backend, ANY_POINT).point is not None
        low, high = (share, high) if is_met else (low, share)
        if high - low <= SHARE_ACCURACY * high:
            break
        share = (low + high) / 2
    return low


def scaled(task: Task, share: float) -> Task:
    names = "min_legacy_rate", "min_energy", "min_device_rate"
    needs = {name: max(share, 0) * getattr(task.problem, name) for name in names}
    return replace(task, problem=replace(task.problem, objective="sum", **needs))
