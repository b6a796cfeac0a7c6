"""Discards what a relaxation rules out, and cuts the rest where the relaxation is too loose.

A relaxation gains in three ways: by mixing the two ends of a cell, by mixing a slot's cells, and
where an envelope lies above the harvester's curve. Halving cells mends the first for all slots at
once. The other two need a branch. Where to cut affects only the speed, and never the bound.
"""

import math

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.cells import Cells
from fabcn.solvers.formulation import formulation_of
from fabcn.solvers.program import RATE
from fabcn.solvers.relaxation import Region
from fabcn.solvers.search.certificate import objective_price
from fabcn.solvers.search.losses import NEGLIGIBLE, Losses, prospects
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.search.root import least_audible, least_reflection, needed_nats, reflection_range
from fabcn.solvers.search.tighter_curves import (
    finer_tables,
    flattened,
    halving_helps,
    loosest_curve,
    mending_helps_most,
    split_curve,
)
from fabcn.solvers.task import Task

MOST_CELLS = 64  # in a slot
MOST_ENTRIES = 10_000_000  # in a relaxation's derivatives; fewer cells keep a large one within this
ALONE = 0.9  # a slot with this share of all losses gets a branch, while no other has been cut
NEAR_AN_END = 1e-3  # of an interval's logarithmic width. A branch there would be of no use
IN_USE = 1e-5  # of the time of a slot's longest sub-slot
NEARLY_SILENT = 1.3  # the factor by which a coefficient is too low for a rate in half the frame


def refine(relaxed: Relaxed, losses: Losses, cutoff: float) -> list[Region] | None:
    """Regions with tighter relaxations, which hold every allocation of this one above `cutoff`.

    None if there is nothing left to refine, so that only the solver's accuracy keeps the gap open.
    """
    task, cells = relaxed.task, relaxed.cells
    least = least_reflection(task, cutoff)[cells.slot]
    alive = may_exceed(relaxed, cutoff) & (cells.high >= least)
    if not cells.select(alive).covers(task.slots):
        return []
    cut_before = cells.slot[alive & has_been_cut(task, cells, least)]
    cells = cells._replace(low=np.maximum(cells.low, least))

    curves, by_tables = finer_tables(relaxed, losses)
    curves, by_flat_tops = flattened(relaxed, curves, losses, cutoff)
    mended = np.maximum(by_tables, by_flat_tops)
    branches = []
    if not halving_helps(losses, mended):
        if mending_helps_most(losses, mended):
            branches = [curves]
        elif place := loosest_curve(losses, mended):
            branches = split_curve(relaxed, curves, place)

    parts = [cells.select(alive)]
    if not branches:
        slot = largest_where_reflecting(task, losses.of_slots)
        is_alone = losses.of_slots[slot] > ALONE * losses.of_slots.sum()
        is_first = (cut_before == slot).all() and task.problem.reflection_levels is None
        parts = branch_at_guess(relaxed, cells.select(alive), slot) if is_alone and is_first else []
        parts = parts or halve_and_branch(relaxed, cells, alive, losses, cutoff)

    parts = on_levels(task, parts)
    has_same_cells = relaxed.cells.listed() in [part.listed() for part in parts]
    if has_same_cells and not branches and not mended.any():
        return None
    return [relaxed.part(part, branch) for part in parts for branch in branches or [curves]]


def may_exceed(relaxed: Relaxed, cutoff: float) -> Array:
    """For each cell, (cells,), False if provably no allocation that uses it is above `cutoff`.

    Such an allocation gives a slot's device a certain least rate. Add that as a row, with a
    multiplier just large enough to use up the certificate's surplus. The certificate then refutes
    each cell of that slot whose sub-slots are still worth no more than the best was.
    """
    task, tangents = relaxed.task, relaxed.tangents
    everything = np.ones(len(relaxed.cells.slot), bool)
    if len(everything) == task.slots:  # then each is in use
        return everything
    cutoff = max(cutoff, relaxed.program.least_value)
    program = relaxed.program.at_ratio(cutoff)
    nats = needed_nats(task, cutoff)
    if not (nats.any() and relaxed.bound < np.inf):
        return everything
    y, prices, values = relaxed.priced(cutoff)
    has_row = (nats > 0) & (prices[:, RATE] > 0)
    if not has_row.any():
        return everything

    best, prices = max(values.max(), 0), prices.copy()
    for_objective = 0 if relaxed.program.is_ratio else cutoff * objective_price(program, y)
    surplus = max(best - y.dot(program.right) - for_objective, 0)
    factor = np.ones(task.slots)  # by which the new row raises the price of each slot's rate
    factor[has_row] += surplus / (nats * prices[:, RATE])[has_row]
    prices[:, RATE] *= factor
    # Flatter tangents keep the price of the SNR as it was.
    snr = program.device_rate.flatter(tangents.snr, factor[relaxed.slot_of(program.pool)])
    is_refuted = relaxed.are_worth_at_most(best, prices, tangents._replace(snr=snr))
    return np.bincount(program.cell, ~(is_refuted & has_row[program.slot])) > 0


