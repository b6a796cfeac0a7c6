"""The search for the optimum: what it does with each region."""

import math
from functools import partial
from operator import attrgetter

import numpy as np

from fabcn.model.evaluator import objective
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import minorant, most_input, whole_range
from fabcn.solvers.program import Backend, Outcome, Program, reach
from fabcn.solvers.search.branch_and_bound import Finding, Limits, Result, maximise
from fabcn.solvers.search.certificate import upper_bound
from fabcn.solvers.search.costs import costs
from fabcn.solvers.search.refinement import Region, refine
from fabcn.solvers.search.relaxed import Relaxed, tangents_at
from fabcn.solvers.solution import Candidate, Task

EASINGS = (1e-7, 1e-5)
NODE_SIZE = 200  # a relaxation of this size takes the solver about as long as a whole small node


def search(task: Task, backend: Backend, limits: Limits) -> Result[Candidate]:
    problem = task.problem
    # A device that needs no rate does best to reflect nothing.
    active = np.sign(task.weights + problem.min_device_rate)
    root = Region(Cells.box(np.zeros(problem.devices), active), whole_range(problem, task.slots))
    return maximise(partial(examine, task, backend, limits.gap), root, limits)


def examine(
    task: Task, backend: Backend, gap: float, region: Region, inherited: float, incumbent: float
) -> Finding[Region, Candidate]:
    """Bound the region and look for a better allocation in it. Do no more than the gap needs."""
    tries = solved(task, backend, region, inherited * (1 + gap))
    relaxed = min(tries, key=attrgetter("bound"))
    bound, nodes = relaxed.bound, len(tries) * node_count(relaxed.program)
    doubtful = relaxed.answer.outcome is not Outcome.OPTIMAL and bound > -math.inf
    if doubtful and refuted(relaxed.program, backend):
        bound = -math.inf
    if bound <= incumbent * (1 + gap):
        return Finding(bound, -math.inf, None, (), bound, nodes)

    def cutoff() -> float:
        return max(best.value, incumbent) * (1 + gap)

    best = merged = relaxed.candidate()
    if bound > cutoff():
        bound = min(bound, ceiling(task))
    parts: list[Region] = []
    if bound > cutoff():
        cost = costs(relaxed, cutoff())
        # A second solve seldom wins back more than half of what merging loses.
        if incumbent == -math.inf or cost.total < 2 * cost.excess:
            best = max(merged, restricted(relaxed, backend), key=attrgetter("value"))
        if bound > cutoff():
            parts = refine(relaxed, cost, merged.point.reflection, cutoff())
    return Finding(bound, best.value, best, parts, cutoff(), nodes)


def solved(task: Task, backend: Backend, region: Region, expected: float) -> list[Relaxed]:
    """The region's relaxation, and others if it stalls or its bound is above the expected one."""
    tries = [Relaxed(task, backend, *region)]
    for ease in EASINGS:  # a solver stalls where next to no point is feasible, so give it room
        if tries[-1].answer.outcome is not Outcome.STALLED:
            break
        tries.append(Relaxed(task, backend, *region, ease))
    # Smaller cells never loosen one logarithm, so three were the wrong guess.
    if min(relaxed.bound for relaxed in tries) > expected and tries[0].program.narrow_cells.size:
        tries.append(Relaxed(task, backend, *region, pooled=True))
    return tries


def node_count(program: Program) -> float:
    """A large relaxation counts as several nodes, so that `max_nodes` also caps the time."""
    sub_slots, subcarriers = program.signal.shape
    width = 1 + min(subcarriers, 128) / 100  # beyond that, a larger problem may take longer
    return max(1, 0.5 + sub_slots * (len(program.harvest) + 2) * width / NODE_SIZE)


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
