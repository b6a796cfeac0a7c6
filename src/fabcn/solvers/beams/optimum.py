"""The search for the optimum over all beams: what it does with each region."""

import math
from typing import NamedTuple

from fabcn.solvers.beams.links import OpenTask
from fabcn.solvers.beams.steered import Steered
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import whole_range
from fabcn.solvers.program import Backend, Outcome
from fabcn.solvers.search import optimum
from fabcn.solvers.search.branch_and_bound import Finding, Limits, Result, maximise
from fabcn.solvers.search.costs import costs
from fabcn.solvers.search.refinement import Region, refine
from fabcn.solvers.search.root import ceiling, root_cells
from fabcn.solvers.task import Candidate, Task

ACCURACY = 1 / 4  # of the gap: how well a relaxation is solved
PRICE_ACCURACY = 1e-7  # multipliers are as accurate as about its square root
FEW_NODES = 5  # for the beams of one region


class Node(NamedTuple):
    region: Region
    parent: Steered | None = None


def search(task: OpenTask, backend: Backend, limits: Limits, start: Candidate | None) -> Result:
    """`start` is an allocation to beat."""
    root = Node(Region(root_cells(task), whole_range(task)))
    return maximise(Search(task, backend, limits, start).examine, root, limits)


def for_prices(task: OpenTask, backend: Backend, region: Region) -> Steered:
    return Steered(task, backend, region, PRICE_ACCURACY)


class Search:
    def __init__(
        self, task: OpenTask, backend: Backend, limits: Limits, start: Candidate | None
    ) -> None:
        self.task, self.backend, self.limits, self.best = task, backend, limits, start
        self.accuracy = ACCURACY * limits.gap
        self.mixed = -math.inf  # the best value of a frame in which the slots may mix their beams
        self.nodes = 0.0

    @property
    def value(self) -> float:
        return self.best.value if self.best else -math.inf

    @property
    def cutoff(self) -> float:
        """No branch lowers a bound below `mixed`, so the search does not try to."""
        by_mixing = self.limits._replace(gap=2 * self.accuracy).cutoff(self.mixed)
        return max(self.limits.cutoff(self.value), by_mixing)

    def examine(self, node: Node, inherited: float, _: float) -> Finding[Node, Candidate]:
        """Bound the region and look for a better allocation in it."""
        self.nodes = 0.0
        relaxed = self.relax(node.region, node.parent)
        if relaxed.bound > self.limits.cutoff(inherited) and relaxed.program.narrow_cells.size:
            pooled = self.relax(node.region, relaxed, pooled=True)
            relaxed = pooled if pooled.bound < relaxed.bound else relaxed
        bound = min(relaxed.bound, inherited, ceiling(self.task))
        if bound > self.cutoff:
            self.solve_for(relaxed.given)
        if bound > self.cutoff:
            self.polish(relaxed)
        finer = None
        if bound > self.cutoff and not self.is_as_tight_as_it_gets(relaxed):
            finer = refine(relaxed, costs(relaxed, self.cutoff), self.cutoff)
        parts = [Node(region, relaxed) for region in finer or ()]
        cutoff = bound if finer is None else self.cutoff
        return Finding(bound, self.value, self.best, parts, cutoff, self.nodes)

    def relax(self, region: Region, near: Steered | None, pooled: bool = False) -> Steered:
        relaxed = Steered(self.task, self.backend, region, self.accuracy, self.cutoff, near, pooled)
        self.nodes += relaxed.nodes
        return relaxed

    def is_as_tight_as_it_gets(self, relaxed: Steered) -> bool:
        """Under self-interference, the certificate may be looser than the relaxation."""
        value = relaxed.answer.value
        return bool(relaxed.program.residual) and 4 * (value - self.value) < relaxed.bound - value

    def polish(self, relaxed: Steered) -> None:
        """Find the beams again, at the merged coefficients and along curves below the true ones."""
        cells = Cells.box(relaxed.reflection, relaxed.reflection)
        fixed = self.relax(Region(cells, optimum.touching_curves(relaxed)), relaxed)
        if fixed.answer.outcome is Outcome.OPTIMAL and fixed.bound > self.value:
            self.solve_for(fixed.given)
            self.mixed = max(self.mixed, fixed.answer.value)

    def solve_for(self, given: Task) -> None:
        """Keep the best allocation for these beams, if it is the best so far."""
        limits = self.limits._replace(gap=self.accuracy, max_nodes=FEW_NODES)
        result = optimum.search(given, self.backend, limits, self.value)
        self.nodes += len(result.history)
        if (found := result.point) and found.value > self.value:
            self.best = found._replace(point=found.point._replace(beams=given.beams))
