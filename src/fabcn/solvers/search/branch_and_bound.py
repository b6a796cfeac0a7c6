"""Best-first branch and bound over regions. It knows nothing of the problem that it bounds."""

import heapq
import math
import time
from collections.abc import Callable, Sequence
from itertools import count
from typing import Generic, NamedTuple, TypeVar

PATIENCE = 20  # regions without a feasible point, after which the search goes depth first

Region = TypeVar("Region")
Point = TypeVar("Point")


class Finding(NamedTuple, Generic[Region, Point]):
    """What a look at a region revealed."""

    bound: float  # no point of the region does better; -inf if none is feasible
    value: float  # of `point`; -inf without one
    point: Point | None
    parts: Sequence[Region] = ()  # they cover every point of the region that may exceed `cutoff`
    cutoff: float = -math.inf
    nodes: float = 1  # what the look counts as, against the limit


class Limits(NamedTuple):
    gap: float  # relative, between the bound and the best value
    max_nodes: int
    deadline: float = math.inf  # on the clock of time.monotonic
    zero: float = 0.0  # a value and a bound that are both this near 0 count as equal

    @property
    def is_late(self) -> bool:
        return time.monotonic() > self.deadline

    def cutoff(self, value: float, gap: float | None = None) -> float:
        """The highest bound that is within the gap of this value; or within another `gap`."""
        if value == -math.inf:
            return value
        raised = value * (1 + math.copysign(self.gap if gap is None else gap, value))
        return max(raised, self.zero) if value >= -self.zero else raised


class Result(NamedTuple, Generic[Point]):
    point: Point | None
    bound: float
    history: list[float]  # the best value after each region; -inf before the first feasible point
    stopped_at: str = ""  # the limit that it reached, if the gap is still open
    nodes: float = 1  # its work, as that counts against the limit


def maximise(
    examine: Callable[[Region, float, float], Finding[Region, Point]], root: Region, limits: Limits
) -> Result[Point]:
    """Search until the bound is within the gap of the best value, or until another limit.

    `examine` takes a region, the bound that it inherits, and the best value so far.
    """
    best: Finding[Region, Point] = Finding(-math.inf, -math.inf, None)
    settled = -math.inf  # bounds everything that has left the queue for good
    order = count()
    queue = [(-math.inf, next(order), root)]
    history: list[float] = []
    nodes, stopped_at = 0.0, "the solver's accuracy"
    while queue and -queue[0][0] > limits.cutoff(best.value):
        if nodes >= limits.max_nodes or (history and limits.is_late):
            stopped_at = "max_nodes" if nodes >= limits.max_nodes else "time_limit"
            break
        # Without a value to beat no order saves work, and a small region is likeliest to give one.
        dives = best.value == -math.inf and len(history) >= PATIENCE
        inherited, _, region = pop_newest(queue) if dives else heapq.heappop(queue)
        finding = examine(region, -inherited, best.value)
        if finding.value > best.value:
            best = finding
        history.append(best.value)
        nodes += finding.nodes
        bound = min(finding.bound, -inherited)
        settled = max(settled, min(bound, finding.cutoff))
        for part in finding.parts:
            heapq.heappush(queue, (-bound, next(order), part))
    bound = max(settled, -queue[0][0] if queue else -math.inf)
    return Result(best.point, bound, history, stopped_at, nodes)


def pop_newest(queue: list[tuple[float, int, Region]]) -> tuple[float, int, Region]:
    newest = queue.pop(max(range(len(queue)), key=lambda place: queue[place][1]))
    heapq.heapify(queue)
    return newest
