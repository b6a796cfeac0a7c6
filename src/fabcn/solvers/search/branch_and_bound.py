"""Best-first branch and bound over regions. It knows nothing of the problem that it bounds."""

import heapq
import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import Generic, NamedTuple, TypeVar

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


class Result(NamedTuple, Generic[Point]):
    point: Point | None
    bound: float
    history: list[float]  # the best value after each region; -inf before the first feasible point


def maximise(
    examine: Callable[[Region, float], Finding[Region, Point]],
    root: Region,
    gap: float,
    max_nodes: int,
) -> Result[Point]:
    """Search until the bound is within the relative `gap` of the best value, or for `max_nodes`.

    `examine` takes a region and the best value so far.
    """
    best: Finding[Region, Point] = Finding(-math.inf, -math.inf, None)
    settled = -math.inf  # bounds everything that has left the queue for good
    order = count()
    queue = [(-math.inf, next(order), root)]
    history: list[float] = []
    nodes = 0.0
    while queue and -queue[0][0] > best.value * (1 + gap) and nodes < max_nodes:
        inherited, _, region = heapq.heappop(queue)
        finding = examine(region, best.value)
        if finding.value > best.value:
            best = finding
        history.append(best.value)
        nodes += finding.nodes
        bound = min(finding.bound, -inherited)
        settled = max(settled, min(bound, finding.cutoff))
        for part in finding.parts:
            heapq.heappush(queue, (-bound, next(order), part))
    return Result(best.point, max(settled, -queue[0][0] if queue else -math.inf), history)
