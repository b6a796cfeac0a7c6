"""Where to cut a relaxation that is too loose. These choices affect speed, never correctness.

A relaxation gains in two ways: by mixing the two ends of a cell, and by mixing a device's cells.
Halving cells mends the first for all devices at once. Only the second needs a branch.
"""

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.problem import Problem
from fabcn.solvers.cells import Cells
from fabcn.solvers.search.relaxed import Relaxed

MOST_CELLS = 64  # per device
MOST_ENTRIES = 10_000_000  # in a relaxation's derivatives; fewer cells keep a large one within this


def refine(relaxed: Relaxed, cutoff: float) -> list[Cells]:
    """Sets with tighter relaxations, which hold every allocation of this one above `cutoff`."""
    cells, problem = relaxed.cells, relaxed.task.problem
    alive = relaxed.may_exceed(cutoff)
    if not np.bincount(cells.device, alive).all():
        return []

    # The bound's excess over the cutoff, and the costs that explain it, in the same unit.
    worth = relaxed.answer.multipliers @ relaxed.program.weight
    excess = (relaxed.bound - max(cutoff, 0)) * worth if worth > 0 else np.inf
    (_, cell_cost), (_, device_cost) = relaxed.cell_merging, relaxed.device_merging
    loose = cell_cost >= min(excess / (20 * problem.devices), cell_cost.max())
    smallest = least_audible(problem)
    finer = cells.select(alive).bisect(loose[alive], smallest)

    counts = np.bincount(finer.device)
    entries = 2 * len(finer.device) * (problem.devices + 3) * problem.subcarriers
    if counts.max() > (MOST_CELLS if entries <= MOST_ENTRIES else 2):
        device = int(counts.argmax())
        return finer.divide(device, float(np.median(finer.high[finer.device == device])))
    if cell_cost.sum() > min(excess, device_cost.sum()) / 2 or counts.max() == 1:
        return [finer]
    mixing = device_cost - np.bincount(cells.device, cell_cost)
    device = int(np.where(counts > 1, mixing, -np.inf).argmax())
    return branch(relaxed, finer, device, smallest)


def branch(relaxed: Relaxed, cells: Cells, device: int, smallest: Array) -> list[Cells]:
    """Divide a device's cells near the middle of the coefficients that it mixes."""
    time, shift = relaxed.answer.time * relaxed.program.owns[device], smallest[device]
    mixed = relaxed.program.reflection[time >= 1e-5 * time.max()] + shift
    middle = np.sqrt(mixed.min() * mixed.max())
    around = (cells.low + shift < middle) & (middle < cells.high + shift)
    cells = cells.bisect(around & (cells.device == device), smallest)
    borders = cells.high[cells.device == device][:-1]
    return cells.divide(device, borders[abs(np.log((borders + shift) / middle)).argmin()])


def least_audible(problem: Problem) -> Array:
    """The coefficient below which each device is lost in the noise at both receivers."""
    power = min(problem.peak_power, problem.total_power / problem.subcarriers)
    return 1 / (1 + power * (problem.backscatter_gain + problem.interference_gain).sum(axis=1))
