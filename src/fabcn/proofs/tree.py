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
from fabcn.solvers.relaxation import Region
from fabcn.solvers.search.branch_and_bound import Finding, Limits, maximise
from fabcn.solvers.search.losses import losses_of
from fabcn.solvers.search.optimum import node_count, solved
from fabcn.solvers.search.refinement import halve_and_branch, on_levels
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.search.root import allowed_reflection, reflection_range, root_cells
from fabcn.solvers.search.tighter_curves import (
    finer_tables,
    halving_helps,
    loosest_curve,
    mending_helps_most,
    split_curve,
)
from fabcn.solvers.task import Task

ROUNDING = 1e-15  # relative, of a quotient of two floats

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
    box = allowed_reflection(task)
    if task.problem.has_functions:  # a row that bounds one coefficient gives a rounded limit
        _, low, high = reflection_range(task)
        box = Cells.box(low * (1 - ROUNDING), np.minimum(high * (1 + ROUNDING), box.high))
    return root_cells(task, box.on(task.problem.reflection_levels, task.schedule))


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
    cells, losses = relaxed.cells, losses_of(relaxed, cutoff)
    curves, mended = finer_tables(relaxed, losses)
    if not halving_helps(losses, mended):
        if mending_helps_most(losses, mended):
            return None, [Region(cells, curves)]
        place = loosest_curve(losses, mended)
        if place and (two := split_curve(relaxed, curves, place)):
            halves = [Region(cells, curves | {place: half[place]}) for half in two]
            return {"split": list(place), "at": two[0][place].ends[1]}, halves

    all_alive = np.ones(len(cells.slot), bool)
    parts = on_levels(relaxed.task, halve_and_branch(relaxed, cells, all_alive, losses, cutoff))
    if not mended.any() and cells.listed() in map(Cells.listed, parts):
        return None, []
    split = between(*parts) if len(parts) == 2 else None
    return split, [Region(part, curves) for part in parts]


def between(below: Cells, above: Cells) -> Node:
    """The split that parts these cells, which differ in one slot."""
    [slot] = {cell[0] for cell in set(below.listed()) ^ set(above.listed())}
    end, start = below.high[below.slot == slot][-1], above.low[above.slot == slot][0]
    return {"split": [slot, None], "at": float(end + start) / 2}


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
