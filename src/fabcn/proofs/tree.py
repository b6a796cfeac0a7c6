"""The search for a proof: it cuts all allocations into boxes, and certifies each.

The search for the optimum also discards what it can rule out by other arguments. This one knows the
optimum already, and discards nothing, so that a checker needs one argument only.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from fabcn.proofs.certificates import Certificate, certify
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import whole_range
from fabcn.solvers.program import Backend
from fabcn.solvers.search.branch_and_bound import Finding, Limits, maximise
from fabcn.solvers.search.costs import costs
from fabcn.solvers.search.optimum import node_count, solved
from fabcn.solvers.search.refinement import (
    Region,
    finer_tables,
    halve_and_branch,
    split_curve,
)
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.search.root import reflection_range, root_cells
from fabcn.solvers.task import Task

Node = dict[str, Any]  # a split or a leaf, as the file has it


@dataclass
class Piece:
    """A box of allocations. It has two parts if it is split, and one if it only got finer cells."""

    region: Region
    certificate: Certificate  # its own, or that of a larger box
    split: Node | None = None
    parts: list["Piece"] = field(default_factory=list)


def cover(task: Task, backend: Backend, limits: Limits, value: float) -> tuple[float, list[Node]]:
    """A bound, within the gap of `value` if the limits allow, and the tree that proves it."""
    root = Piece(Region(all_cells(task), whole_range(task)), Certificate(math.inf, {}))
    bound = maximise(partial(examine, task, backend, limits, value), root, limits).bound
    return bound, list(nodes(root, bound))


def all_cells(task: Task) -> Cells:
    """Cells with every coefficient that is allowed, whether or not it could be of use."""
    problem = task.problem
    box = Cells.box(np.zeros(problem.devices), problem.max_reflection)
    if problem.has_functions:  # a row that bounds one coefficient gives a limit that was rounded
        _, low, high = reflection_range(task)
        box = Cells.box(low * (1 - 1e-15), np.minimum(high * (1 + 1e-15), box.high))
    return root_cells(task, box.on(problem.reflection_levels))


def examine(
    task: Task,
    backend: Backend,
    limits: Limits,
    value: float,
    piece: Piece,
    inherited: float,
    _: float,
) -> Finding[Piece, None]:
    cutoff = limits.cutoff(value)
    tries = solved(task, backend, piece.region, limits.cutoff(inherited))
    found = [certify(relaxed, cutoff) for relaxed in tries]
    piece.certificate = min(*found, piece.certificate, key=attrgetter("bound"))
    if (bound := piece.certificate.bound) > cutoff:
        piece.split, regions = divide(min(tries, key=attrgetter("bound")), cutoff)
        piece.parts = [Piece(region, piece.certificate) for region in regions]
    count = len(tries) * node_count(tries[0].program)
    return Finding(bound, value, None, piece.parts, -math.inf if piece.parts else bound, count)


def divide(relaxed: Relaxed, cutoff: float) -> tuple[Node | None, list[Region]]:
    """Two halves, the same box with a tighter relaxation, or nothing if there is none."""
    task, cells, cost = relaxed.task, relaxed.cells, costs(relaxed, cutoff)
    curves, of_tables = finer_tables(relaxed, cost)
    of_curves = cost.of_curves - of_tables
    if cost.of_cells.sum() <= min(cost.excess, of_curves.sum()) / 4:
        if of_tables.sum() > max(of_curves.sum(), cost.of_devices.sum()):
            return None, [Region(cells, curves)]
        place = divmod(int(of_curves.argmax()), task.problem.devices)
        if of_curves.sum() > cost.of_devices.sum() and (two := split_curve(relaxed, curves, place)):
            halves = [Region(cells, curves | {place: half[place]}) for half in two]
            return {"split": list(place), "at": two[0][place].ends[1]}, halves

    parts = halve_and_branch(relaxed, cells, np.ones(len(cells.device), bool), cost, cutoff)
    parts = [part.on(task.problem.reflection_levels) for part in parts]
    parts = [part for part in parts if len(np.unique(part.device)) == task.problem.devices]
    if not of_tables.any() and cells.listed() in map(Cells.listed, parts):
        return None, []
    split = between(task, *parts) if len(parts) == 2 else None
    return split, [Region(part, curves) for part in parts]


def between(task: Task, below: Cells, above: Cells) -> Node:
    """The split that parts these cells, which differ for one device."""
    [device] = {cell[0] for cell in set(below.listed()) ^ set(above.listed())}
    end, start = below.high[below.device == device][-1], above.low[above.device == device][0]
    return {"split": [device + task.half_duplex, None], "at": float(end + start) / 2}


def nodes(root: Piece, bound: float) -> Iterator[Node]:
    """Each split, followed by the nodes below it and then by those above it."""
    waiting = [root]
    while waiting:
        piece = waiting.pop()
        if piece.certificate.bound <= bound:
            yield piece.certificate.leaf
        else:
            yield from filter(None, [piece.split])
            waiting += reversed(piece.parts)
