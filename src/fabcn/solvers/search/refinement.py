"""Where to cut a relaxation that is too loose. These choices affect speed, never correctness.

A relaxation gains in three ways: by mixing the two ends of a cell, by mixing a device's cells, and
where an envelope lies above the harvester's curve. Halving cells mends the first for all devices at
once. The other two need a branch.
"""

import math
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.problem import Problem
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, envelope
from fabcn.solvers.search.costs import costs
from fabcn.solvers.search.relaxed import Relaxed

MOST_CELLS = 64  # per device
MOST_ENTRIES = 10_000_000  # in a relaxation's derivatives; fewer cells keep a large one within this


class Region(NamedTuple):
    """The allocations with each coefficient in a cell, and each harvester's input on its curve."""

    cells: Cells
    curves: Curves


def refine(relaxed: Relaxed, cutoff: float) -> list[Region]:
    """Regions with tighter relaxations, which hold every allocation of this one above `cutoff`."""
    cells, problem = relaxed.cells, relaxed.task.problem
    alive = relaxed.may_exceed(cutoff)
    if not np.bincount(cells.device, alive).all():
        return []

    excess, cell_cost, device_cost, curve_cost = costs(relaxed, cutoff)
    if curve_cost.sum() > device_cost.sum():
        slot, device = divmod(int(curve_cost.argmax()), problem.devices)
        if halves := split_curve(relaxed, (slot, device)):
            return [Region(cells.select(alive), curves) for curves in halves]

    loose = alive & (cell_cost >= min(excess / (20 * problem.devices), cell_cost[alive].max()))
    smallest = least_audible(problem)
    finer = cells.select(alive).cut(middles(cells.select(loose), smallest))
    counts = np.bincount(finer.device)
    entries = 2 * len(finer.device) * (problem.devices + problem.users + 2) * problem.subcarriers
    if counts.max() > (MOST_CELLS if entries <= MOST_ENTRIES else 2):
        device = int(counts.argmax())
        parts = finer.divide(device, float(np.median(finer.high[finer.device == device])))
    elif cell_cost.sum() > min(excess, device_cost.sum()) / 2 or counts.max() == 1:
        parts = [finer]
    else:
        mixing = device_cost - np.bincount(cells.device, cell_cost)
        device = int(np.where(counts > 1, mixing, -np.inf).argmax())
        parts = branch(relaxed, finer, device, smallest)
    return [Region(part, relaxed.curves) for part in parts]


def middles(cells: Cells, smallest: Array) -> dict[int, list[float]]:
    """The cells' middles, on a scale that is logarithmic above each device's `smallest`."""
    borders: dict[int, list[float]] = {}
    for device, low, high in cells.listed():
        shift = smallest.item(device)
        borders.setdefault(device, []).append(math.sqrt((low + shift) * (high + shift)) - shift)
    return borders


def split_curve(relaxed: Relaxed, place: tuple[int, int]) -> list[Curves]:
    """Divide a curve's inputs at the harvester's point that is nearest to the solution's input."""
    harvester, inputs = relaxed.task.problem.harvester, relaxed.curves[place].inputs
    assert harvester is not None
    low, high, points = inputs.item(0), inputs.item(-1), harvester.input_power
    inner = points[(low < points) & (points < high)]
    if not inner.size:
        return []
    border = inner.item(abs(inner - relaxed.inputs[place]).argmin())
    halves = (low, border), (border, high)
    return [relaxed.curves | {place: envelope(harvester, *ends)} for ends in halves]


def branch(relaxed: Relaxed, cells: Cells, device: int, smallest: Array) -> list[Cells]:
    """Divide a device's cells near the middle of the coefficients that it mixes."""
    own = relaxed.program.slot == device + relaxed.task.half_duplex
    time, shift = relaxed.answer.time[own], smallest[device]
    mixed = relaxed.program.reflection[own][time >= 1e-5 * time.max()] + shift
    middle = np.sqrt(mixed.min() * mixed.max())
    cells = cells.cut({device: [middle - shift]})
    borders = cells.high[cells.device == device][:-1]
    return cells.divide(device, borders[abs(np.log((borders + shift) / middle)).argmin()])


def least_audible(problem: Problem) -> Array:
    """The coefficient below which each device is lost in the noise at both receivers."""
    power = min(problem.peak_power, problem.total_power / problem.subcarriers)
    return 1 / (1 + power * (problem.backscatter_gain + problem.interference_gain).sum(axis=1))
