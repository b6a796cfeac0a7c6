"""The search for the optimum: what it does with each region."""

from __future__ import annotations

import math
from itertools import count
from operator import attrgetter

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import minorant, most_input, whole_range
from fabcn.solvers.program import Backend, Outcome, Program, reach
from fabcn.solvers.search.branch_and_bound import Finding, Limits, Result, maximise
from fabcn.solvers.search.certificate import upper_bound
from fabcn.solvers.search.costs import costs
from fabcn.solvers.search.refinement import Region, refine
from fabcn.solvers.search.relaxed import Relaxed, tangents_at
from fabcn.solvers.search.root import ceiling, root_cells
from fabcn.solvers.task import Candidate, Task, by_value

EASINGS = (1e-7, 1e-5)
MARGIN = 1e-5  # on each requirement, where a solver's last error has broken one
NODE_SIZE = 200  # a relaxation of this size takes the solver about as long as a whole small node


def search(
    task: Task,
    backend: Backend,
    limits: Limits,
    to_beat: float = -math.inf,
    root: Relaxed | None = None,
) -> Result[Candidate]:
    """`root` is the first relaxation, if it is solved already."""
    everything = Region(root_cells(task), whole_range(task))

    def look(region: Region, inherited: float, incumbent: float) -> Finding[Region, Candidate]:
        known = root if region is everything else None
        tries = solved(task, backend, region, limits.cutoff(inherited), known)
        return examine(tries, limits, max(incumbent, to_beat), is_root=region is everything)

    return maximise(look, everything, limits)


def search_block(block: Task, backend: Backend, limits: list[Limits]) -> list[Result[Candidate]]:
    """`search` for each realisation. Most need only their first relaxation, which they share."""
    roots = Relaxed(block, backend, root_cells(block))

    def result(place: int, outcome: Outcome, bound: float, own: Limits) -> Result[Candidate]:
        if outcome is Outcome.INFEASIBLE and bound == -math.inf:
            return Result(None, bound, [-math.inf])
        found = roots.fitted[place]
        if outcome is Outcome.OPTIMAL and -math.inf < bound <= own.cutoff(found.value):
            return Result(found, bound, [found.value])
        return search(block.tasks[place], backend, own, root=roots.member(place))

    outcomes, bounds = block.each(roots.answer.outcome), block.each(roots.bound)
    return list(map(result, count(), outcomes, bounds, limits))


def examine(
    tries: list[Relaxed], limits: Limits, incumbent: float, is_root: bool
) -> Finding[Region, Candidate]:
    """Bound a region and look for a better allocation in it. Do no more than the gap needs."""
    relaxed = min(tries, key=attrgetter("bound"))
    task, backend = relaxed.task, relaxed.backend
    bound, nodes = relaxed.bound, len(tries) * node_count(relaxed.program)
    doubtful = relaxed.answer.outcome is not Outcome.OPTIMAL and bound > -math.inf
    if doubtful and refuted(relaxed.program, backend):
        bound = -math.inf
    if bound <= limits.cutoff(incumbent):
        return Finding(bound, -math.inf, None, (), bound, nodes)

    def cutoff() -> float:
        return limits.cutoff(max(best.value, incumbent))

    best = relaxed.candidate(enough=bound - limits.gap * abs(bound) / 2)
    if bound <= (enough := cutoff()):
        return Finding(bound, best.value, best, (), enough, nodes)
    bound = min(bound, ceiling(task))
    if bound > cutoff() and is_root and relaxed.program.floor.max() <= 0:
        best = max(best, idle(relaxed), key=by_value)
    parts: list[Region] = []
    if bound > cutoff():
        cost = costs(relaxed, cutoff())
        # A second solve wins back a part of what merging loses. At the root, where the branches
        # will find better points anyway, it pays only if it may close the gap.
        hopeful = 10 * limits.gap * abs(bound) * relaxed.worth if is_root else 1.5 * cost.excess
        if cutoff() == -math.inf or cost.total < hopeful:
            best = max(best, restricted(relaxed, backend), key=by_value)
        if bound > cutoff():
            if (finer := refine(relaxed, cost, cutoff())) is None:  # so its bound stays
                return Finding(bound, best.value, best, (), bound, nodes)
            parts = finer
    return Finding(bound, best.value, best, parts, cutoff(), nodes)


def solved(
    task: Task, backend: Backend, region: Region, expected: float, known: Relaxed | None = None
) -> list[Relaxed]:
    """The region's relaxation, and others if it stalls or its bound is above the expected one."""
    tries = [known or Relaxed(task, backend, *region)]
    for ease in EASINGS:  # a solver stalls where next to no point is feasible, so give it room
        if tries[-1].answer.outcome is not Outcome.STALLED:
            break
        tries.append(Relaxed(task, backend, *region, ease))
    # Smaller cells never loosen one logarithm, so three were the wrong guess.
    is_loose = expected < math.inf and min(relaxed.bound for relaxed in tries) > expected
    if is_loose and tries[0].program.narrow_cells.size:
        tries.append(Relaxed(task, backend, *region, pooled=True))
    return tries


def node_count(program: Program) -> float:
    """A large relaxation counts as several nodes, so that `max_nodes` also caps the time."""
    sub_slots, forms, subcarriers = program.forms.shape
    width = 1 + min(subcarriers, 128) / 100  # beyond that, a larger problem may take longer
    return max(1, 0.5 + sub_slots * (forms + 1) * width / NODE_SIZE)


def idle(relaxed: Relaxed) -> Candidate:
    """No slot has any time. Where nothing is required, that can be best, or all that there is."""
    time, power = relaxed.times_and_watts
    nothing = Allocation(0 * time, relaxed.reflection, 0 * power)
    return relaxed.judge(nothing)[0]


def restricted(relaxed: Relaxed, backend: Backend) -> Candidate:
    """The best allocation at the merged coefficients, along curves below the harvester's."""
    region = merged_region(relaxed)
    tries = solved(relaxed.task, backend, region, math.inf)
    best = max((each.candidate() for each in tries), key=by_value)
    if best.value == -math.inf and tries[0].answer.outcome is Outcome.OPTIMAL:
        return Relaxed(relaxed.task, backend, *region, ease=-MARGIN).candidate()
    return best


def merged_region(relaxed: Relaxed) -> Region:
    """The merged coefficients alone, with curves that touch the harvester's from below."""
    curves = {
        place: minorant(curve.harvester, relaxed.inputs[place], most_input(relaxed.task)[place])
        for place, curve in relaxed.curves.items()
    }
    return Region(Cells.box(relaxed.reflection, relaxed.reflection), curves)


def refuted(program: Program, backend: Backend) -> Array:
    """Whether the multipliers of `reach(program)` prove, by weak duality, that it is infeasible."""
    if not (needs := reach(program)).weight.any():
        return np.zeros(program.signal.shape[:-2], bool)
    answer = backend.solve(needs)
    multipliers = answer.multipliers.copy()
    multipliers[..., program.layout.rows["objective"]] = 0
    tangents = tangents_at(program, answer)
    return np.equal(upper_bound(program._replace(circuit=None), multipliers, tangents), -np.inf)
