"""The search for the optimum: what it does with each region."""

import math
from functools import partial

import numpy as np

from fabcn.model.evaluator import objective
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import minorant, most_input, whole_range
from fabcn.solvers.program import Backend, Outcome, Program, reach
from fabcn.solvers.search.branch_and_bound import Finding, Limits, Result, maximise
from fabcn.solvers.search.certificate import upper_bound
from fabcn.solvers.search.refinement import Region, refine
from fabcn.solvers.search.relaxed import Relaxed, tangents_at
from fabcn.solvers.solution import Candidate, Task

CELLS_PER_NODE = 8  # per device. A larger relaxation counts as several nodes, to cap the time


def search(task: Task, backend: Backend, limits: Limits) -> Result[Candidate]:
    problem = task.problem
    # A device that needs no rate does best to reflect nothing.
    active = np.sign(task.weights + problem.min_device_rate)
    root = Region(Cells.box(np.zeros(problem.devices), active), whole_range(problem, task.slots))
    return maximise(partial(examine, task, backend, limits.gap), root, limits)


def examine(
    task: Task, backend: Backend, gap: float, region: Region, incumbent: float
) -> Finding[Region, Candidate]:
    """Bound the region and look for a better allocation in it. Do no more than the gap needs."""
    relaxed = Relaxed(task, backend, *region)
    bound, value, point = relaxed.bound, -math.inf, None
    doubtful = relaxed.answer.outcome is not Outcome.OPTIMAL and bound > -math.inf
    if doubtful and refuted(relaxed.program, backend):
        bound = -math.inf

    def cutoff() -> float:
        return max(value, incumbent) * (1 + gap)

    if bound > cutoff():
        point = relaxed.candidate()
        value = point.value
    if bound > cutoff():
        bound = min(bound, ceiling(task))
    if bound > cutoff():
        fixed = restricted(relaxed, backend)
        if fixed.value > value:
            value, point = fixed.value, fixed
    parts = refine(relaxed, cutoff()) if bound > cutoff() else []
    nodes = max(1, len(region.cells.device) / (CELLS_PER_NODE * task.problem.devices))
    return Finding(bound, value, point, parts, cutoff(), nodes)


def restricted(relaxed: Relaxed, backend: Backend) -> Candidate:
    """The best allocation at the merged coefficients, along curves below the harvester's."""
    task, problem = relaxed.task, relaxed.task.problem
    reflection, curves = relaxed.reflection[-problem.devices :], {}
    if problem.harvester is not None:
        inputs, most = relaxed.inputs, most_input(problem)
        curves = {
            (slot, device): minorant(problem.harvester, inputs[slot, device], most[device])
            for slot, device in relaxed.curves
        }
    return Relaxed(task, backend, Cells.box(reflection, reflection), curves).candidate()


def refuted(program: Program, backend: Backend) -> bool:
    """Whether the multipliers of `reach(program)` prove, by weak duality, that it is infeasible."""
    if program.floor.max() <= 0:
        return False
    answer = backend.solve(reach(program))
    multipliers = answer.multipliers.copy()
    multipliers[program.layout.objective] = 0
    tangents = tangents_at(program, answer)
    return upper_bound(program._replace(circuit=None), multipliers, tangents) == -math.inf


def ceiling(task: Task) -> float:
    """The objective if each device had the whole frame at peak power. Exact for a dead link."""
    problem = task.problem
    if problem.objective == "energy_efficiency":  # no rate grows faster than at no power
        return float(problem.backscatter_gain.max() * problem.rate_per_nat)
    nats = np.log1p(problem.peak_power * problem.backscatter_gain.sum(axis=1))
    rates = nats * problem.rate_per_nat
    return objective(rates, task.weights) if problem.objective == "max_min" else float(rates.max())
