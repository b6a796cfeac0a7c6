"""What each requirement and limit costs: the derivative of the optimum by its number.

That derivative is a multiplier, but only of the right program. With the coefficients fixed, the
optimum often sits on a kink, where multipliers are not unique. Over a cell, however narrow, the
relaxation mixes coefficients with different powers, which no slot can do. So in the program here,
each slot keeps its optimal coefficient. It may give time to a coefficient just below or above that,
but only at its optimal powers.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import TINY, Array
from fabcn.model.limits import FEASIBILITY_TOLERANCE, TECHNICAL
from fabcn.model.own.terms import FRAME, Kind
from fabcn.model.physics import Physics, typical_values
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, minorant, most_input, whole_range
from fabcn.solvers.formulation import constraints_of, rows_of
from fabcn.solvers.program import Backend, Program, group_sums
from fabcn.solvers.relaxation import Region
from fabcn.solvers.search.certificate import lagrangian, quantity_prices
from fabcn.solvers.search.optimum import solved
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.search.root import least_audible, reflection_range
from fabcn.solvers.solution import Prices
from fabcn.solvers.task import Candidate, Task

NEAR = 1e-3  # from a coefficient to its neighbours, relative
BINDS = 1e-6  # the least relative change of the optimum, over that of the number, that counts
SAME = 1e-12  # relative: two limits that differ by less are one
NUDGE = 1e-4  # of its typical value: a requirement of 0 is raised to this for its price


# The program. Coefficients are those of the S slots.


def linearised(task: Task, backend: Backend, optimum: Allocation) -> Relaxed:
    """The relaxation `around` the optimum, with its neighbours `held`."""
    holding = backend._replace(solve=lambda program: backend.solve(held(task, optimum, program)))
    return solved(task, holding, around(task, optimum), math.inf)[-1]


def around(task: Task, optimum: Allocation) -> Region:
    """Each optimal coefficient and its two neighbours, each as a cell without width."""
    centre, (_, lowest, highest) = optimal_reflection(task, optimum), reflection_range(task)
    near = (centre + np.outer([-1, 0, 1], spacing(task, centre))).clip(lowest, highest)
    points = sorted({(slot, at) for row in near.tolist() for slot, at in enumerate(row)})
    slot, reflection = map(np.array, zip(*points))
    gains = task.problem.gains(task.half_duplex, optimum.beams)
    energy = Physics.of(task.problem, task.schedule, gains).energy
    inputs = energy.at(centre).input(optimum.power)
    return Region(Cells(slot, reflection, reflection), touching(task, inputs))


def held(task: Task, optimum: Allocation, program: Program) -> Program:
    """The program, with the optimal powers wherever a coefficient is not the optimal one."""
    is_held = program.reflection != optimal_reflection(task, optimum)[program.slot]
    power = optimum.power[program.slot] / task.problem.highest_power
    power = power.clip(program.low, program.high)
    low, high = (np.where(is_held[:, None], power, end) for end in (program.low, program.high))
    return program._replace(low=low, high=high)


def optimal_reflection(task: Task, optimum: Allocation) -> Array:
    """(S,), within the range that the search covers."""
    _, lowest, highest = reflection_range(task)
    return task.schedule.per_slot(optimum.reflection).clip(lowest, highest)


def spacing(task: Task, reflection: Array) -> Array:
    """From each coefficient to its neighbours, (S,). Levels and silent slots have none."""
    is_free = task.schedule.reflects & (task.problem.reflection_levels is None)
    return NEAR * (reflection + least_audible(task)) * is_free


def touching(task: Task, inputs: Array) -> Curves:
    """Concave curves that follow the harvester's closely at these inputs, (S, M) in W."""
    curves = {}
    for place, curve in whole_range(task).items():
        at = inputs.item(place)
        end = 2 * most_input(task).item(place)  # or its end would take the peak power's price
        curves[place] = minorant(curve.harvester.finer(at).finer(at), at, end)
    return curves


# The prices.


