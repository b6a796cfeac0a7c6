"""What is known of a task before any solve: where the coefficients lie, and simple bounds."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import geometric_mean, least_ratio
from fabcn.solvers.cells import Cells
from fabcn.solvers.frame import frame_of
from fabcn.solvers.reflection import coefficient_for
from fabcn.solvers.rows import ROOM
from fabcn.solvers.task import Task

MOST_CELLS = 8  # of a device, at the start. With more levels than that, a cell holds several
MAY_FORCE_ZERO = {"constraints", "objective", "device_circuit_power", "reflection_levels"}


@lru_cache(maxsize=2)
def reflection_range(task: Task) -> Cells:
    """For each device, an interval that holds an optimal coefficient if there is one."""
    problem, levels = task.problem, task.problem.reflection_levels
    box = Cells.box(np.zeros(problem.devices), problem.max_reflection).on(levels)
    if not problem.has_functions:  # a device that needs no rate does best to reflect the least
        high = np.where(frame_of(task).rows.needs_rate, box.high, box.low)
        return Cells(box.device, box.low, high)

    if not (limits := list(written_limits(task))):
        return box
    low, high, room = box.low.copy(), box.high.copy(), 0 if levels is None else ROOM
    for device, factor, right in limits:
        if factor > 0:
            low[device] = max(low[device], right / factor - room)
        else:
            high[device] = min(high[device], right / factor + room)
    within = Cells.box(low, high).select(low <= high).on(levels)
    low, high = box.low.copy(), box.high.copy()  # where none is within, the slot gets no time
    low[within.device], high[within.device] = within.low, within.high
    return Cells.box(low, high)


def written_limits(task: Task) -> Iterator[tuple[int, float, float]]:
    """The user's rows that say  factor x a device's coefficient >= right."""
    for own in task.problem.posed(task.half_duplex).constraints:
        for place in own.bounds_a_reflection[own.row].nonzero()[0]:
            term, right = own.terms[place], own.right[own.row[place]]
            if (device := term["slot"] - task.half_duplex) >= 0:
                yield from ((device, sign * term["factor"], sign * right) for sign in own.signs)


def root_cells(task: Task, box: Cells | None = None) -> Cells:
    box, levels = box or reflection_range(task), task.problem.reflection_levels
    if levels is None:
        return box
    cells, listed = [], levels.tolist()
    for device, low, high in box.listed():
        own = [level for level in listed if low <= level <= high]
        step = math.ceil(len(own) / MOST_CELLS)
        cells += [(device, own[at], own[at : at + step][-1]) for at in range(0, len(own), step)]
    return Cells(*map(np.array, zip(*cells)))


@lru_cache(maxsize=1)
def ceiling(task: Task) -> float:
    """The objective if each device had the whole frame at peak power. Exact for a dead link."""
    problem, gains = task.problem, task.gains.backscatter[task.half_duplex :]
    if callable(problem.objective):
        return math.inf
    if problem.objective == "min_power":
        return 0.0
    if problem.objective == "energy_efficiency":  # no rate grows faster than at no power
        return float(gains.max() * problem.rate_per_nat)
    snr = reflection_range(task).high * gains.dot(problem.peak_powers)
    rates = np.log1p(snr) * problem.rate_per_nat
    if problem.objective == "sum":
        return float((rates * problem.sum_weights).max())
    is_fair = problem.objective == "proportional_fair"
    return float(geometric_mean(rates) if is_fair else least_ratio(rates, task.weights))


def negligible(task: Task) -> float:
    """The objective below which rounding hides it. The paper's rows never force that."""
    problem = task.problem
    if not problem.extensions & MAY_FORCE_ZERO:
        return 0.0
    if goal := problem.posed(task.half_duplex).objective:
        return 1e-8 * float(goal.size.max())
    return 1e-11 * problem.total_power if task.sense < 0 else 1e-8 * ceiling(task)


def needed_nats(task: Task, cutoff: float) -> Array:
    """The least rate of each device in any allocation above `cutoff`, in the unit of the rows."""
    problem, rates = task.problem, task.problem.min_device_rate
    if problem.objective == "max_min":
        rates = np.maximum(rates, max(cutoff, 0) * task.weights)
    elif problem.objective == "sum" and problem.devices == 1:
        rates = np.maximum(rates, cutoff / problem.sum_weights)
    return rates / problem.rate_per_nat


def least_reflection(task: Task, cutoff: float) -> Array:
    """Below this, a device has too low a rate for `cutoff`, even with all the time and power."""
    return coefficient_for(needed_nats(task, cutoff), np.ones(1), highest_snr(task)) * (1 - 1e-9)


@lru_cache(maxsize=1)
def highest_snr(task: Task) -> Array:
    frame = frame_of(task)
    filled = frame.budget - np.arange(task.problem.subcarriers)
    power = filled.clip(0, 1)[::-1]  # on the strongest subcarriers
    return np.sort(frame.backscatter[task.half_duplex :]).dot(power)
