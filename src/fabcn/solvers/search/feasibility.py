"""Whether D and E_min can be met at all. Reflecting nothing is best for both, so this is convex."""

import math

import numpy as np

from fabcn.solvers.program import Backend, Program, fixed_reflection, reach
from fabcn.solvers.search.certificate import upper_bound
from fabcn.solvers.solution import Task


def without_reflection(task: Task) -> Program:
    return fixed_reflection(task, np.zeros(task.problem.devices))


def proven_infeasible(task: Task, backend: Backend) -> bool:
    return refuted(without_reflection(task), backend)


def refuted(program: Program, backend: Backend) -> bool:
    """Whether the multipliers of `reach(program)` prove, by weak duality, that it is infeasible."""
    if program.floor.max() <= 0:
        return False
    multipliers = backend.solve(reach(program)).multipliers.copy()
    multipliers[: len(program.owns)] = 0
    return upper_bound(program, multipliers, np.zeros(program.pool[-1] + 1)) == -math.inf


def attainable_share(task: Task, backend: Backend) -> float:
    """The largest factor on D and every E_min at once that leaves the problem feasible."""
    program = reach(without_reflection(task))
    return backend.solve(program).value if program.weight.any() else math.inf
