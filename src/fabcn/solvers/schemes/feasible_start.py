"""A start for Algorithm 2 where the paper's is not feasible. It never looks at the objective.

Reflecting less only helps the legacy users and the harvesters. So a problem that is feasible at all
is feasible without any reflection, and for fixed coefficients that is a convex question.
"""

from dataclasses import replace

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.limits import FEASIBILITY_TOLERANCE
from fabcn.solvers.options import Options
from fabcn.solvers.program import Backend, feasibility_program
from fabcn.solvers.relaxation import fixed_reflection
from fabcn.solvers.schemes import optimal
from fabcn.solvers.search.feasibility import scaled
from fabcn.solvers.task import Task

HALVINGS = 12  # of the initial reflection, before none at all is tried
MARGINS = (1.5, 1.2, 1.05, 1.01, 1.0)  # on the requirements, for which beams are sought in turn


def feasible_start(
    task: Task, backend: Backend, options: Options
) -> tuple[Task, Allocation] | None:
    """The task to go on with, and a feasible allocation of it. None if there is none."""
    if start := _with_most_reflection(task, backend, options):
        return task, start
    if not task.settles_for_matched:
        return None
    for margin in MARGINS:  # matched beams serve the legacy users too little
        if (beams := _feasible_beams(scaled(task, margin), backend, options)) is not None:
            steered = replace(task, beams=beams)
            if start := _with_most_reflection(steered, backend, options):
                return steered, start
    return None


def _with_most_reflection(task: Task, backend: Backend, options: Options) -> Allocation | None:
    """Halve the coefficients until the times and powers with the widest margin are feasible."""
    problem = task.problem
    first = np.minimum(options.initial_reflection, problem.max_reflection)
    for factor in [*0.5 ** np.arange(HALVINGS + 1), 0.0]:
        reflection = factor * first
        answer = backend.solve(feasibility_program(fixed_reflection(task, reflection)))
        start = Allocation(answer.time, reflection, answer.power * problem.highest_power)
        if task.assess(start).violation <= FEASIBILITY_TOLERANCE:
            return start
    return None


def _feasible_beams(task: Task, backend: Backend, options: Options) -> Array | None:
    """Any that meet the requirements. Where nobody reflects, all allocations are worth nothing."""
    silent = replace(task, problem=replace(task.problem, max_reflection=0.0))
    [found] = optimal.solve(silent, backend, options)
    return found.beams if found.has_allocation else None