class LimitMultipliers:
    """The multipliers of the limits on one kind of variable. All arrays are (S, count).

    A variable that sits at a limit would raise the objective at the rate of its slope, if it could
    move on. That slope is the limit's multiplier.
    """

    def __init__(self, slope: Array, value: Array, low: Array, high: Array) -> None:
        self.low, self.high = low, high
        self.of_low = np.maximum(-slope, 0) * (value <= low + NEAR * high)
        self.of_high = np.maximum(slope, 0) * (value >= high - NEAR * high)

    def take(self, factor: float, right: float, place: tuple[int, int]) -> float:
        """The multiplier of  factor x variable >= right.  Of equal limits, the first takes all."""
        ends, multipliers = (self.low, self.of_low) if factor > 0 else (self.high, self.of_high)
        if not np.isclose(right / factor, ends[place], SAME, 0):
            return 0.0
        taken, multipliers[place] = multipliers.item(place), 0
        return taken / abs(factor)

    def left_for(self, highest: Array) -> Array:
        """What no user's row has taken, where these are the upper limits."""
        return self.of_high * np.isclose(self.high, highest, SAME, 0)


def prices_at(relaxed: Relaxed) -> Prices:
    """The prices in the user's units, from the relaxation of the region `around` the optimum."""
    per_unit = relaxed.task.sense / (relaxed.objective_price or np.inf)  # of the objective
    least = BINDS * max(abs(relaxed.answer.value), BINDS * abs(relaxed.program.least_value))
    prices, binding = {}, []
    for name, (slope, size) in slopes_by_name(relaxed).items():
        binds = abs(slope * per_unit * size) > least
        price = np.where(binds, slope * per_unit, 0.0)
        prices[name] = price if price.ndim else float(price)
        if binds.any():
            binding.append(name)
    return Prices(prices, tuple(binding))


def slopes_by_name(relaxed: Relaxed) -> dict[str, tuple[Array, Array]]:
    """For each constraint, the Lagrangian's derivative by its numbers, and those numbers' sizes."""
    task, problem = relaxed.task, relaxed.task.problem
    multipliers, of_limits = multipliers_as_written(relaxed)
    source = rows_of(task).written.constraint

    found = {"min_device_rate": (np.zeros(problem.devices), np.zeros(1))}
    for place, given in enumerate(constraints_of(task)):
        of_each_side = multipliers[source == place].reshape(len(given.signs), -1)
        by_right_side = -np.dot(given.signs, of_each_side)
        found[given.name] = by_right_side.reshape(given.shape), given.size.reshape(given.shape)
    del found["objective"], found["total_time"]

    by_peak = of_limits[Kind.POWER].left_for(problem.peak_powers)
    by_peak = by_peak.sum(axis=0 if np.ndim(problem.peak_power) else None)
    found["peak_power"] = by_peak, np.array(problem.highest_power)
    if "max_reflection" in problem.extensions:
        most = task.schedule.per_slot(problem.max_reflection)[:, None]
        by_most = of_limits[Kind.REFLECTION].left_for(most)[:, 0]
        found["max_reflection"] = task.schedule.per_device(by_most), np.ones(1)
    return found


def multipliers_as_written(relaxed: Relaxed) -> tuple[Array, dict[Kind, LimitMultipliers]]:
    """One for each inequality in `Rows.written`, in its own unit; and what is left for limits."""
    task, program, rows = relaxed.task, relaxed.program, rows_of(relaxed.task)
    written, (time, _) = rows.written, relaxed.merged
    is_row = ~written.is_limit

    # A limit on a coefficient is both a row and the end of its range. Let the end take it all.
    sides = [given.bounds_a_reflection for given in constraints_of(task) for _ in given.signs]
    limits_a_reflection = np.concatenate(sides)
    y = relaxed.answer.multipliers.copy()
    of_rows = y[program.curve_rows :]
    of_rows[limits_a_reflection[is_row]] = 0
    prices = quantity_prices(program.at_ratio(relaxed.answer.value), y)
    of_limits = {
        Kind.POWER: of_power_limits(relaxed, prices),
        Kind.REFLECTION: of_reflection_limits(relaxed, prices),
    }

    multipliers = np.zeros(len(written.right))
    multipliers[is_row] = of_rows * rows.asks / rows.unit
    multipliers *= np.where(written.slot == FRAME, 1, time[written.slot])  # as such a row was
    is_limit = written.is_limit | limits_a_reflection
    terms = written.terms[is_limit[written.row]].tolist()  # each has one
    for row, (factor, kind, slot, index, _) in zip(np.flatnonzero(is_limit), terms):
        multipliers[row] = of_limits[kind].take(factor, written.right[row], (slot, index))
    return multipliers, of_limits


