"""Where a relaxation is loose: what it loses when it is turned into an allocation.

Merging sub-slots loses some of their quantities, and a harvester gives less than its envelope. The
multipliers put a price on what that takes from each row.
"""

import math
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import by_slot
from fabcn.solvers.frame import frame_of
from fabcn.solvers.program import TINY, group_sums
from fabcn.solvers.rows import RATE, TIME
from fabcn.solvers.search.certificate import quoted, usable
from fabcn.solvers.search.relaxed import Relaxed


class Costs(NamedTuple):
    """All in the unit of the multipliers' prices."""

    excess: float  # of the bound over the cutoff: what the others explain
    of_cells: Array  # of merging the two ends of each cell
    of_devices: Array  # of merging all cells of each device
    of_curves: Array  # (slots, M)

    @property
    def total(self) -> float:
        return float(self.of_devices.sum() + self.of_curves.sum())


def costs(relaxed: Relaxed, cutoff: float) -> Costs:
    task, program, answer = relaxed.task, relaxed.program, relaxed.answer
    rows, first = frame_of(task).rows, int(task.half_duplex)
    each = program.yields(answer.power)
    each[:, RATE] = np.log1p(relaxed.tangents.snr)[program.pool]
    each *= answer.time[:, None]
    before = group_sums(program.slot, each, 0)
    after = amounts(relaxed, program.slot, *relaxed.merged, by_slot(relaxed.reflection, task.slots))
    harvested = with_energies(relaxed, after)
    lost = lost_in_cells = with_energies(relaxed, before) - harvested
    slot = relaxed.slot_of(program.cell)
    if len(slot) > task.slots:
        merged = relaxed.merge(program.cell)
        kept = amounts(relaxed, program.cell, *merged, relaxed.equivalent(program.cell, *merged))
        lost_in_cells = group_sums(program.cell, each, 0) - kept
        if task.problem.harvester is not None:  # an input is worth what it is to the whole slot
            inputs = slice(None), rows.layout.inputs
            per_input = lost[inputs] / (abs(before - after)[inputs] + TINY)
            lost_in_cells[inputs] *= abs(per_input)[slot]
    by_device = np.maximum(lost[:, None] @ rows.ledger, 0)[first:, 0]  # (M, rows)
    by_cell = np.maximum(lost_in_cells[:, None] @ rows.ledger[slot], 0)[first:, 0]
    by_curve = overestimates(relaxed)[:, :, None] * rows.ledger[:, rows.layout.inputs]

    worth, price = relaxed.worth, answer.multipliers[program.links :]
    excess = (relaxed.bound - max(cutoff, program.least)) * worth if worth > 0 else math.inf
    # A row with room to spare has no price, yet the losses may break it. Such rows share the part
    # of the excess that the prices leave unexplained.
    lacking = rows.floor - harvested.ravel().dot(rows.ledger.reshape(harvested.size, -1))
    at_risk = (by_device.sum(axis=0) + by_curve.sum(axis=(0, 1))) * (rows.weight == 0)
    lacking = np.minimum(np.maximum(lacking, 0), at_risk)
    shortfall = lacking / (rows.size + TINY)
    unexplained = min(excess, abs(answer.value) * worth or 1.0) - price.dot(lacking)
    if unexplained > 0 and shortfall.max() > 1e-12:
        price = price + unexplained * shortfall / shortfall.dot(shortfall) / (rows.size + TINY)

    of_cells = np.minimum(by_cell.dot(price), apex_gains(relaxed))
    return Costs(excess, of_cells, by_device.dot(price), by_curve.dot(price))


def amounts(relaxed: Relaxed, groups: Array, time: Array, power: Array, reflection: Array) -> Array:
    """The quantities of each group of sub-slots, once it is merged into one."""
    return time[:, None] * relaxed.merged_program(groups, reflection).yields(power)


def with_energies(relaxed: Relaxed, amounts: Array) -> Array:
    """The slots' quantities, with what each harvester gives in place of its input."""
    problem, inputs = relaxed.task.problem, relaxed.program.layout.inputs
    if problem.harvester is None:
        return amounts
    found, time = amounts.copy(), amounts[:, TIME, None] + TINY
    found[:, inputs] = problem.frame_duration * time * problem.harvester(amounts[:, inputs] / time)
    return found


def overestimates(relaxed: Relaxed) -> Array:
    """The joules by which each curve is above the harvester's, (slots, M)."""
    problem = relaxed.task.problem
    watts = np.zeros((relaxed.task.slots, problem.devices))
    if problem.harvester is not None:
        outputs = problem.harvester(relaxed.inputs)
        for place, curve in relaxed.curves.items():
            watts[place] = max(curve(relaxed.inputs[place]) - outputs[place], 0)
    return problem.frame_duration * relaxed.merged[0][:, None] * watts


def apex_gains(relaxed: Relaxed) -> Array:
    """What each narrow cell gains by its third point; infinite for the other cells.

    The rest of such a cell's cost comes from sharing time between its ends, which halving keeps.
    """
    program, time = relaxed.program, relaxed.answer.time
    gains = np.full(program.cell[-1] + 1, np.inf)
    narrow = program.narrow_cells
    if narrow.size and relaxed.task.problem.reflection_levels is None:
        apex = program.cell.searchsorted(narrow) + 1
        slot = program.slot[apex]
        power = program.useful(relaxed.answer.power[apex])
        full = np.vecdot(relaxed.backscatter(program.pool)[program.pool[apex]], power)
        lifted, fair = relaxed.tangents.snr[program.pool[apex]], program.reflection[apex] * full
        price = program.ledger[slot, RATE].dot(relaxed.answer.multipliers)
        gains[narrow] = price * time[apex] * (np.log1p(lifted) - np.log1p(fair))
    return gains[relaxed.task.half_duplex :]


def prospects(relaxed: Relaxed, of_cells: Array) -> Array:
    """By how much each cell would beat the best merged one, if it had all of its device's time.

    A cell that is hardly in use costs nothing now, but it may be next in line.
    """
    program, device, first = relaxed.program, relaxed.cells.device, int(relaxed.task.half_duplex)
    if len(device) == relaxed.task.problem.devices:
        return of_cells
    priced = program.at_ratio(relaxed.answer.value)
    prices = quoted(priced, usable(priced, relaxed.answer.multipliers))
    starts = program.cell.searchsorted(np.arange(first, first + len(device)))
    value = np.maximum.reduceat(relaxed.slot_values(prices, relaxed.tangents), starts)
    loss = of_cells / (np.add.reduceat(relaxed.answer.time, starts) + TINY)
    best = np.maximum.reduceat(value - loss, device.searchsorted(np.arange(device[-1] + 1)))
    return (value - best[device]) * relaxed.merged[0][device + first]
