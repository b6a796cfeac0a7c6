"""Discards what a relaxation rules out, and cuts the rest where the relaxation is too loose.

A relaxation gains in three ways: by mixing the two ends of a cell, by mixing a slot's cells, and
where an envelope lies above the harvester's curve. Halving cells mends the first for all slots at
once. The other two need a branch. Where to cut affects only the speed, and never the bound.
"""

import math

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, Place, envelope, narrowed, whole_range
from fabcn.solvers.formulation import formulation_of
from fabcn.solvers.program import RATE
from fabcn.solvers.relaxation import Region
from fabcn.solvers.search.certificate import objective_price
from fabcn.solvers.search.losses import Losses, prospects
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.search.root import (
    least_audible,
    least_reflection,
    needed_nats,
    reflection_range,
    useful_output,
)
from fabcn.solvers.task import Task

MOST_CELLS = 64  # in a slot
MOST_ENTRIES = 10_000_000  # in a relaxation's derivatives; fewer cells keep a large one within this
ALONE = 0.9  # a slot with this share of all losses gets a branch, while no other has been cut
NEGLIGIBLE = 0.05  # of a device's even share of the bound's excess
NEAR_AN_END = 1e-3  # of an interval's logarithmic width. A branch there would be of no use
IN_USE = 1e-5  # of the time of a slot's longest sub-slot
LOWER_CAP = 0.99  # of a curve's highest output. A cap above that is not worth a new curve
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

    curves, of_tables = finer_tables(relaxed, losses)
    curves, of_caps = capped(relaxed, curves, losses, cutoff)
    of_tables = np.maximum(of_tables, of_caps)
    branches = []
    if not halving_helps(losses, of_tables):
        if tables_lose_most(losses, of_tables):
            branches = [curves]
        elif place := loosest_curve(losses, of_tables):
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
    if has_same_cells and not branches and not of_tables.any():
        return None
    return [relaxed.part(part, branch) for part in parts for branch in branches or [curves]]


def may_exceed(relaxed: Relaxed, cutoff: float) -> Array:
    """For each cell, (cells,), False if provably no allocation that uses it is above `cutoff`.

    Such an allocation gives a slot's device a certain least rate. Add that as a row, with a
    multiplier just large enough to use up the certificate's surplus. The certificate then refutes
    each cell of that slot whose sub-slots are still worth no more than the best was.
    """
    task, tangents, everything = (
        relaxed.task,
        relaxed.tangents,
        np.ones(len(relaxed.cells.slot), bool),
    )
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


# Curves. `of_tables`, (S, M), is the part of their losses that finer tables have mended.


def finer_tables(relaxed: Relaxed, losses: Losses) -> tuple[Curves, Array]:
    """The curves, nearer to their formula where a coarse table loses much; and `of_tables`."""
    curves, mended = dict(relaxed.curves), np.zeros(losses.of_curves.shape)
    for place, curve in relaxed.curves.items():
        harvester, at = curve.harvester, relaxed.inputs[place]
        if harvester.above is harvester:  # it is a table itself
            continue
        if (too_high := curve(at) - harvester(at)) <= 0:
            continue
        of_table = losses.of_curves[place] * (harvester.above(at) - harvester(at)) / too_high
        enough = NEGLIGIBLE * min(losses.excess, losses.total) / len(curves)
        if of_table > enough and (finer := harvester.finer(at)) is not harvester:
            curves[place], mended[place] = envelope(finer, *curve.ends, curve.enough), of_table
    return curves, mended


def capped(relaxed: Relaxed, curves: Curves, losses: Losses, cutoff: float) -> tuple[Curves, Array]:
    """The curves, cut off at the `useful_output` where that lowers them; and the losses so mended.

    Otherwise an envelope promises a strong input's efficiency to a device that needs little.
    """
    mended = np.zeros(losses.of_curves.shape)
    if not losses.of_curves.any():
        return curves, mended
    curves, useful = dict(curves), useful_output(relaxed.task, cutoff)
    is_loose = losses.of_curves.sum(axis=0) > NEGLIGIBLE * losses.of_curves.sum() / len(useful)
    for place, curve in curves.items():
        if is_loose[place[1]] and LOWER_CAP * curve.outputs[-1] > useful[place]:
            curves[place] = envelope(curve.harvester, *curve.ends, useful.item(place))
            at = relaxed.inputs[place]
            if (too_high := curve(at) - curve.harvester(at)) > 0:
                share = min((curve(at) - curves[place](at)) / too_high, 1)
                mended[place] = share * losses.of_curves[place]
    return curves, mended


def halving_helps(losses: Losses, of_tables: Array) -> bool:
    """Halving cells makes no new region, so it goes before the curves unless they lose far more."""
    return losses.of_cells.sum() > min(losses.excess, (losses.of_curves - of_tables).sum()) / 4


def tables_lose_most(losses: Losses, of_tables: Array) -> bool:
    return of_tables.sum() > max((losses.of_curves - of_tables).sum(), losses.of_slots.sum())


def loosest_curve(losses: Losses, of_tables: Array) -> Place | None:
    """The curve to branch on, if the envelopes lose more than the cells do."""
    of_envelopes = losses.of_curves - of_tables
    if of_envelopes.sum() > losses.of_slots.sum():
        return divmod(int(of_envelopes.argmax()), of_envelopes.shape[1])
    return None


def split_curve(relaxed: Relaxed, curves: Curves, place: Place) -> list[Curves]:
    """Divide a curve's inputs between the solution's and the one where the curve is loosest."""
    if place not in curves:  # a convex harvester has done without one so far
        return [curves | {place: whole_range(relaxed.task)[place]}]
    curve = curves[place]
    (low, high), table = curve.ends, curve.harvester.above
    inner = table.input_power[(low < table.input_power) & (table.input_power < high)]
    if not inner.size:
        return []
    loosest = inner[(curve(inner) - table(inner)).argmax()]
    between = (relaxed.inputs[place] + loosest) / 2
    border = inner.item(abs(inner - between).argmin())
    return [
        narrowed(relaxed.task, curves, place, *ends) for ends in ((low, border), (border, high))
    ]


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
