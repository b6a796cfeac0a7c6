"""Concave stand-ins for the harvester's curve, and how a concave curve enters a program.

Each device has a stand-in for each slot. One above the harvester's curve gives a bound, and one
below it gives feasible points. Inputs and outputs of harvesters are in W.

The cap on a device's rate is such a curve too, and needs no stand-in.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import TINY, Array, read_only
from fabcn.model.harvester import Harvester
from fabcn.solvers.formulation import formulation_of, rows_of
from fabcn.solvers.program import RATE, TIME, Breakpoints, Program
from fabcn.solvers.task import Task

ROUNDING = 1e-12  # relative allowance for floating-point error
FAR_TOO_LITTLE = 0.5  # of the energy that a device needs


class Curve(NamedTuple):
    """Concave, straight between its points and flat after them. No input is below the first."""

    inputs: Array  # (points,), rising
    outputs: Array  # (points,)
    harvester: Harvester  # that it stands in for. A formula's tables get finer during the search
    enough: float = math.inf  # an output beyond this is of no use, so the curve need not follow it

    def __call__(self, inputs: Array) -> Array:
        return np.interp(inputs, self.inputs, self.outputs)

    def piece_at(self, input: float) -> tuple[float, float]:
        """The inputs of the two corners that this one lies between."""
        above = min(int(self.inputs.searchsorted(input)), len(self.inputs) - 1)
        return self.inputs.item(max(above - 1, 0)), self.inputs.item(above)

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the most input."""
        return self.inputs.item(0), self.inputs.item(-1)

    def between(self, low: float, high: float) -> "Curve":
        """The `envelope` of the same harvester between other inputs."""
        return envelope(self.harvester, low, high, self.enough)


Place = tuple[int, int]  # a slot and a device
Curves = dict[Place, Curve]  # at most for the devices whose energy counts


# Curves above the harvester's.


@lru_cache(maxsize=1)
def whole_range(task: Task) -> Curves:
    """The envelopes over all the inputs that each device can receive."""
    if (harvester := task.physics.energy.curve) is None:
        return {}
    rows, most = rows_of(task), most_input(task)
    places = np.argwhere(rows.is_needed(rows.layout.inputs)).tolist()
    return {(slot, m): envelope(harvester, 0.0, most.item(slot, m)) for slot, m in places}


@lru_cache(maxsize=1)
def input_at_peak(task: Task) -> Array:
    """What each subcarrier's highest power gives each harvester, (S, M, N), if nobody reflects."""
    formulation = formulation_of(task)
    gain = formulation.linear.at(np.zeros(task.slots)).gain
    return gain[:, : task.problem.devices] * formulation.rows.high[:, None]


def most_input(task: Task) -> Array:
    """The most that each harvester can get in each slot, (S, M)."""
    return input_at_peak(task).sum(axis=-1)


@lru_cache(maxsize=1024)
def envelope(harvester: Harvester, low: float, high: float, enough: float = math.inf) -> Curve:
    """The least concave curve that is nowhere below min(Phi, `enough`) between these inputs."""
    table = harvester.above
    last = float(table.least_input(np.array(enough)))  # where the curve turns flat
    bends = [*table.input_power.tolist(), last]
    inputs = sorted({low, high, *(u for u in bends if low < u < high)})
    # At `last` itself, the table could lose a tiny output to the rounding of that input.
    most = min(enough, table.output_power.item(-1))
    outputs = np.where(np.less(inputs, last), np.minimum(table(inputs), most), most)
    hull: list[tuple[float, float]] = []
    for u, out in zip(inputs, outputs.tolist()):
        while len(hull) > 1:
            (u0, out0), (u1, out1) = hull[-2:]
            if (out1 - out0) * (u - u0) > (out - out0) * (u1 - u0):
                break
            hull.pop()  # it lies on or below the chord
        hull.append((u, out))
    corners = np.array(hull)
    return Curve(corners[:, 0], corners[:, 1], harvester, enough)


def narrowed(task: Task, curves: Curves, place: Place, low: float, high: float) -> Curves:
    """The curves for the allocations whose input at `place` lies between `low` and `high`.

    All devices hear the same powers, so that also limits the inputs of the others in this slot.
    """
    curves = curves | {place: curves[place].between(low, high)}
    if task.chooses_beams:  # each device may then have a beam of its own
        return curves
    slot, device = place
    gains, reflects = input_at_peak(task)[slot], task.schedule.owner[slot]
    for other in range(task.problem.devices):
        if other == device or (slot, other) not in curves:
            continue
        least, most = implied_input(gains[device], gains[other], low, high)
        start, end = curves[slot, other].ends
        if not reflects[other]:  # or it may reflect all that it receives
            start = min(max(start, least), end)
        if not reflects[device]:  # or it may have received more than its input
            end = max(min(end, most), start)
        curves[slot, other] = curves[slot, other].between(start, end)
    return curves


