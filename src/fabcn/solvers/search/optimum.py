"""The search for the optimum: what it does with each region of the branch and bound."""

from __future__ import annotations

import math
from itertools import count
from operator import attrgetter

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import concentrated, minorant, most_input, whole_range
from fabcn.solvers.program import Backend, Outcome, Program, feasibility_program
from fabcn.solvers.relaxation import Guess, Region
from fabcn.solvers.search.branch_and_bound import Finding, Limits, Result, maximise
from fabcn.solvers.search.certificate import Tangents, upper_bound
from fabcn.solvers.search.convex_harvester import AlongTangents, has_convex_harvester, tightened
from fabcn.solvers.search.losses import losses_of
from fabcn.solvers.search.refinement import refine
from fabcn.solvers.search.relaxed import Relaxed, solve_relaxation
from fabcn.solvers.search.root import ceiling, root_cells
from fabcn.solvers.task import Candidate, Task, by_value

EASINGS = (1e-7, 1e-5)  # of the requirements, tried in turn where a solver stalls
MARGIN = 1e-5  # on each requirement, where a solver's last error has broken one
NODE_SIZE = 200  # a relaxation of this size takes the solver about as long as a whole small node
CURVE_ROWS = 120  # and so do this many rows of curves
# A second solve wins back a part of what merging loses. It is tried if the losses are below
HOPEFUL_GAPS = 10  # this many gaps at the root, where the branches will find better points anyway,
HOPEFUL_EXCESS = 1.5  # and elsewhere below this many times the bound's excess over the cutoff.


def search(
    task: Task,
    backend: Backend,
    limits: Limits,
    to_beat: float = -math.inf,
    root: Relaxed | None = None,
) -> Result[Candidate]:
    """The best allocation of one realisation, and a bound.

    Args:
        task, backend: What to solve, and with what.
        limits: When to stop.
        to_beat: A value that is known to be reached. Regions below it are not searched.
        root: The first relaxation, if it is solved already.
    """
    everything = Region(root_cells(task), whole_range(task))

    def look(region: Region, inherited: float, incumbent: float) -> Finding[Region, Candidate]:
        is_root = region is everything
        incumbent = max(incumbent, to_beat)
        tries = solved(task, backend, region, limits.cutoff(inherited), root if is_root else None)
        relaxed, solves = min(tries, key=attrgetter("bound")), len(tries)
        if isinstance(relaxed, AlongTangents):
            tight, more = tightened(relaxed, limits, limits.cutoff(incumbent))
            if tight is None:
                nodes = (solves + more) * node_count(relaxed.program)
                return Finding(inherited, -math.inf, None, [relaxed.with_envelopes()], nodes=nodes)
            relaxed, solves = tight, solves + more
        return examine(relaxed, solves, limits, incumbent, is_root)

    return maximise(look, everything, limits)


def search_block(block: Task, backend: Backend, limits: list[Limits]) -> list[Result[Candidate]]:
    """`search` for each realisation. Most need only their first relaxation, which they share."""
    roots = solve_relaxation(block, backend, root_cells(block))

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
    relaxed: Relaxed, solves: int, limits: Limits, incumbent: float, is_root: bool
) -> Finding[Region, Candidate]:
    """Bound a region and look for a better allocation in it. Do no more than the gap needs.

    Its relaxation has taken this many `solves`, and `incumbent` is the best value so far.
    """
    # 1. The bound.
    bound, nodes = relaxed.bound, solves * node_count(relaxed.program)
    may_be_infeasible = relaxed.answer.outcome is not Outcome.OPTIMAL and bound > -math.inf
    assert not (may_be_infeasible and isinstance(relaxed, AlongTangents)), "it needs its envelopes"
    if may_be_infeasible and refuted(relaxed.program, relaxed.backend):
        bound = -math.inf
    if bound <= limits.cutoff(incumbent):
        return Finding(bound, -math.inf, None, (), bound, nodes)

    def cutoff() -> float:
        return limits.cutoff(max(best.value, incumbent))

    def finding(parts: list[Region]) -> Finding[Region, Candidate]:
        return Finding(bound, best.value, best, parts, cutoff(), nodes)

    # 2. The allocation that merging gives.
    best = relaxed.candidate(enough=bound - limits.gap * abs(bound) / 2)
    if bound <= cutoff():
        return finding([])
    bound = min(bound, ceiling(relaxed.task))
    if bound > cutoff() and is_root and relaxed.program.right.max() <= 0:
        best = max(best, idle(relaxed), key=by_value)
    if bound <= cutoff():
        return finding([])

    # 3. The best allocation at the merged coefficients.
    losses = losses_of(relaxed, cutoff())
    if is_root:
        hopeful = HOPEFUL_GAPS * limits.gap * abs(bound) * relaxed.objective_price
    else:
        hopeful = HOPEFUL_EXCESS * losses.excess
    if cutoff() == -math.inf or losses.total < hopeful:
        best = max(best, at_merged_reflection(relaxed), key=by_value)
        nodes += relaxed.program.curve_rows / CURVE_ROWS  # which it has to build again
    if bound <= cutoff():
        return finding([])

    # 4. Smaller regions, or the same with a better relaxation.
    if is_root and losses.of_curves.any() and has_convex_harvester(relaxed.task):
        guess = Guess(relaxed.program.slot, relaxed.program.reflection, relaxed.answer.power)
        return finding([Region(relaxed.cells, {}, guess)])
    parts = refine(relaxed, losses, cutoff())
    if parts is None and isinstance(relaxed, AlongTangents):
        parts = [relaxed.with_envelopes()]
    if parts is None:  # so its bound stays
        return finding([])._replace(cutoff=bound)
    return finding(parts)