def has_been_cut(task: Task, cells: Cells, least: Array) -> Array:
    """Whether each cell, (cells,), has an end that a cut has made. `least` has that shape too."""
    _, low, high = reflection_range(task).select(cells.slot)
    return (cells.low > np.maximum(low, least)) | ((cells.high > low) & (cells.high < high))


def on_levels(task: Task, parts: list[Cells]) -> list[Cells]:
    """The parts on the allowed levels, without those that leave a slot no level at all."""
    moved = (part.on(task.problem.reflection_levels, task.schedule) for part in parts)
    return [part for part in moved if part.covers(task.slots)]


def largest_where_reflecting(task: Task, of_slots: Array) -> int:
    """The slot with the largest of these values, (S,), among those that have a device."""
    return int(np.where(task.schedule.reflects, of_slots, -np.inf).argmax())


# Cells. They are compared on a scale that is logarithmic above `least_audible`, the `shift`.


def branch_at_guess(relaxed: Relaxed, cells: Cells, slot: int) -> list[Cells]:
    """Divide a slot's cells near its best coefficient, if that is known well enough.

    The merged coefficient keeps the relaxation's rate, and the fitted one keeps the requirements.
    The best is usually between them, and a relaxation is exact at the end of a cell.
    """
    task, own = relaxed.task, cells.slot == slot
    shift = least_audible(task).item(slot)

    def distance(lower: float, upper: float) -> float:
        return math.log((upper + shift) / (lower + shift))

    low, high = cells.low[own].item(0), cells.high[own].item(-1)
    merged = relaxed.reflection.item(slot)
    fitted = task.schedule.per_slot(relaxed.fitted[0].point.reflection).item(slot)
    fitted, width = max(fitted, merged / 2), distance(low, high)
    if 0 < distance(fitted, merged) < width / 2:
        for border in (fitted, merged):
            if NEAR_AN_END < distance(low, border) / width < 1 - NEAR_AN_END:
                return cells.cut({slot: [border]}).divide(slot, border)
    return []


def halve_and_branch(
    relaxed: Relaxed, cells: Cells, alive: Array, losses: Losses, cutoff: float
) -> list[Cells]:
    """Halve the loose cells of all slots. Branch too, if mixing cells is what loses most.

    `cells` are the relaxation's, perhaps with higher lower ends. `alive`, (cells,), marks those
    to keep.
    """
    task = relaxed.task
    enough = NEGLIGIBLE * losses.excess / task.problem.devices
    is_loose = losses.of_cells >= min(enough, losses.of_cells[alive].max())
    is_loose |= prospects(relaxed, losses.of_cells) >= enough
    finer = cells.select(alive).cut(middles(task, cells.select(alive & is_loose)))

    counts = np.bincount(finer.slot)
    derivatives = (relaxed.program.matrix.shape[1] - 1) * task.problem.subcarriers  # of a sub-slot
    is_large = 3 * len(finer.slot) * derivatives > MOST_ENTRIES
    if counts.max() > (2 if is_large else MOST_CELLS):
        slot = int(counts.argmax())
        return finer.divide(slot, float(np.median(finer.high[finer.slot == slot])))
    if losses.of_cells.sum() > min(losses.excess, losses.of_slots.sum()) / 2:
        return [finer]
    by_mixing_cells = losses.of_slots - np.bincount(cells.slot, losses.of_cells)
    return branch_in_mixture(
        relaxed, finer, largest_where_reflecting(task, by_mixing_cells), cutoff
    )


def middles(task: Task, cells: Cells) -> dict[int, list[float]]:
    """The middle of each cell, by slot."""
    borders: dict[int, list[float]] = {}
    for slot, low, high in cells.listed():
        borders.setdefault(slot, []).append(middle(task, slot, low, high))
    return borders


def middle(task: Task, slot: int, low: float, high: float) -> float:
    shift = least_audible(task).item(slot)
    return math.sqrt((low + shift) * (high + shift)) - shift


def branch_in_mixture(relaxed: Relaxed, cells: Cells, slot: int, cutoff: float) -> list[Cells]:
    """Divide a slot's cells near the middle of the coefficients that it mixes.

    A device may instead reflect almost nothing for much of its slot, which any other could do in
    its place. Then divide at the coefficient at which it would need half of the frame for its
    rate, since few devices can be below that at once.
    """
    task, program, answer = relaxed.task, relaxed.program, relaxed.answer
    own = np.flatnonzero(program.slot == slot)
    used = own[answer.time[own] >= IN_USE * answer.time[own].max()]
    low, high = program.reflection.item(used[0]), program.reflection.item(used[-1])
    wanted = middle(task, slot, low, high)

    rate = formulation_of(task).device_rate
    full_snr = rate.at(np.ones(task.slots)).snr(answer.power[used[0]])
    for_half_frame = rate.reflection_for(2 * needed_nats(task, cutoff), full_snr).item(slot)
    if NEARLY_SILENT * low < for_half_frame:
        wanted = min(wanted, for_half_frame)

    cells, shift = cells.cut({slot: [wanted]}), least_audible(task).item(slot)
    borders = cells.high[cells.slot == slot][:-1]
    if not borders.size:
        return [cells]
    return cells.divide(slot, borders[abs(np.log((borders + shift) / (wanted + shift))).argmin()])
