"""What is known of a task before any solve: where the coefficients lie, and simple bounds."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fabcn.model.arrays import SMALL, Array, geometric_mean, least_ratio
from fabcn.model.problem import Problem
from fabcn.solvers.cells import Cells
from fabcn.solvers.formulation import formulation_of, rows_of
from fabcn.solvers.program import RATE
from fabcn.solvers.rows import EASING
from fabcn.solvers.task import Task

MOST_CELLS = 8  # of a slot, at the start. With more levels than that, a cell holds several
MAY_FORCE_ZERO = {"constraints", "objective", "device_circuit_power", "reflection_levels"}
NEGLIGIBLE_VALUE = 1e-8  # of an objective's usual size
NEGLIGIBLE_POWER = 1e-11  # of the budget
ROUNDING = 1e-9  # relative allowance for floating-point error in a least coefficient


def allowed_reflection(task: Task) -> Cells:
    """For each slot, the interval from its lowest to its highest allowed coefficient."""
    most = task.schedule.per_slot(task.problem.max_reflection)
    return Cells.box(np.zeros(task.slots), most).on(task.problem.reflection_levels, task.schedule)


@lru_cache(maxsize=2)
def reflection_range(task: Task) -> Cells:
    """For each slot, an interval that holds an optimal coefficient if there is one."""
    box, levels = allowed_reflection(task), task.problem.reflection_levels
    if not task.problem.has_functions:  # a device that needs no rate does best to reflect the least
        return box._replace(high=np.where(rows_of(task).is_needed(RATE), box.high, box.low))

    low, high, room = box.low.copy(), box.high.copy(), 0 if levels is None else EASING
    for slot, factor, right in written_limits(task):
        if factor > 0:
            low[slot] = max(low[slot], right / factor - room)
        else:
            high[slot] = min(high[slot], right / factor + room)
    within = Cells.box(low, high).select(low <= high).on(levels, task.schedule)
    low, high = box.low.copy(), box.high.copy()  # where none is within, the slot gets no time
    low[within.slot], high[within.slot] = within.low, within.high
    return Cells.box(low, high)


def written_limits(task: Task) -> Iterator[tuple[int, float, float]]:
    """The user's rows that say  factor x a slot's coefficient >= right,  as those three."""
    for own in task.posed.constraints:
        for place in np.flatnonzero(own.bounds_a_reflection[own.row]):
            term, right = own.terms[place], own.right[own.row[place]]
            for sign in own.signs:
                yield term["slot"], sign * term["factor"], sign * right


def root_cells(task: Task, box: Cells | None = None) -> Cells:
    """The cells of the first relaxation: the whole `box`, or a few runs of its levels."""
    box, levels = box or reflection_range(task), task.problem.reflection_levels
    if levels is None:
        return box
    cells = []
    for slot, low, high in box.listed():
        inside = [low] if low == high else levels[(low <= levels) & (levels <= high)].tolist()
        length = math.ceil(len(inside) / MOST_CELLS)
        runs = (inside[start : start + length] for start in range(0, len(inside), length))
        cells += [(slot, run[0], run[-1]) for run in runs]
    return Cells(*map(np.array, zip(*cells)))


@lru_cache(maxsize=1)
def ceiling(task: Task) -> float:
    """The objective if each device had the whole frame at peak power. Exact for a dead link."""
    problem, rate = task.problem, task.physics.device_rate
    if callable(problem.objective):
        return math.inf
    if problem.objective == "min_power":
        return 0.0
    if problem.objective == "energy_efficiency":  # no rate grows faster than at no power
        at_no_power = rate.at(np.ones(task.slots)).tangent(np.zeros(task.slots), np.zeros(1))
        return float(at_no_power.slope.max() * problem.rate_per_nat)
    rates = highest_rates(task)
    if problem.objective == "sum":
        return float((rates * problem.sum_weights).max())
    if problem.objective == "proportional_fair":
        return float(geometric_mean(rates))
    return float(least_ratio(rates, task.weights))


def highest_rates(task: Task) -> Array:
    """Each device's rate, (M,), in the whole frame at peak power, and without self-interference."""
    rate = task.physics.device_rate.at(reflection_range(task).high).without_interference()
    nats = task.schedule.per_device(rate.value(task.problem.peak_powers))
    return nats * task.problem.rate_per_nat