def solved(
    task: Task, backend: Backend, region: Region, expected: float, known: Relaxed | None = None
) -> list[Relaxed]:
    """The region's relaxation, and others if it stalls or its bound is above the expected one."""
    tries = [known or relax(task, backend, region)]
    for ease in EASINGS:  # a solver stalls where next to no point is feasible, so give it room
        if tries[-1].answer.outcome is not Outcome.STALLED:
            break
        tries.append(relax(task, backend, region, ease))
    # Smaller cells never loosen one logarithm, so three were the wrong guess.
    is_loose = expected < math.inf and min(relaxed.bound for relaxed in tries) > expected
    if is_loose and tries[0].program.narrow_cells.size:
        tries.append(relax(task, backend, region, pooled=True))
    return tries


def relax(
    task: Task, backend: Backend, region: Region, ease: float = 0.0, pooled: bool = False
) -> Relaxed:
    """`solve_relaxation`, or along tangents if the region has a guess."""
    if region.guess is not None:
        return AlongTangents(task, backend, region, ease, pooled)
    return solve_relaxation(task, backend, region.cells, region.curves, ease, pooled)


def node_count(program: Program) -> float:
    """A large relaxation counts as several nodes, so that `max_nodes` also caps the time."""
    sub_slots, forms, subcarriers = program.linear.gain.shape
    width = 1 + min(subcarriers, 128) / 100  # beyond that, a larger problem may take longer
    size = sub_slots * (forms + 1) * width
    return max(1, 0.5 + size / NODE_SIZE + program.curve_rows / CURVE_ROWS)


def idle(relaxed: Relaxed) -> Candidate:
    """No slot has any time. Where nothing is required, that can be best, or all that there is."""
    point = relaxed.allocation(relaxed.reflection)
    return relaxed.judge(point._replace(time=0 * point.time, power=0 * point.power))[0]


def at_merged_reflection(relaxed: Relaxed) -> Candidate:
    """The best allocation in the `merged_region`, where the problem is convex."""
    task, backend, region = relaxed.task, relaxed.backend, merged_region(relaxed)
    tries = solved(task, backend, region, math.inf)
    best = max((each.candidate() for each in tries), key=by_value)
    if best.value == -math.inf and tries[0].answer.outcome is Outcome.OPTIMAL:
        return relax(task, backend, region, ease=-MARGIN).candidate()
    return best


def merged_region(relaxed: Relaxed) -> Region:
    """The merged coefficients alone, with curves that touch the harvester's from below."""
    cells, task = Cells.box(relaxed.reflection, relaxed.reflection), relaxed.task
    if not relaxed.curves:
        return relaxed.part(cells, {})
    inputs = concentrated(task, relaxed.curves, relaxed.merged[0], relaxed.inputs)
    most = most_input(task)
    curves = {
        place: minorant(curve.harvester, inputs[place], most[place])
        for place, curve in relaxed.curves.items()
    }
    return relaxed.part(cells, curves)


def refuted(program: Program, backend: Backend) -> Array:
    """Whether the multipliers of its `feasibility_program` prove that it has no feasible point.

    For a block, there is an answer for each realisation.
    """
    if not (needs := feasibility_program(program)).weight.any():
        return np.zeros(program.block_shape, bool)
    answer = backend.solve(needs)
    multipliers = answer.multipliers.copy()
    multipliers[..., program.layout.rows["objective"]] = 0
    without_ratio = program._replace(circuit_power=None)
    return np.equal(upper_bound(without_ratio, multipliers, Tangents.at(program, answer)), -np.inf)
