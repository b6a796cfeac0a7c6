"""Concave stand-ins for the harvester's curve, and how they enter a program.

Each device has one for each slot. A curve above the harvester's gives a bound, and one below it
gives feasible points.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.harvester import Harvester
from fabcn.solvers.frame import frame_of
from fabcn.solvers.program import Levels, Program
from fabcn.solvers.rows import TIME
from fabcn.solvers.task import Task

ROUNDING = 1e-12  # relative allowance for floating-point error


class Curve(NamedTuple):
    """Concave, straight between its points and flat after them. No input is below the first."""

    inputs: Array
    outputs: Array
    harvester: Harvester  # a formula's tables get finer where the search needs them

    def __call__(self, inputs: Array) -> Array:
        return np.interp(inputs, self.inputs, self.outputs)

    @property
    def ends(self) -> tuple[float, float]:
        return self.inputs.item(0), self.inputs.item(-1)


Curves = dict[tuple[int, int], Curve]  # by (slot, device), for the devices whose energy counts


@lru_cache(maxsize=1)
def whole_range(task: Task) -> Curves:
    """The envelopes over all the inputs that each device can receive."""
    if (harvester := task.problem.harvester) is None:
        return {}
    rows, most = frame_of(task).rows, most_input(task)
    counts = rows.ledger[0, rows.layout.inputs].dot(rows.weight + rows.size > 0)
    places = [(slot, m) for slot in range(task.slots) for m in np.flatnonzero(counts).tolist()]
    return {place: envelope(harvester, 0.0, most.item(place)) for place in places}


@lru_cache(maxsize=1)
def most_input(task: Task) -> Array:
    """(slots, M)."""
    frame = frame_of(task)
    return np.vecdot(frame.direct[:, : task.problem.devices], frame.rows.high[:, None])


@lru_cache(maxsize=1024)
def envelope(harvester: Harvester, low: float, high: float) -> Curve:
    """The least concave curve that is nowhere below the harvester's between these inputs."""
    table = harvester.above
    inputs = sorted({low, high, *(u for u in table.input_power.tolist() if low < u < high)})
    hull: list[tuple[float, float]] = []
    for u, out in zip(inputs, table(inputs).tolist()):
        while len(hull) > 1:
            (u0, out0), (u1, out1) = hull[-2:]
            if (out1 - out0) * (u - u0) > (out - out0) * (u1 - u0):
                break
            hull.pop()  # it lies on or below the chord
        hull.append((u, out))
    corners = np.array(hull)
    return Curve(corners[:, 0], corners[:, 1], harvester)


def narrowed(task: Task, curves: Curves, place: tuple[int, int], low: float, high: float) -> Curves:
    """The curves for the allocations whose input at `place` lies between `low` and `high`.

    All devices hear the same powers, so that also limits the inputs of the others in this slot.
    """
    (slot, device), frame = place, frame_of(task)
    curves = curves | {place: envelope(curves[place].harvester, low, high)}
    if task.chooses_beams:  # each device may then have a beam of its own
        return curves
    gains, owner = frame.direct[slot] * frame.rows.high[slot], slot - task.half_duplex
    for other in range(task.problem.devices):
        if other == device or (slot, other) not in curves:
            continue
        least, most = implied_input(gains[device], gains[other], low, high)
        start, end = curves[slot, other].ends
        if other != owner:  # which may reflect all of it
            start = min(max(start, least), end)
        if device != owner:  # which may have received more than its input
            end = max(min(end, most), start)
        curves[slot, other] = envelope(curves[slot, other].harvester, start, end)
    return curves


def implied_input(known: Array, other: Array, low: float, high: float) -> tuple[float, float]:
    """The least and the most of other . p, over all p in [0, 1] with known . p in [low, high]."""
    order = np.arctan2(other, known).argsort()  # by other / known. Fill the best subcarriers first
    known, other = known[order], other[order]
    least = np.interp(low * (1 - ROUNDING), running_sum(known), running_sum(other))
    most = np.interp(high * (1 + ROUNDING), running_sum(known[::-1]), running_sum(other[::-1]))
    return float(least) * (1 - ROUNDING), float(most) * (1 + ROUNDING)


