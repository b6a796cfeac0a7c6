"""The search for the optimum over all beams: what it does with each node."""

import math
from functools import partial

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import TINY
from fabcn.solvers.beams.columns import GATHERING, gathered
from fabcn.solvers.beams.links import OpenTask
from fabcn.solvers.beams.steerable import check_shares
from fabcn.solvers.beams.steered import Node, Steered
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

ACCURACY = 1 / 4  # of the gap: how well a relaxation is solved
PRICE_ACCURACY = 1e-7  # multipliers are as accurate as about its square root
FEW_NODES = 5  # of a search for given beams


def search(task: OpenTask, backend: Backend, limits: Limits, start: Candidate | None) -> Result:
    """The best allocation over all beams, and a bound. `start` is an allocation to beat."""
    check_shares(task)
    root = Node.of(task, Region(root_cells(task), whole_range(task)))
    return maximise(Search(task, backend, limits, start).examine, root, limits)


def for_prices(task: OpenTask, backend: Backend, best: Allocation) -> Steered:
    """`prices.linearised`, over all beams. At fixed exposures, mixing beams gains nothing."""
    reaches = task.problem.gains(task.half_duplex, best.beams).reflected * best.power
    exposure = reaches / (task.gains.reflected * task.problem.highest_power + TINY)
    node = Node(around(task, best), np.array([exposure, exposure]))
    return Steered(task, backend, node, PRICE_ACCURACY, restricted=partial(held, task, best))


class Search:
    """What the nodes of one branch and bound share: the best allocation so far."""

    def __init__(
        self, task: OpenTask, backend: Backend, limits: Limits, start: Candidate | None
    ) -> None:
        self.task, self.backend, self.limits, self.best = task, backend, limits, start
        self.accuracy = ACCURACY * limits.gap
        self.mixed = -math.inf  # the best value from mixing beams in a way that no branch prevents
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
        self.nodes = 0.0
        relaxed = self.relax(node)
        if relaxed.bound > self.limits.cutoff(inherited) and relaxed.program.narrow_cells.size:
            pooled = self.relax(node._replace(near=relaxed), pooled=True)
            relaxed = pooled if pooled.bound < relaxed.bound else relaxed
        bound, parts = min(relaxed.bound, inherited, ceiling(self.task)), None
        is_root = node.near is None
        if bound > self.cutoff and (is_root or self.best is None):
            self.search_for(relaxed.with_beams)
        node = node._replace(near=relaxed)
        if bound > self.cutoff:
            fixed = self.at_merged_reflection(node, relaxed)
            if bound > self.cutoff and self.is_out_of_reach(fixed, relaxed):
                parts = self.branch_on_exposure(node, fixed)
        if bound > self.cutoff and not parts and not self.is_as_tight_as_it_gets(relaxed):
            finer = refine(relaxed, losses_of(relaxed, self.cutoff), self.cutoff)
            parts = None if finer is None else [node._replace(region=region) for region in finer]
        cutoff = bound if parts is None else self.cutoff
        return Finding(bound, self.value, self.best, parts or (), cutoff, self.nodes)

    def relax(self, node: Node, pooled: bool = False) -> Steered:
        relaxed = Steered(self.task, self.backend, node, self.accuracy, self.cutoff, pooled)
        self.nodes += relaxed.nodes
        return relaxed

    def at_merged_reflection(self, node: Node, relaxed: Steered) -> Steered:
        """Find the beams again, at these coefficients and along curves below the true ones."""
        region = optimum.merged_region(relaxed)
        fixed = self.relax(node._replace(region=region))
        if fixed.answer.outcome is Outcome.OPTIMAL and fixed.bound > self.value:
            self.keep(
                solve_relaxation(fixed.with_beams, self.backend, *region).candidate(),
                fixed.with_beams,
            )
        if self.is_out_of_reach(fixed, relaxed):
            last = gathered(fixed.steerable, self.backend, fixed.last, self.accuracy)
            given = self.task.through(last.beams(fixed.steerable.ideal.slot))
            self.nodes += GATHERING * fixed.nodes_of_round
            self.keep(solve_relaxation(given, self.backend, *region).candidate(), given)
            if self.is_out_of_reach(fixed, relaxed):
                self.search_for(given)
        return fixed

    def is_out_of_reach(self, fixed: Steered, relaxed: Steered) -> bool:
        """Whether mixing beams gains over the best single ones, and more than mixing cells does."""
        value, reached = fixed.answer.value, max(self.value, self.mixed)
        if fixed.answer.outcome is not Outcome.OPTIMAL:
            return False
        half_way = (reached + relaxed.answer.value) / 2
        return value > self.just_above(reached) and value > half_way

    def branch_on_exposure(self, node: Node, fixed: Steered) -> list[Node] | None:
        """Divide the exposure that gains most by varying in time. None if none gains enough."""
        gain, middle = fixed.mixing()
        (slot, k), value = divmod(int(gain.argmax()), gain.shape[1]), fixed.answer.value
        if gain.max() < self.accuracy * abs(value):
            self.mixed = value
            return None
        below, above = node.exposure.copy(), node.exposure.copy()
        below[1, slot, k] = above[0, slot, k] = middle[slot, k]
        return [node._replace(exposure=half) for half in (below, above)]

    def is_as_tight_as_it_gets(self, relaxed: Steered) -> bool:
        """Under self-interference, the certificate may be looser than the relaxation."""
        value, has_residual = (
            relaxed.answer.value,
            relaxed.program.device_rate.sinr.has_interference,
        )
        return has_residual and 4 * (value - self.value) < relaxed.bound - value

    def search_for(self, given: Task) -> None:
        """Look for a better allocation with these beams, in a few nodes."""
        limits = self.limits._replace(gap=self.accuracy, max_nodes=FEW_NODES)
        result = optimum.search(given, self.backend, limits, self.value)
        self.nodes += len(result.history)
        self.keep(result.point, given)

    def keep(self, found: Candidate | None, given: Task) -> None:
        if found and found.value > self.value:
            self.best = found._replace(point=found.point._replace(beams=given.beams))
