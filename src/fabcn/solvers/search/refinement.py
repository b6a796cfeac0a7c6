"""Where to cut a relaxation that is too loose. These choices affect speed, never correctness.

A relaxation gains in three ways: by mixing the two ends of a cell, by mixing a device's cells, and
where an envelope lies above the harvester's curve. Halving cells mends the first for all devices at
once. The other two need a branch.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, envelope, narrowed
from fabcn.solvers.frame import frame_of
from fabcn.solvers.reflection import coefficient_for
from fabcn.solvers.search.costs import Costs, prospects
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.search.root import least_reflection, needed_nats, reflection_range
from fabcn.solvers.task import Task

MOST_CELLS = 64  # per device
MOST_ENTRIES = 10_000_000  # in a relaxation's derivatives; fewer cells keep a large one within this
ALONE = 0.9  # a device with this share of all costs gets a branch, while no other has been cut
NEGLIGIBLE = 0.05  # of a device's even share of the bound's excess


class Region(NamedTuple):
    """The allocations with each coefficient in a cell, and each harvester's input on its curve."""

    cells: Cells
    curves: Curves


def refine(relaxed: Relaxed, cost: Costs, cutoff: float) -> list[Region] | None:
    """Regions with tighter relaxations, which hold every allocation of this one above `cutoff`.

    None if there is nothing left to refine, so that only the solver's accuracy keeps the gap open.
    """
    task, cells = relaxed.task, relaxed.cells
    problem, least = task.problem, least_reflection(task, cutoff)[cells.device]
    alive = relaxed.may_exceed(cutoff) & (cells.high >= least)
    if not np.bincount(cells.device, alive).all():
        return []
    _, low, high = reflection_range(task).select(cells.device)
    is_inner = (cells.low > np.maximum(low, least)) | ((cells.high > low) & (cells.high < high))
    was_cut = cells.device[alive & is_inner]
    cells = cells._replace(low=np.maximum(cells.low, least))

    # Halving and finer tables make no new region, so they go first where they are likely to help.
    curves, of_tables = finer_tables(relaxed, cost)
    of_curves = cost.of_curves - of_tables
    halving_helps = cost.of_cells.sum() > min(cost.excess, of_curves.sum()) / 4
    parts, branches = [cells.select(alive)], []
    if of_tables.sum() > max(of_curves.sum(), cost.of_devices.sum()) and not halving_helps:
        branches = [curves]
    elif of_curves.sum() > cost.of_devices.sum() and not halving_helps:
        slot, device = divmod(int(of_curves.argmax()), problem.devices)
        branches = split_curve(relaxed, curves, (slot, device))
    if not branches:
        parts, device = [], int(cost.of_devices.argmax())
        is_alone = cost.of_devices[device] > ALONE * cost.of_devices.sum()
        if is_alone and (was_cut == device).all() and problem.reflection_levels is None:
            parts = branch_at_guess(relaxed, cells.select(alive), device)
        parts = parts or halve_and_branch(relaxed, cells, alive, cost, cutoff)

    parts = [part.on(problem.reflection_levels) for part in parts]
    parts = [part for part in parts if len(set(part.device.tolist())) == problem.devices]
    is_same = not (branches or of_tables.any()) and relaxed.cells.listed() in map(
        Cells.listed, parts
    )
    if is_same:
        return None
    return [Region(part, branch) for part in parts for branch in branches or [curves]]


def finer_tables(relaxed: Relaxed, cost: Costs) -> tuple[Curves, Array]:
    """The curves, nearer to their formula where a coarse table costs much; and those costs."""
    curves, mended = dict(relaxed.curves), np.zeros(cost.of_curves.shape)
    for place, curve in relaxed.curves.items():
        harvester, at = curve.harvester, relaxed.inputs[place]
        if harvester.above is harvester or (too_high := curve(at) - harvester(at)) <= 0:
            continue
        of_table = cost.of_curves[place] * (harvester.above(at) - harvester(at)) / too_high
        enough = NEGLIGIBLE * min(cost.excess, cost.total) / len(curves)
        if of_table > enough and (finer := harvester.finer(at)) is not harvester:
            curves[place], mended[place] = envelope(finer, *curve.ends), of_table
    return curves, mended


