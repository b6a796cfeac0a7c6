"""The search for the optimum over all beams: what it does with each node."""

import math
from dataclasses import replace
from functools import partial
from itertools import product

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import TINY, Array
from fabcn.model.limits import FEASIBILITY_TOLERANCE
from fabcn.solvers.beams.columns import Effort
from fabcn.solvers.beams.exposure import ExposureLimits
from fabcn.solvers.beams.links import OpenTask
from fabcn.solvers.beams.steerable import check_shares
from fabcn.solvers.beams.steered import Node, Steered, solve_over_beams
from fabcn.solvers.curves import whole_range
from fabcn.solvers.program import Backend, Outcome
from fabcn.solvers.relaxation import Region
from fabcn.solvers.search import optimum
from fabcn.solvers.search.branch_and_bound import Finding, Limits, Result, maximise
from fabcn.solvers.search.losses import losses_of
from fabcn.solvers.search.prices import around, held
from fabcn.solvers.search.refinement import refine
from fabcn.solvers.search.relaxed import solve_relaxation
from fabcn.solvers.search.root import ceiling, root_cells
from fabcn.solvers.task import Candidate, Task

ACCURACY = 1 / 3  # of the gap: how well a relaxation is solved
PRICE_ACCURACY = 1e-7  # multipliers are as accurate as about its square root
FIRST_ACCURACY = 10  # gaps, for the first relaxation until an allocation comes near it
NEAR = 3  # times that accuracy: how near it must come
MOST_STEPS = 4  # of the local search over exposures
FEW_NODES = 5  # of a search for given beams
MATCHED_NODES = 100  # of the first search, for matched beams


def from_matched(
    task: OpenTask, matched: Task, backend: Backend, limits: Limits, gap: float
) -> Result[Candidate]:
    """`search` to this gap, from the best allocation that a short search with matched beams finds.

    If that search might still do better afterwards, it is run again with its full `limits`.
    """
    # A user's rows over links are scaled otherwise once the beams are given, and a solver's last
    # digits with them. So this searches the very problem that `beams: matched` would pose.
    given = matched
    if task.posed.links:
        given = replace(matched, problem=replace(matched.problem, beams="matched"))

    def best_of(result: Result[Candidate]) -> Candidate | None:
        if result.point is None:
            return None
        [found] = matched.judge(result.point.point, FEASIBILITY_TOLERANCE)
        with_beams = found.point._replace(beams=matched.slot_beams)
        return found._replace(point=with_beams) if found.value > -math.inf else None

    short = limits._replace(max_nodes=min(limits.max_nodes, MATCHED_NODES))
    first = optimum.search(given, backend, short)
    result = search(task, backend, limits._replace(gap=gap), best_of(first))
    value = result.point.value if result.point else -math.inf
    is_cut_short = first.stopped_at == "max_nodes" and short.max_nodes < limits.max_nodes
    if not is_cut_short or first.bound <= value or limits.is_late:
        return result
    found = best_of(optimum.search(given, backend, limits))
    return result._replace(point=found) if found and found.value > value else result


def search(task: OpenTask, backend: Backend, limits: Limits, start: Candidate | None) -> Result:
    """The best allocation over all beams, and a bound. `start` is an allocation to beat."""
    check_shares(task)
    root = Node(Region(root_cells(task), whole_range(task)), ExposureLimits.none(task))
    return maximise(Search(task, backend, limits, start).examine, root, limits)


def for_prices(task: OpenTask, backend: Backend, best: Allocation) -> Steered:
    """`prices.linearised`, over all beams. At fixed exposures, mixing beams gains nothing."""
    reaches = task.problem.gains(task.half_duplex, best.beams).reflected * best.power
    exposure = reaches / (task.gains.reflected * task.problem.highest_power + TINY)
    node = Node(around(task, best), ExposureLimits.none(task).pinned(exposure))
    return solve_over_beams(
        task, backend, node, Effort(PRICE_ACCURACY), restricted=partial(held, task, best)
    )