def may_force_zero(problem: Problem) -> bool:
    """Whether its constraints can force the optimum to be 0. The paper's never do."""
    return not MAY_FORCE_ZERO.isdisjoint(problem.extensions)


def negligible(task: Task) -> float:
    """The objective below which rounding hides it."""
    if not may_force_zero(task.problem):
        return 0.0
    if (
        goal := task.posed.objective
    ):  # its value is its least entry, so no larger one sets its scale
        return NEGLIGIBLE_VALUE * float(goal.size[goal.size > 0].min())
    if (
        task.problem.objective == "energy_efficiency"
    ):  # whose `ceiling` is far above any usual value
        most_consumed = task.problem.total_power + task.problem.circuit_power
        return NEGLIGIBLE_VALUE * float(highest_rates(task).max()) / most_consumed
    if task.problem.objective == "min_power":
        return NEGLIGIBLE_POWER * task.problem.total_power
    return NEGLIGIBLE_VALUE * ceiling(task)


def needed_nats(task: Task, cutoff: float) -> Array:
    """The least rate of each slot, (S,), in any allocation above `cutoff`. In the rows' unit."""
    problem, rates = task.problem, task.problem.min_device_rate
    if problem.objective == "max_min":
        rates = np.maximum(rates, max(cutoff, 0) * task.weights)
    elif problem.objective == "sum" and problem.devices == 1:
        rates = np.maximum(rates, cutoff / problem.sum_weights)
    return task.schedule.per_slot(rates) / problem.rate_per_nat


def least_reflection(task: Task, cutoff: float) -> Array:
    """Below this, (S,), a slot has too low a rate for `cutoff` even with all time and power."""
    rate = task.physics.device_rate
    return rate.reflection_for(needed_nats(task, cutoff), highest_snr(task)) * (1 - ROUNDING)


def least_time(task: Task, cutoff: float) -> Array:
    """In less time than this, (S,), a slot has too low a rate for `cutoff` even at peak power."""
    rate = task.physics.device_rate.at(reflection_range(task).high)
    most_nats = rate.value(task.problem.peak_powers)
    return needed_nats(task, cutoff) / (most_nats + SMALL) * (1 - ROUNDING)


def useful_output(task: Task, cutoff: float) -> Array:
    """The harvester's output, (S, M), at which a slot alone gives a device all that it needs.

    That holds in any allocation above `cutoff`. A user's rows may have a use for any output.
    """
    time, energy = least_time(task, cutoff)[:, None], task.physics.energy
    needed = task.problem.needed_energy(1.0) / energy.factor
    is_known = (time > 0) & (not task.problem.has_functions)
    return np.divide(needed, time, out=np.full((len(time), len(needed)), np.inf), where=is_known)


@lru_cache(maxsize=1)
def highest_snr(task: Task) -> Array:
    """Each slot's SNR at full reflection, (S,), with the budget on its strongest subcarriers."""
    formulation = formulation_of(task)
    slopes = formulation.device_rate.at(np.ones(task.slots)).sinr.slope(np.zeros(1))  # at most
    power = (formulation.budget - np.arange(task.problem.subcarriers)).clip(0, 1)
    return np.sort(slopes).dot(power[::-1])


@lru_cache(maxsize=1)
def least_audible(task: Task) -> Array:
    """The coefficient, (S,), below which a slot's device is lost in the noise at both receivers."""
    heard = (task.gains.backscatter + task.gains.interference).sum(axis=1)
    return 1 / (1 + task.problem.even_power * heard)