def of_power_limits(relaxed: Relaxed, prices: Array) -> LimitMultipliers:
    """Per watt, at these prices of each slot's quantities, (S, quantities)."""
    program, answer, rows = relaxed.program, relaxed.answer, rows_of(relaxed.task)
    _, power_price, legacy_price = lagrangian(program, prices, relaxed.tangents)
    per_time = power_price + legacy_price * program.legacy_rate.slope(answer.power)
    slope = group_sums(program.slot, answer.time[:, None] * per_time, axis=0)
    watts, (_, power) = relaxed.task.problem.highest_power, relaxed.merged
    return LimitMultipliers(slope / watts, watts * power, watts * rows.low, watts * rows.high)


def of_reflection_limits(relaxed: Relaxed, prices: Array) -> LimitMultipliers:
    """Likewise per unit of each slot's coefficient, from what the slot gives at a little more."""
    task, program, (time, power) = relaxed.task, relaxed.program, relaxed.merged
    mean = group_sums(program.slot, relaxed.answer.time * program.reflection) / (time + TINY)
    step = NEAR * spacing(task, mean)
    here = relaxed.merged_program(program.slot, mean).quantities(power)
    further = relaxed.merged_program(program.slot, mean + step).quantities(power)
    slope = time * np.vecdot(prices, further - here) / (step + TINY)
    _, low, high = reflection_range(task)
    return LimitMultipliers(*(each[:, None] for each in (slope, mean, low, high)))


def without_noise(found: Prices, slack: dict[str, float]) -> Prices:
    """What has slack has no price, although rounding can pass for one against an optimum of 0."""
    binding = tuple(name for name in found.binding if slack.get(name, 0) < NEAR)
    prices = {name: (name in binding) * price + 0.0 for name, price in found.prices.items()}
    return Prices(prices, binding)


def not_known(task: Task, slack: dict[str, float]) -> Prices:
    """NaN for every price. The constraints without slack stand in for the binding ones."""
    problem = task.problem
    shapes: dict[str, tuple[int, ...]] = {"min_device_rate": (problem.devices,)}
    shapes |= {own.name: own.shape for own in constraints_of(task)}
    del shapes["objective"], shapes["total_time"]
    shapes["peak_power"] = np.shape(problem.peak_power)
    if "max_reflection" in problem.extensions:
        shapes["max_reflection"] = (problem.devices,)
    prices = {name: np.full(shape, np.nan) if shape else math.nan for name, shape in shapes.items()}
    tight = (name for name, room in slack.items() if room <= FEASIBILITY_TOLERANCE)
    return Prices(prices, tuple(name for name in tight if name not in TECHNICAL))


def nudged(task: Task, optimum: Candidate) -> Iterator[tuple[str, int, float, Task]]:
    """Each requirement of 0 that the optimum only just meets, and the task with a little more.

    A row that asks for nothing has no multiplier, yet its first small step may cost something.

    Yields:
        The requirement's name, the device or user, the step, and that task.
    """
    problem, found = task.problem, optimum.found
    typical = typical_values(problem, task.schedule, task.gains)
    for name, needs, achieved, usual in (
        ("min_device_rate", problem.min_device_rate, found.device_rates, typical.device_rate),
        ("min_legacy_rate", problem.min_legacy_rates, found.legacy_rates, typical.legacy_rate),
        ("min_energy", problem.needed_energy(1.0), found.energy, typical.energy),
    ):
        step = NUDGE * usual or NUDGE
        for place in np.flatnonzero((needs == 0) & (achieved < step)).tolist():
            raised = np.full(needs.shape, getattr(problem, name))
            raised[place] = step
            changes: dict[str, Any] = {name: raised}
            yield name, place, step, replace(task, problem=replace(problem, **changes))
