"""Concave stand-ins for the harvester's curve, and how they enter a program.

Each device has one for each slot. A curve above the harvester's gives a bound, and one below it
gives feasible points.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.harvester import Harvester
from fabcn.model.problem import Problem
from fabcn.solvers.rows import TIME, Layout
from fabcn.solvers.solution import Task

ROUNDING = 1e-12  # relative allowance for floating-point error


class Curve(NamedTuple):
    """Concave, straight between its points and flat after them. No input is below the first."""

    inputs: Array
    outputs: Array


Curves = dict[tuple[int, int], Curve]  # by (slot, device), for the devices that need energy


class Levels(NamedTuple):
    """More variables: the time that a harvester spends at each point of its curve but the first.

    Each enters three rows. It uses up input, it uses up its slot's time, and it gives energy.
    """

    rows: Array  # (levels, 3)
    entries: Array  # (levels, 3)


NO_LEVELS = Levels(np.zeros((0, 3), int), np.zeros((0, 3)))


def whole_range(problem: Problem, slots: int) -> Curves:
    """The envelopes over all the inputs that each device can receive."""
    if problem.harvester is None:
        return {}
    most = most_input(problem)
    needy = np.flatnonzero(problem.min_energy).tolist()
    curves = {device: envelope(problem.harvester, 0.0, most[device]) for device in needy}
    return {(slot, device): curves[device] for slot in range(slots) for device in needy}


def most_input(problem: Problem) -> list[float]:
    return (problem.peak_power * problem.incident_gain.sum(axis=1)).tolist()


@lru_cache(maxsize=1024)
def envelope(harvester: Harvester, low: float, high: float) -> Curve:
    """The least concave curve that is nowhere below the harvester's between these inputs."""
    inputs = sorted({low, high, *(u for u in harvester.input_power.tolist() if low < u < high)})
    hull: list[tuple[float, float]] = []
    for u, out in zip(inputs, harvester(inputs).tolist()):
        while len(hull) > 1:
            (u0, out0), (u1, out1) = hull[-2:]
            if (out1 - out0) * (u - u0) > (out - out0) * (u1 - u0):
                break
            hull.pop()  # it lies on or below the chord
        hull.append((u, out))
    return Curve(*np.array(hull).T)


def narrowed(task: Task, curves: Curves, place: tuple[int, int], low: float, high: float) -> Curves:
    """The curves for the allocations whose input at `place` lies between `low` and `high`.

    All devices hear the same powers, so that also limits the inputs of the others in this slot.
    """
    problem, (slot, device) = task.problem, place
    assert problem.harvester is not None
    curves = curves | {place: envelope(problem.harvester, low, high)}
    gains, owner = problem.peak_power * problem.incident_gain, slot - task.half_duplex
    for other in range(problem.devices):
        if other == device or (slot, other) not in curves:
            continue
        least, most = implied_input(gains[device], gains[other], low, high)
        start, end = curves[slot, other].inputs[[0, -1]].tolist()
        if other != owner:  # which may reflect all of it
            start = min(max(start, least), end)
        if device != owner:  # which may have received more than its input
            end = max(min(end, most), start)
        curves[slot, other] = envelope(problem.harvester, start, end)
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
    return _minorant(harvester, int(harvester.input_power.searchsorted(at)) - 1, high)


@lru_cache(maxsize=1024)
def _minorant(harvester: Harvester, piece: int, high: float) -> Curve:
    inputs = np.append(harvester.input_power[harvester.input_power < high], high)
    if len(inputs) == 1:
        return Curve(inputs, harvester(inputs))
    outputs, steps = harvester(inputs), np.diff(inputs)
    slopes = np.diff(outputs) / steps
    piece = min(max(piece, 0), len(steps) - 1)
    slopes[piece:] = np.minimum.accumulate(slopes[piece:])
    slopes[piece::-1] = np.maximum.accumulate(slopes[piece::-1])
    lowered = running_sum(slopes * steps)
    lowered += outputs[piece] - lowered[piece]
    corners = np.concatenate([[True], slopes[1:] < slopes[:-1], [True]])
    return Curve(inputs[corners], lowered[corners])


def with_curves(
    problem: Problem, layout: Layout, ledger: Array, curves: Curves
) -> tuple[Array, Levels]:
    """The ledger and the levels that let each device harvest along its curves.

    A concave curve is the best mixture of its points. So a slot gives the first point's output for
    all of its time, and each level adds the rise to its own point. Two rows, the links, keep the
    levels within the slot's input and within its time.
    """
    ledger = ledger.copy()
    rows, entries = [], []
    # Inputs count in units of the least that could meet E_min, so that the links are near 1.
    units = problem.min_energy / (problem.frame_duration * best_efficiency(problem))
    for index, ((slot, device), (inputs, outputs)) in enumerate(curves.items()):
        input_row, time_row, energy_row = 2 * index, 2 * index + 1, layout.energy.start + device
        unit = units[device]
        used, gained = (inputs / unit).tolist(), (outputs * problem.frame_duration).tolist()
        ledger[slot, layout.inputs.start + device, input_row] = 1 / unit
        ledger[slot, TIME, input_row] = -used[0]
        ledger[slot, TIME, time_row] = 1
        ledger[slot, TIME, energy_row] = gained[0]
        for point in range(1, len(used)):
            if gained[point] > gained[point - 1]:
                rows.append((input_row, time_row, energy_row))
                entries.append((used[0] - used[point], -1, gained[point] - gained[0]))
    return ledger, Levels(np.array(rows), np.array(entries)) if rows else NO_LEVELS


def best_efficiency(problem: Problem) -> float:
    assert problem.harvester is not None
    inputs, outputs = problem.harvester.input_power[1:], problem.harvester.output_power[1:]
    return float((outputs / inputs).max()) or 1.0
