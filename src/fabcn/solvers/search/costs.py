"""Where a relaxation is loose: what it loses when it is turned into an allocation.

Merging sub-slots at the same device rates loses legacy rate and harvester input, and a harvester
gives less than its envelope. The multipliers put a price on each loss.
"""

import math
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.program import full_reflection
from fabcn.solvers.rows import RATE
from fabcn.solvers.search.certificate import slot_values, usable
from fabcn.solvers.search.relaxed import TINY, Relaxed


class Costs(NamedTuple):
    """All in the unit of the multipliers' prices."""

    excess: float  # of the bound over the cutoff: what the others explain
    of_cells: Array  # of merging the two ends of each cell
    of_devices: Array  # of merging all cells of each device
    of_curves: Array  # (slots, M)

    @property
    def total(self) -> float:
        return float(self.of_devices.sum() + self.of_curves.sum())


class Losses(NamedTuple):
    """Of merging each group of sub-slots."""

    legacy: Array  # (groups, J), in nats
    input: Array  # (groups,): of the harvester of the device that reflects


def costs(relaxed: Relaxed, cutoff: float) -> Costs:
    task, program, multipliers = relaxed.task, relaxed.program, relaxed.answer.multipliers
    layout, first = program.layout, int(task.half_duplex)
    time, power = relaxed.merged
    before = per_time(relaxed, program.slot, program.reflection, relaxed.answer.power)
    after = per_time(relaxed, np.arange(task.slots), relaxed.reflection, power)
    by_device = by_cell = losses(relaxed, program.slot, before, time, after)
    if len(relaxed.cells.device) > task.problem.devices:
        cell_time, cell_power = relaxed.merge(program.cell)
        slot = np.append(np.zeros(first, int), relaxed.cells.device + first)
        reflection = relaxed.equivalent(program.cell, cell_time, cell_power)
        merged_cells = per_time(relaxed, slot, reflection, cell_power)
        by_cell = losses(relaxed, program.cell, before, cell_time, merged_cells)
    overestimate, energy, energy_per_input = harvests(relaxed, by_device.input[first:])

    worth = multipliers.dot(program.weight)
    if program.circuit is not None:
        worth *= time.dot(power).sum() + program.circuit
    excess = (relaxed.bound - max(cutoff, 0)) * worth if worth > 0 else math.inf

    # A requirement with room to spare has no price, yet the losses may break it. Such ones share
    # the part of the excess that the prices leave unexplained.
    rows = slice(layout.legacy.start, layout.energy.stop)
    floor, price = program.floor[rows], multipliers[rows]
    lacking = np.maximum(floor - np.append(time.dot(after.legacy), energy), 0)
    shortfall = lacking / (floor + TINY)
    unexplained = min(excess, relaxed.answer.value * worth or 1.0) - price.dot(lacking)
    if unexplained > 0 and shortfall.any():
        share = shortfall / shortfall.dot(shortfall)
        price = price + unexplained * share / (floor + TINY)

    legacy_price, energy_price = price[: task.problem.users], price[task.problem.users :]
    input_price = energy_price * energy_per_input

    def cost(lost: Losses, device: Array | slice) -> Array:
        return lost.legacy[first:].dot(legacy_price) + lost.input[first:] * input_price[device]

    of_cells, of_devices = cost(by_cell, relaxed.cells.device), cost(by_device, slice(None))
    of_cells = np.minimum(of_cells, apex_gains(relaxed))
    return Costs(excess, of_cells, of_devices, overestimate * energy_price)


def apex_gains(relaxed: Relaxed) -> Array:
    """What each narrow cell gains by its third point; infinite for the other cells.

    The rest of such a cell's cost comes from sharing time between its ends, which halving keeps.
    """
    program, time = relaxed.program, relaxed.answer.time
    gains = np.full(program.cell[-1] + 1, np.inf)
    narrow = program.narrow_cells
    if narrow.size:
        apex = program.cell.searchsorted(narrow) + 1
        slot = program.slot[apex]
        power = program.useful(relaxed.answer.power[apex])
        full = np.vecdot(full_reflection(relaxed.task).backscatter[slot], power)
        lifted, fair = relaxed.tangents.snr[program.pool[apex]], program.reflection[apex] * full
        price = program.ledger[slot, RATE].dot(relaxed.answer.multipliers)
        gains[narrow] = price * time[apex] * (np.log1p(lifted) - np.log1p(fair))
    return gains[int(relaxed.task.half_duplex) :]


def prospects(relaxed: Relaxed, of_cells: Array) -> Array:
    """By how much each cell would beat the best merged one, if it had all of its device's time.

    A cell that is hardly in use costs nothing now, but it may be next in line.
    """
    program, device, first = relaxed.program, relaxed.cells.device, int(relaxed.task.half_duplex)
    if len(device) == relaxed.task.problem.devices:
        return of_cells
    priced = program.at_least(relaxed.answer.value)
    prices = priced.ledger.dot(usable(priced, relaxed.answer.multipliers))
    starts = program.cell.searchsorted(np.arange(first, first + len(device)))
    value = np.maximum.reduceat(slot_values(priced, prices, relaxed.tangents), starts)
    loss = of_cells / (np.add.reduceat(relaxed.answer.time, starts) + TINY)
    best = np.maximum.reduceat(value - loss, device.searchsorted(np.arange(device[-1] + 1)))
    return (value - best[device]) * relaxed.merged[0][device + first]


def per_time(relaxed: Relaxed, slot: Array, reflection: Array, power: Array) -> Losses:
    """The legacy rates and the reflected input, in a unit of time at these settings."""
    whole = full_reflection(relaxed.task)
    noise = 1 + reflection[:, None] * whole.interference.take(slot, 0) * power
    legacy = np.log1p(whole.signal.take(slot, 0) * power / noise).dot(whole.serves.T)
    own_harvest = whole.harvest.take(slot - relaxed.task.half_duplex, 0)
    return Losses(legacy, reflection * np.vecdot(own_harvest, power))


def losses(relaxed: Relaxed, groups: Array, before: Losses, time: Array, after: Losses) -> Losses:
    starts, share = groups.searchsorted(np.arange(len(time))), relaxed.answer.time
    legacy = np.add.reduceat(share[:, None] * before.legacy, starts) - time[:, None] * after.legacy
    reflected = time * after.input - np.add.reduceat(share * before.input, starts)
    return Losses(np.maximum(legacy, 0), np.maximum(reflected, 0))


def harvests(relaxed: Relaxed, lost_input: Array) -> tuple[Array, Array, Array]:
    """The joules that each curve overestimates, that each device keeps, and that an input costs."""
    problem, (time, _), inputs = relaxed.task.problem, relaxed.merged, relaxed.inputs
    overestimate = np.zeros(inputs.shape)
    if problem.harvester is None:
        return overestimate, time.dot(inputs) - lost_input, np.ones(problem.devices)
    seconds, outputs = problem.frame_duration * time, problem.harvester(inputs)
    for place, curve in relaxed.curves.items():
        overestimate[place] = max(np.interp(inputs[place], *curve) - outputs[place], 0)
    own = -int(relaxed.task.half_duplex)
    remaining = inputs.diagonal(own) - lost_input / (time[-problem.devices :] + TINY)
    lost = seconds[-problem.devices :] * (outputs.diagonal(own) - problem.harvester(remaining))
    return seconds[:, None] * overestimate, seconds.dot(outputs) - lost, lost / (lost_input + TINY)