def implied_input(known: Array, other: Array, low: float, high: float) -> tuple[float, float]:
    """The least and the most of other . p, over all p in [0, 1]^N with known . p in [low, high].

    That is a fractional knapsack problem: fill the subcarriers in the order of other / known.
    """
    order = np.arctan2(other, known).argsort()
    known, other = known[order], other[order]
    least = np.interp(low * (1 - ROUNDING), _running_sum(known), _running_sum(other))
    most = np.interp(high * (1 + ROUNDING), _running_sum(known[::-1]), _running_sum(other[::-1]))
    return float(least) * (1 - ROUNDING), float(most) * (1 + ROUNDING)


def _running_sum(values: Array) -> Array:
    return np.append(0, values.cumsum())


# Curves below the harvester's.


def concentrated(task: Task, curves: Curves, time: Array, inputs: Array) -> Array:
    """Where to touch the harvester's curve, (S, M), near a relaxation's times and inputs.

    An envelope promises as much for a weak input in every slot as for a strong one in a few. Where
    the weak inputs truly give far too little, a curve that touches there leaves nothing feasible.
    That device then gets its energy from as few slots as possible.
    """
    energy, found = task.physics.energy, inputs.copy()
    assert energy.curve is not None
    needed = task.problem.needed_energy(task.schedule.per_device(time)) / energy.factor
    busy = np.zeros(len(time))  # how many devices need a beam of their own in each slot
    for m in np.flatnonzero(time @ energy.curve(inputs) < FAR_TOO_LITTLE * needed).tolist():
        if slots := [slot for slot, device in curves if device == m and time[slot] > 0]:
            own = [curves[slot, m] for slot in slots]
            at = inputs[slots, m]
            found[slots, m] = in_few_slots(own, time[slots], at, needed[m], busy[slots])
            if task.chooses_beams:
                busy += found[:, m] > inputs[:, m]
    return found


def in_few_slots(
    curves: list[Curve], time: Array, inputs: Array, needed: float, busy: Array
) -> Array:
    """One device's inputs, each moved along its curve's straight piece, to give the needed output.

    All start at the lower corner. Those of the least `busy` slots go first to the upper one, and
    among these, those that were farthest above the lower.
    """
    low, high = np.array([curve.piece_at(at) for curve, at in zip(curves, inputs)]).T
    harvester, found = curves[0].harvester, low.copy()
    lacking = needed - time @ harvester(low)
    for slot in np.lexsort([low - inputs, busy]):
        output = min(harvester(low[slot]) + max(lacking, 0) / time[slot], harvester(high[slot]))
        found[slot] = max(harvester.least_input(output), low[slot])
        lacking -= time[slot] * (output - harvester(low[slot]))
    return found


def minorant(harvester: Harvester, at: float, high: float) -> Curve:
    """A concave curve up to `high` that is nowhere above the harvester's, and touches it `at`."""
    table = harvester.below
    return _minorant(table, int(table.input_power.searchsorted(at)) - 1, high)


@lru_cache(maxsize=1024)
def _minorant(harvester: Harvester, piece: int, high: float) -> Curve:
    """Keep one straight piece. Going out from it, bend the others down until it is concave."""
    inputs = np.append(harvester.input_power[harvester.input_power < high], high)
    if len(inputs) == 1:
        return Curve(inputs, harvester(inputs), harvester)
    outputs, steps = harvester(inputs), np.diff(inputs)
    slopes = np.diff(outputs) / steps
    piece = min(max(piece, 0), len(steps) - 1)
    slopes[piece:] = np.minimum.accumulate(slopes[piece:])
    slopes[piece::-1] = np.maximum.accumulate(slopes[piece::-1])
    lowered = _running_sum(slopes * steps)
    lowered += outputs[piece] - lowered[piece]
    corners = np.concatenate([[True], slopes[1:] < slopes[:-1], [True]])
    return Curve(inputs[corners], lowered[corners], harvester)


# Curves in a program.


class Passage(NamedTuple):
    """One quantity of one slot passes through a concave curve, before the rows count it."""

    slot: int
    quantity: int
    inputs: Array  # the curve's corners, for one unit of time, (points,)
    outputs: Array  # (points,)
    unit: float  # a typical input, which keeps the curve's rows near 1


def has_curves(task: Task) -> bool:
    """Whether any quantity may pass through a curve. Its programs then depend on the gains."""
    return task.physics.energy.curve is not None or task.physics.device_rate.cap < math.inf


@lru_cache(maxsize=2)
def is_curved(task: Task) -> Array:
    """Whether each quantity of each slot passes through a curve, (S, quantities)."""
    rows, rate = rows_of(task), formulation_of(task).device_rate
    found = np.zeros(rows.matrix.shape[:2], bool)
    found[:, rows.layout.inputs] = task.physics.energy.curve is not None
    highest_rate = rate.log(rate.at(np.ones(task.slots)).snr(rows.high))
    found[:, RATE] = rows.is_needed(RATE) & (highest_rate > rate.cap)
    return read_only(found)