class Search:
    """What the nodes of one branch and bound share: the best allocation so far."""

    def __init__(
        self, task: OpenTask, backend: Backend, limits: Limits, start: Candidate | None
    ) -> None:
        self.task, self.backend, self.limits, self.best = task, backend, limits, start
        self.accuracy = ACCURACY * limits.gap
        self.mixed = -math.inf  # the best value from mixing beams in a way that no branch prevents
        self.last_fixed: tuple[Steered, ...] = ()  # the latest relaxation at merged coefficients
        self.mixtures = 0  # the nodes so far at which mixing beams made most of the gap
        self.nodes = 0.0  # the work on the current node, as it counts against `max_nodes`

    @property
    def value(self) -> float:
        return self.best.value if self.best else -math.inf

    def just_above(self, value: float) -> float:
        """The highest bound that a relaxation of this value may have, at this accuracy."""
        return self.limits.cutoff(value, gap=2 * self.accuracy)

    @property
    def cutoff(self) -> float:
        """No branch lowers a bound below `mixed`, so the search does not try to."""
        return max(self.limits.cutoff(self.value), self.just_above(self.mixed))

    def examine(self, node: Node, inherited: float, _: float) -> Finding[Node, Candidate]:
        """Bound the node and look for a better allocation in it. Do no more than the gap needs."""
        self.nodes, is_root = 0.0, not node.near

        def bound() -> float:
            return min(relaxed.bound, inherited, ceiling(self.task))

        def finding(parts: list[Node] | None) -> Finding[Node, Candidate]:
            """With None, its bound stays. An empty list says that nothing is above the cutoff."""
            cutoff = bound() if parts is None else self.cutoff
            return Finding(bound(), self.value, self.best, parts or (), cutoff, self.nodes)

        # 1. The bound, and the best allocation for the merged beams.
        relaxed = self.first_relaxation(node) if is_root else self.relaxation(node, inherited)
        if not is_root and self.best is None and relaxed.bound > self.cutoff:
            self.search_for(relaxed.with_beams)
        relaxed = self.settled(node, relaxed)

        # 2. The best at its merged coefficients, unless the curves leave that no hope.
        halves = []
        if bound() > self.cutoff and not self.limits.is_late:
            if is_root or self.best is None or not is_hopeless(relaxed, self.cutoff):
                halves = self.at_merged_reflection(node._replace(near=(relaxed,)), relaxed)
            relaxed = self.settled(node, relaxed)
        if bound() <= self.cutoff:
            return finding(None)
        if self.limits.is_late:
            return finding([node._replace(near=(relaxed,))])

        # 3. Smaller nodes. Finer cells need no branch, so they come along with one on exposures.
        regions = refine(relaxed, losses_of(relaxed, self.cutoff), self.cutoff)
        if halves and (regions is None or len(regions) > 1):
            regions = [node.region]
        if regions is None:
            return finding(None)
        each = product(regions, halves or [node.limits])
        return finding([Node(region, limits, (relaxed,)) for region, limits in each])

    def first_relaxation(self, node: Node) -> Steered:
        """Solve it roughly. Only if an allocation comes near is more accuracy of any use."""
        effort = self.effort(-math.inf, math.inf, needs_bound=True)
        rough = FIRST_ACCURACY * self.limits.gap
        relaxed = self.relax(node, effort._replace(accuracy=rough))
        if relaxed.bound > self.cutoff:
            self.search_for(relaxed.with_beams)
        within_reach = self.limits.cutoff(self.value, gap=NEAR * rough)
        is_near = self.best is None or relaxed.answer.value < within_reach
        if is_near and relaxed.bound > self.cutoff and not self.limits.is_late:
            relaxed = self.further(node, relaxed, effort._replace(cutoff=self.cutoff))
            if relaxed.bound > self.cutoff:
                self.search_for(relaxed.with_beams)
        return relaxed

    def relaxation(self, node: Node, inherited: float) -> Steered:
        """That of any other node. Far above the cutoff it will be cut, and needs less accuracy."""
        most = math.inf if self.best is None else self.cutoff
        effort = self.effort(-math.inf, most, needs_bound=True)
        relaxed = self.relax(node, effort)
        is_loose = min(relaxed.answer.value, relaxed.bound) > self.limits.cutoff(inherited)
        if is_loose and relaxed.mixture.is_feasible and relaxed.steerable.ideal.narrow_cells.size:
            pooled = self.relax(node._replace(near=(relaxed,)), effort, pooled=True)
            return pooled if pooled.bound < relaxed.bound else relaxed
        return relaxed

    def settled(self, node: Node, relaxed: Steered) -> Steered:
        """Solve it further if the cutoff has risen past its value, and only its bound is above."""
        lacks_only_accuracy = max(relaxed.effort.cutoff, relaxed.answer.value) < self.cutoff
        if lacks_only_accuracy and relaxed.bound > self.cutoff and not self.limits.is_late:
            effort = self.effort(-math.inf, self.cutoff, needs_bound=True)
            return self.further(node, relaxed, effort)
        return relaxed

    def effort(self, least: float, most: float, needs_bound: bool) -> Effort:
        """That for a relaxation whose value matters most if it lies between these two."""
        return Effort(self.accuracy, self.cutoff, (least, most), self.limits.deadline, needs_bound)

    def relax(self, node: Node, effort: Effort, pooled: bool = False) -> Steered:
        relaxed = solve_over_beams(self.task, self.backend, node, effort, pooled)
        self.nodes += relaxed.generation.nodes
        return relaxed

    def further(self, node: Node, relaxed: Steered, effort: Effort) -> Steered:
        """Go on with the same columns, for as long as this effort asks."""
        nodes_before = relaxed.generation.nodes
        relaxed = Steered(self.task, node, relaxed.generation, effort)
        self.nodes += relaxed.generation.nodes - nodes_before
        return relaxed

    def at_merged_reflection(self, node: Node, relaxed: Steered) -> list[ExposureLimits]:
        """Find the beams again, at these coefficients and along curves below the true ones.

        What then remains above the best allocation comes from mixing beams. If that is most of the
        gap, return the halves of a branch on the exposures.
        """
        region = optimum.merged_region(relaxed)
        effort = self.effort(relaxed.answer.value, math.inf, needs_bound=False)
        fixed = self.relax(Node(region, node.limits, node.near + self.last_fixed), effort)
        self.last_fixed = (fixed,)
        if fixed.answer.outcome is not Outcome.OPTIMAL or fixed.answer.value <= self.value:
            return []

        # Turn the mixture into single beams, by ever dearer means, until that loses little.
        self.solve_for(fixed.with_beams, region)
        if self.is_out_of_reach(fixed, relaxed):
            self.solve_for(self.task.through(fixed.mixture.best_columns(1).beams[:, 0]), region)
        if not self.is_out_of_reach(fixed, relaxed):
            return []
        self.mixtures += 1
        variation, value = fixed.variation, fixed.answer.value
        halves = variation.halves(least_gain=self.accuracy * abs(value))
        if not halves or value - variation.gain_of_ranks > self.value:
            self.hold_exposures(Node(region, node.limits, (fixed,)), variation.rounded())
        is_due = self.mixtures.bit_count() == 1  # at the 1st, 2nd, 4th, 8th... such node
        if (is_due or not halves) and self.is_out_of_reach(fixed, relaxed):
            self.gather(fixed, region)

        if not self.is_out_of_reach(fixed, relaxed):
            return []
        if not halves:
            self.mixed = value
        return halves

    def is_out_of_reach(self, fixed: Steered, relaxed: Steered) -> bool:
        """Whether mixing beams gains over single ones, and over twice what mixing cells does."""
        value, reached = fixed.answer.value, max(self.value, self.mixed)
        by_beams, by_cells = value - reached, relaxed.answer.value - value
        return value > self.just_above(reached) and by_beams > 2 * by_cells

    def hold_exposures(self, node: Node, exposure: Array) -> None:
        """Look for a better allocation, with the interference priced as at these exposures, (S, N).

        Each step starts from the exposures that the one before has found, and so does no worse.
        """
        before = -math.inf
        for _ in range(MOST_STEPS):
            effort = self.effort(self.value, math.inf, needs_bound=False)
            steady = self.relax(node._replace(limits=node.limits.pinned(exposure)), effort)
            self.search_for(steady.with_beams)
            value = steady.answer.value
            least_gain = max(self.accuracy * abs(value) / 3, (self.value - value) / 2)
            if not steady.mixture.is_feasible or value - before < least_gain or self.limits.is_late:
                return
            node, exposure, before = node._replace(near=(steady,)), steady.variation.mean, value

    def gather(self, fixed: Steered, region: Region) -> None:
        """Look for a better allocation by drawing the columns together."""
        generation, nodes_before = fixed.generation, fixed.generation.nodes
        generation.gather()
        self.nodes += generation.nodes - nodes_before
        given = self.task.through(generation.mixture.beams(fixed.steerable.ideal.slot))
        self.solve_for(given, region)
        self.search_for(given)

    def solve_for(self, given: Task, region: Region) -> None:
        """Find the best allocation with these beams, in a region where the problem is convex."""
        relaxed = solve_relaxation(given, self.backend, region.cells, region.curves)
        self.nodes += optimum.node_count(relaxed.program)
        self.keep(relaxed.candidate(), given)

    def search_for(self, given: Task) -> None:
        """Look for a better allocation with these beams, in a few nodes."""
        if self.best and self.limits.is_late:
            return
        limits = self.limits._replace(gap=self.accuracy, max_nodes=FEW_NODES)
        result = optimum.search(given, self.backend, limits, self.value)
        self.nodes += result.nodes
        self.keep(result.point, given)

    def keep(self, found: Candidate | None, given: Task) -> None:
        if found and found.value > self.value:
            self.best = found._replace(point=found.point._replace(beams=given.beams))


def is_hopeless(relaxed: Steered, cutoff: float) -> bool:
    """Whether the true curves lose more than merging does, and than the bound has to spare."""
    if not relaxed.curves:
        return False
    losses = losses_of(relaxed, cutoff)
    to_spare = optimum.HOPEFUL_EXCESS * losses.excess
    return losses.of_curves.sum() > max(to_spare, losses.of_slots.sum())
