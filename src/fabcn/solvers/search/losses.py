"""Where a relaxation is loose: what it loses when it is turned into an allocation.

Merging sub-slots loses some of their quantities, and a harvester gives less than its envelope. The
multipliers put a price on what that takes from each row. All this only guides the branching, so no
bound rests on it. There are S slots and R rows.
"""

import math
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import TINY, Array
from fabcn.solvers.curves import is_curved, through_true_curves
from fabcn.solvers.formulation import rows_of
from fabcn.solvers.program import RATE, group_starts, group_sums
from fabcn.solvers.search.relaxed import Relaxed

LEAST_SHORTFALL = 1e-12  # of a row's scale. A smaller one is rounding
NEGLIGIBLE = 0.05  # of an even share of the bound's excess. A smaller loss is left alone


class Losses(NamedTuple):
    """All in the unit of the multipliers' prices."""

    excess: float  # of the bound over the cutoff. The others explain where it comes from
    of_cells: Array  # (cells,): by merging the two ends of each cell
    of_slots: Array  # (S,): by merging all cells of each slot
    of_curves: Array  # (S, M): by taking each harvester's own curve

    @property
    def total(self) -> float:
        return float(self.of_slots.sum() + self.of_curves.sum())


def losses_of(relaxed: Relaxed, cutoff: float) -> Losses:
    """What stands between this relaxation and an allocation whose value is near `cutoff`."""
    task, program, rows = relaxed.task, relaxed.program, rows_of(relaxed.task)

    # The quantities of the sub-slots, and those of the slots before and after merging.
    each = program.quantities(relaxed.answer.power)
    each[:, RATE] = relaxed.pooled_rates
    each *= relaxed.answer.time[:, None]
    before = group_sums(program.slot, each, axis=0)
    after = merged_quantities(relaxed, program.slot, *relaxed.merged, relaxed.reflection)
    counted = through_true_curves(task, after)
    lost = lost_in_cells = through_true_curves(task, before) - counted

    slot = relaxed.cells.slot
    if len(slot) > task.slots:
        merged = relaxed.merge(program.cell)
        reflection = relaxed.equivalent_reflection(program.cell, *merged)
        kept = merged_quantities(relaxed, program.cell, *merged, reflection)
        # A curve's input is worth what it is worth to the whole slot.
        per_input = np.where(is_curved(task), abs(lost) / (abs(before - after) + TINY), 1.0)
        lost_in_cells = (group_sums(program.cell, each, axis=0) - kept) * per_input[slot]

    # What that takes from each row. Nothing is merged in a slot where nobody reflects.
    matrix = rows.matrix * task.schedule.reflects[:, None, None]
    by_slot = np.maximum(lost[:, None] @ matrix, 0)[:, 0]  # (S, R)
    by_cell = np.maximum(lost_in_cells[:, None] @ matrix[slot], 0)[:, 0]  # (cells, R)
    by_curve = overestimates(relaxed)[:, :, None] * rows.matrix[:, rows.layout.inputs]  # (S, M, R)

    price = relaxed.objective_price
    excess = (relaxed.bound - max(cutoff, program.least_value)) * price if price > 0 else math.inf
    at_risk = by_slot.sum(axis=0) + by_curve.sum(axis=(0, 1))
    row_prices = prices_of_rows(relaxed, counted, at_risk, excess)
    of_cells = np.minimum(by_cell.dot(row_prices), apex_gains(relaxed))
    return Losses(excess, of_cells, by_slot.dot(row_prices), by_curve.dot(row_prices))


def merged_quantities(
    relaxed: Relaxed, groups: Array, time: Array, power: Array, reflection: Array
) -> Array:
    """What each group of sub-slots gives once it is merged into one, (groups, quantities)."""
    return time[:, None] * relaxed.merged_program(groups, reflection).quantities(power)


def prices_of_rows(relaxed: Relaxed, counted: Array, at_risk: Array, excess: float) -> Array:
    """The multipliers, (R,), raised for the rows that merging breaks.

    A row with room to spare has no price, yet the losses may break it. Such rows share the part of
    the excess that the multipliers leave unexplained.

    Args:
        relaxed: The solved relaxation.
        counted: The quantities of the merged slots, (S, quantities).
        at_risk: What merging takes from each row, (R,).
        excess: As in `Losses`.
    """
    rows, answer = rows_of(relaxed.task), relaxed.answer
    multipliers = answer.multipliers[relaxed.program.curve_rows :]
    activity = counted.ravel().dot(rows.matrix.reshape(counted.size, -1))
    lacking = np.minimum(np.maximum(rows.right - activity, 0), at_risk * (rows.weight == 0))
    shortfall = lacking / (rows.scale + TINY)
    whole_value = abs(answer.value) * relaxed.objective_price or 1.0
    unexplained = min(excess, whole_value) - multipliers.dot(lacking)
    if unexplained > 0 and shortfall.max() > LEAST_SHORTFALL:
        shares = shortfall / shortfall.dot(shortfall)
        return multipliers + unexplained * shares / (rows.scale + TINY)
    return multipliers


def overestimates(relaxed: Relaxed) -> Array:
    """The joules that the relaxation counts beyond each harvester's at its mean input, (S, M)."""
    energy, (time, _) = relaxed.task.physics.energy, relaxed.merged
    if energy.curve is None:
        return np.zeros((relaxed.task.slots, relaxed.task.problem.devices))
    watts = np.maximum(relaxed.outputs() - energy.curve(relaxed.inputs), 0)
    return energy.factor * time[:, None] * watts


def apex_gains(relaxed: Relaxed) -> Array:
    """What each narrow cell gains by its third point, (cells,); infinite for the other cells.

    The rest of such a cell's loss comes from sharing time between its ends, which halving keeps.
    """
    program, answer = relaxed.program, relaxed.answer
    gains, narrow = np.full(len(relaxed.cells.slot), np.inf), program.narrow_cells
    if narrow.size and relaxed.task.problem.reflection_levels is None:
        apex = program.cell.searchsorted(narrow) + 1  # the second of a cell's three sub-slots
        alone = np.arange(len(program.slot))
        true_snr = program.reflection * relaxed.full_snr(alone, answer.power)
        gained = (relaxed.pooled_rates - program.device_rate.log(true_snr))[apex]
        price = program.matrix[program.slot[apex], RATE].dot(answer.multipliers)
        gains[narrow] = price * answer.time[apex] * gained
    return gains


def prospects(relaxed: Relaxed, of_cells: Array) -> Array:
    """By how much each cell would beat the best merged one, if it had all of its slot's time.

    A cell that is hardly in use loses nothing now, but it may be next in line. The argument and the
    result are (cells,).
    """
    program, answer, slot = relaxed.program, relaxed.answer, relaxed.cells.slot
    if len(slot) == relaxed.task.slots:
        return of_cells
    values = relaxed.priced(answer.value).values
    value = np.maximum.reduceat(values, group_starts(program.cell))  # for a unit of time
    loss = of_cells / (group_sums(program.cell, answer.time) + TINY)
    best_merged = np.maximum.reduceat(value - loss, group_starts(slot))
    slot_time, _ = relaxed.merged
    return (value - best_merged[slot]) * slot_time[slot]