def branch_at_guess(relaxed: Relaxed, cells: Cells, device: int) -> list[Cells]:
    """Divide a device's cells near its best coefficient, if that is known well enough.

    The merged coefficient keeps the relaxation's rate, and the fitted one keeps the requirements.
    The best is usually between them, and a relaxation is exact at the end of a cell.
    """
    own, shift = cells.device == device, least_audible(relaxed.task).item(device)
    low, high = cells.low[own].item(0) + shift, cells.high[own].item(-1) + shift
    merged = relaxed.reflection.item(device)
    fitted = max(relaxed.fitted[0].point.reflection.item(device), merged / 2)
    width = math.log(high / low)
    if 0 < math.log((merged + shift) / (fitted + shift)) < width / 2:
        for border in (fitted, merged):
            if 1e-3 * width < math.log((border + shift) / low) < 0.999 * width:
                return cells.cut({device: [border]}).divide(device, border)
    return []


def halve_and_branch(
    relaxed: Relaxed, cells: Cells, alive: Array, cost: Costs, cutoff: float
) -> list[Cells]:
    """Halve the loose cells of all devices. Branch too, if mixing cells is what costs most."""
    problem = relaxed.task.problem
    enough = NEGLIGIBLE * cost.excess / problem.devices
    loose = cost.of_cells >= min(enough, cost.of_cells[alive].max())
    loose |= prospects(relaxed, cost.of_cells) >= enough
    smallest = least_audible(relaxed.task)
    finer = cells.select(alive).cut(middles(cells.select(alive & loose), smallest))

    counts = np.bincount(finer.device)
    entries = 3 * len(finer.device) * (relaxed.program.ledger.shape[1] - 1) * problem.subcarriers
    if counts.max() > (MOST_CELLS if entries <= MOST_ENTRIES else 2):
        device = int(counts.argmax())
        return finer.divide(device, float(np.median(finer.high[finer.device == device])))
    if cost.of_cells.sum() > min(cost.excess, cost.of_devices.sum()) / 2:
        return [finer]
    mixing = cost.of_devices - np.bincount(cells.device, cost.of_cells)
    device = int(mixing.argmax())
    return branch_in_mixture(relaxed, finer, device, cutoff)


def middles(cells: Cells, smallest: Array) -> dict[int, list[float]]:
    """The cells' middles, on a scale that is logarithmic above each device's `smallest`."""
    borders: dict[int, list[float]] = {}
    for device, low, high in cells.listed():
        shift = smallest.item(device)
        borders.setdefault(device, []).append(math.sqrt((low + shift) * (high + shift)) - shift)
    return borders


def split_curve(relaxed: Relaxed, curves: Curves, place: tuple[int, int]) -> list[Curves]:
    """Divide a curve's inputs between the solution's and the one where the curve is loosest."""
    curve = curves[place]
    (low, high), table = curve.ends, curve.harvester.above
    inner = table.input_power[(low < table.input_power) & (table.input_power < high)]
    if not inner.size:
        return []
    loosest = inner[(curve(inner) - table(inner)).argmax()]
    border = inner.item(abs(inner - (relaxed.inputs[place] + loosest) / 2).argmin())
    halves = (low, border), (border, high)
    return [narrowed(relaxed.task, curves, place, *ends) for ends in halves]


def branch_in_mixture(relaxed: Relaxed, cells: Cells, device: int, cutoff: float) -> list[Cells]:
    """Divide a device's cells near the middle of the coefficients that it mixes.

    A device may instead be silent for long, which any other could do in its place. Then divide
    where it needs half of the frame for its rate, since few devices can be below that at once.
    """
    task, program, answer = relaxed.task, relaxed.program, relaxed.answer
    slot, shift = device + task.half_duplex, least_audible(task).item(device)
    time = answer.time * (program.slot == slot)
    lowest, highest = np.flatnonzero((time >= 1e-5 * time.max()) & (program.slot == slot))[[0, -1]]
    low, high = program.reflection.item(lowest), program.reflection.item(highest)
    middle = math.sqrt((low + shift) * (high + shift))
    snr = frame_of(task).backscatter[slot].dot(program.useful(answer.power[lowest]))
    slow = coefficient_for(needed_nats(task, cutoff), np.array(0.5), snr).item(device)
    if 1.3 * low < slow:
        middle = min(middle, slow + shift)
    cells = cells.cut({device: [middle - shift]})
    borders = cells.high[cells.device == device][:-1]
    if not borders.size:
        return [cells]
    return cells.divide(device, borders[abs(np.log((borders + shift) / middle)).argmin()])


@lru_cache(maxsize=1)
def least_audible(task: Task) -> Array:
    """The coefficient below which each device is lost in the noise at both receivers."""
    heard = (task.gains.backscatter + task.gains.interference)[task.half_duplex :].sum(axis=1)
    return 1 / (1 + task.problem.even_power * heard)