def running_sum(values: Array) -> Array:
    return np.append(0, values.cumsum())


def minorant(harvester: Harvester, at: float, high: float) -> Curve:
    """A concave curve up to `high` that is nowhere above the harvester's, and touches it `at`."""
    table = harvester.below
    return _minorant(table, int(table.input_power.searchsorted(at)) - 1, high)


@lru_cache(maxsize=1024)
def _minorant(harvester: Harvester, piece: int, high: float) -> Curve:
    inputs = np.append(harvester.input_power[harvester.input_power < high], high)
    if len(inputs) == 1:
        return Curve(inputs, harvester(inputs), harvester)
    outputs, steps = harvester(inputs), np.diff(inputs)
    slopes = np.diff(outputs) / steps
    piece = min(max(piece, 0), len(steps) - 1)
    slopes[piece:] = np.minimum.accumulate(slopes[piece:])
    slopes[piece::-1] = np.maximum.accumulate(slopes[piece::-1])
    lowered = running_sum(slopes * steps)
    lowered += outputs[piece] - lowered[piece]
    corners = np.concatenate([[True], slopes[1:] < slopes[:-1], [True]])
    return Curve(inputs[corners], lowered[corners], harvester)


def with_curves(task: Task, program: Program, curves: Curves) -> Program:
    """The program in which each device harvests along its curves, and others harvest nothing.

    A concave curve is the best mixture of its points. So a slot gives the first point's output for
    all of its time, and each level adds the rise to its own point. Two rows, the links, keep the
    levels within the slot's input and within its time.
    """
    links, inputs = 2 * len(curves), program.layout.inputs
    ledger = np.zeros((*program.ledger.shape[:2], links + len(program.floor)))
    ledger[:, :, links:] = program.ledger
    per_watt = ledger[0, inputs] * task.problem.frame_duration  # (M, rows)
    ledger[:, inputs] = 0
    width = np.count_nonzero(per_watt, axis=1).max()
    energy_rows = (per_watt != 0).argsort(axis=1, kind="stable")[:, -width:]  # padded in front
    units = input_units(task)

    rows, entries = [np.zeros((0, 2 + width), int)], [np.zeros((0, 2 + width))]
    for index, ((slot, device), curve) in enumerate(curves.items()):
        input_row, time_row, used = 2 * index, 2 * index + 1, curve.inputs / units[device]
        ledger[slot, inputs.start + device, input_row] = 1 / units[device]
        ledger[slot, TIME, input_row : time_row + 1] = -used[0], 1
        ledger[slot, TIME] += per_watt[device] * curve.outputs[0]
        rising = np.flatnonzero(curve.outputs[1:] > curve.outputs[:-1]) + 1
        entries.append(np.empty((len(rising), 2 + width)))
        entries[-1][:, 0], entries[-1][:, 1] = used[0] - used[rising], -1
        gained = curve.outputs[rising, None] - curve.outputs[0]
        entries[-1][:, 2:] = gained * per_watt[device, energy_rows[device]]
        rows.append(np.full(entries[-1].shape, [input_row, time_row, *energy_rows[device]]))
    floor, weight, size = (
        np.concatenate([np.full(links, value), rest])
        for value, rest in ((0, program.floor), (0, program.weight), (1, program.size))
    )
    levels = Levels(np.concatenate(rows), np.concatenate(entries))
    return program._replace(
        ledger=ledger, floor=floor, weight=weight, size=size, links=links, levels=levels
    )


def input_units(task: Task) -> list[float]:
    """For each device, the least input that could meet its need, so that the links are near 1."""
    problem = task.problem
    assert problem.harvester is not None
    inputs, outputs = problem.harvester.input_power[1:], problem.harvester.output_power[1:]
    best_efficiency = float((outputs / inputs).max()) or 1.0
    needed = problem.needed_energy(1 / problem.devices) / (problem.frame_duration * best_efficiency)
    typical = problem.even_power * task.gains.incident[0].sum(axis=1)
    return [unit or 1.0 for unit in np.where(needed > 0, needed, typical).tolist()]