def passages(task: Task, curves: Curves) -> Iterator[Passage]:
    """All that a program along these curves has, in the order of their rows."""
    if curves:
        first, units = rows_of(task).layout.inputs.start, _input_units(task)
        factor = task.physics.energy.factor
        for (slot, m), curve in curves.items():
            yield Passage(slot, first + m, curve.inputs, factor[m] * curve.outputs, units[m])
    if capped := np.flatnonzero(is_curved(task)[:, RATE]).tolist():
        rate = task.physics.device_rate
        corners = np.array([0, rate.cap])
        even = np.minimum(task.problem.even_power, task.problem.peak_powers)
        typical = rate.at(np.ones(task.slots)).value(even)
        for slot in capped:
            yield Passage(slot, RATE, corners, corners, typical.item(slot))


def through_true_curves(task: Task, amounts: Array) -> Array:
    """What the rows truly get of the slots' quantities, (S, quantities), in the same shape."""
    if not has_curves(task):
        return amounts
    found, time = amounts.copy(), amounts[:, TIME, None] + TINY
    found[:, RATE] = np.minimum(amounts[:, RATE], task.physics.device_rate.cap * time[:, 0])
    if task.physics.energy.curve is not None:
        inputs = rows_of(task).layout.inputs
        found[:, inputs] = time * task.physics.energy.of_input(amounts[:, inputs] / time)
    return found


def with_curves(task: Task, program: Program, curves: Curves) -> Program:
    """The program with all its `passages`. An input that no row asks for counts as nothing.

    A concave curve is the best mixture of its corners. So a slot gives the first corner's output
    for all of its time, and the time spent at each other corner is a variable that adds the rise to
    that corner. Two new rows for each curve keep those times within the slot's input and its time.
    """
    if not has_curves(task):
        return program
    matrix = program.matrix.copy()
    matrix[is_curved(task) & ~rows_of(task).is_needed(slice(None))] = 0
    if not (listed := list(passages(task, curves))):
        return program._replace(matrix=matrix)

    # One entry for each curve, and the corners of all curves in one list.
    slots, quantities, each_inputs, each_outputs, units = zip(*listed)
    slot, quantity, unit = np.array(slots), np.array(quantities), np.array(units)
    inputs, outputs = np.concatenate(each_inputs), np.concatenate(each_outputs)
    curve = np.repeat(np.arange(len(listed)), list(map(len, each_inputs)))  # of each corner
    first = np.searchsorted(curve, np.arange(len(listed)))
    curve_rows = 2 * len(listed)
    input_row, time_row = np.arange(curve_rows).reshape(-1, 2).T

    matrix = np.concatenate([np.zeros((*matrix.shape[:2], curve_rows)), matrix], axis=2)
    of_output = matrix[slot, quantity]  # what a unit of output adds to each row
    matrix[slot, quantity] = 0
    matrix[slot, quantity, input_row] = 1 / unit
    matrix[slot, TIME, input_row] = -inputs[first] / unit
    matrix[slot, TIME, time_row] = 1
    np.add.at(matrix[:, TIME, curve_rows:], slot, outputs[first, None] * of_output[:, curve_rows:])

    # A breakpoint for each corner that raises its curve's output, with the rows that count that.
    is_counted = of_output[:, curve_rows:] != 0
    width = max(is_counted.sum(axis=1).max(), 1)
    output_rows = curve_rows + is_counted.argsort(kind="stable")[:, -width:]  # padded in front
    corner = 1 + np.flatnonzero((outputs[1:] > outputs[:-1]) & (curve[1:] == curve[:-1]))
    own = curve[corner]
    more_input, more_output = (ends[corner] - ends[first[own]] for ends in (inputs, outputs))
    gained = more_output[:, None] * of_output[own[:, None], output_rows[own]]
    breakpoints = Breakpoints(
        rows=np.column_stack([input_row[own], time_row[own], output_rows[own]]),
        entries=np.column_stack([-more_input / unit[own], -np.ones(len(own)), gained]),
    )

    # A device that reflects everything gets no input. Without a little room, that row's multiplier
    # would grow without limit, and the certificate's allowance for rounding with it.
    right = np.tile([-ROUNDING, 0], len(listed))
    return program._replace(
        matrix=matrix,
        right=np.append(right, program.right),
        weight=np.append(np.zeros(curve_rows), program.weight),
        scale=np.append(np.ones(curve_rows), program.scale),
        curve_rows=curve_rows,
        breakpoints=breakpoints,
    )


def _input_units(task: Task) -> list[float]:
    """For each device, the least input that could meet its need, or else a typical one."""
    problem, energy = task.problem, task.physics.energy
    assert energy.curve is not None
    best_efficiency = (energy.curve.output_power[1:] / energy.curve.input_power[1:]).max() or 1.0
    needed = problem.needed_energy(1 / problem.devices) / (energy.factor * best_efficiency)
    typical = energy.received(np.full(problem.subcarriers, problem.even_power))[0]
    return [unit or 1.0 for unit in np.where(needed > 0, needed, typical).tolist()]
