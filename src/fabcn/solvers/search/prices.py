"""What each requirement and limit costs: the derivative of the optimum by its number.

That is a multiplier, but of the right program. At fixed coefficients the optimum often sits on a
kink, where multipliers are not unique. Those of a cell, however narrow, belong to a mixture of
coefficients with different powers, which no slot can take. So each slot keeps its optimal
coefficient, and may give time to one just below or above it, but only at its optimal powers.
"""

import math

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.evaluator import by_slot, harvester_input
from fabcn.model.own.terms import FRAME, Kind
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, minorant, most_input, whole_range
from fabcn.solvers.frame import frame_of
from fabcn.solvers.program import TINY, Backend, Program, group_sums
from fabcn.solvers.requirements import constraints_of
from fabcn.solvers.search.certificate import quoted, separated
from fabcn.solvers.search.optimum import solved
from fabcn.solvers.search.refinement import Region, least_audible
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.search.root import reflection_range
from fabcn.solvers.solution import Prices
from fabcn.solvers.task import Task

NEAR = 1e-3  # from a coefficient to its neighbours, relative
BINDS = 1e-6  # the least relative change of the optimum, over that of the number, that counts


def linearised(task: Task, backend: Backend, optimum: Allocation) -> Relaxed:
    """The relaxation `around` the optimum, with its neighbours `held`."""
    holding = backend._replace(solve=lambda program: backend.solve(held(task, optimum, program)))
    return solved(task, holding, around(task, optimum), math.inf)[-1]


def held(task: Task, optimum: Allocation, program: Program) -> Program:
    """The program, with the optimal powers wherever a coefficient is not the optimal one."""
    centre = by_slot(within_range(task, optimum.reflection), task.slots)
    is_held = (program.reflection != centre[program.slot])[:, None]
    power = optimum.power[program.slot] / task.problem.highest_power
    power = power.clip(program.low, program.high)
    low, high = (np.where(is_held, power, end) for end in (program.low, program.high))
    return program._replace(low=low, high=high)


def around(task: Task, optimum: Allocation) -> Region:
    """Each optimal coefficient and its two neighbours, each as a cell without width."""
    problem, centre = task.problem, within_range(task, optimum.reflection)
    near = within_range(task, centre + np.outer([-1, 0, 1], spacing(task, centre)))
    points = sorted({pair for row in near.tolist() for pair in enumerate(row)})
    device, reflection = map(np.array, zip(*points))
    inputs = harvester_input(problem.gains(task.half_duplex, optimum.beams), centre, optimum.power)
    return Region(Cells(device, reflection, reflection), touching(task, inputs))


def within_range(task: Task, reflection: Array) -> Array:
    _, lowest, highest = reflection_range(task)
    return reflection.clip(lowest, highest)


def spacing(task: Task, reflection: Array) -> Array:
    """From each coefficient to its neighbours. A level has none."""
    return NEAR * (reflection + least_audible(task)) * (task.problem.reflection_levels is None)


def touching(task: Task, inputs: Array) -> Curves:
    """Concave curves that follow the harvester's closely at these inputs."""
    most = 2 * most_input(task)  # a curve that ends at the peak power would take that one's price
    return {
        place: minorant(curve.harvester.finer(at).finer(at), at, most.item(place))
        for place, curve in whole_range(task).items()
        for at in [inputs.item(place)]
    }


class Pull:
    """What the objective would gain if no limit held the variables of one kind, (slots, count).

    That is the price of the limit that a variable sits at.
    """

    def __init__(self, slope: Array, value: Array, low: Array, high: Array) -> None:
        self.low, self.high = low, high
        self.down = np.maximum(-slope, 0) * (value <= low + NEAR * high)
        self.up = np.maximum(slope, 0) * (value >= high - NEAR * high)

    def take(self, factor: float, right: float, place: tuple[int, int]) -> float:
        """The cost of  factor x variable >= right. Of equal limits, the first takes it all."""
        ends, force = (self.low, self.down) if factor > 0 else (self.high, self.up)
        if not np.isclose(right / factor, ends[place], 1e-12, 0):
            return 0.0
        taken, force[place] = force.item(place), 0
        return taken / abs(factor)

    def left_for(self, highest: Array) -> Array:
        """What no row has taken, where these are the upper limits."""
        return self.up * np.isclose(self.high, highest, 1e-12, 0)


def prices_at(relaxed: Relaxed) -> Prices:
    """From the relaxation of the region `around` the optimum."""
    task = relaxed.task
    problem, rows, constraints = task.problem, frame_of(task).rows, constraints_of(task)
    written, time = rows.written, relaxed.merged[0]
    per_unit = task.sense / (relaxed.worth or np.inf)  # from the multipliers' unit to the user's

    # A limit on a coefficient is both a row and the end of its range. Let the end take it all.
    on_reflection = np.concatenate([c.bounds_a_reflection for c in constraints for _ in c.signs])
    multipliers = relaxed.answer.multipliers.copy()
    of_rows = multipliers[relaxed.program.links :]
    of_rows[on_reflection[~written.is_limit]] = 0
    quotes = quoted(relaxed.program.at_ratio(relaxed.answer.value), multipliers)
    pulls = {
        Kind.POWER: power_pull(relaxed, quotes),
        Kind.REFLECTION: reflection_pull(relaxed, quotes),
    }

    # What a rise of each right side takes from the objective.
    cost = np.zeros(len(written.right))
    cost[~written.is_limit] = of_rows / rows.unit
    cost *= np.where(written.slot == FRAME, 1, time[written.slot])
    is_limit = written.is_limit | on_reflection
    terms = written.terms[is_limit[written.row]].tolist()
    for row, (factor, kind, slot, index, _) in zip(np.flatnonzero(is_limit), terms):
        cost[row] = pulls[kind].take(factor, written.right[row], (slot, index))

    found = {"min_device_rate": (np.zeros(problem.devices), np.zeros(1))}  # slopes and sizes
    start = 0
    for given in constraints:
        sides = cost[start : (start := start + len(given.signs) * len(given.right))]
        by_right = -np.dot(given.signs, sides.reshape(len(given.signs), -1))
        found[given.name] = by_right.reshape(given.shape), given.size.reshape(given.shape)
    del found["objective"], found["total_time"]
    by_peak = pulls[Kind.POWER].left_for(problem.peak_powers)
    by_peak = by_peak.sum(axis=0 if np.ndim(problem.peak_power) else None)
    found["peak_power"] = by_peak, np.array(problem.highest_power)
    if "max_reflection" in problem.extensions:
        by_most = pulls[Kind.REFLECTION].left_for(
            by_slot(problem.max_reflection, task.slots)[:, None]
        )
        found["max_reflection"] = by_most[task.half_duplex :, 0], np.ones(1)

    least = BINDS * max(abs(relaxed.answer.value), BINDS * abs(relaxed.program.least))
    binds = {name: abs(by * per_unit * size) > least for name, (by, size) in found.items()}
    prices = {name: np.where(binds[name], by * per_unit, 0.0) for name, (by, _) in found.items()}
    return Prices(
        {name: price if price.ndim else float(price) for name, price in prices.items()},
        tuple(name for name in prices if binds[name].any()),
    )


def without_noise(found: Prices, slack: dict[str, float]) -> Prices:
    """Against an optimum of 0, rounding passes for a price. But what has slack has none."""
    binding = tuple(name for name in found.binding if slack.get(name, 0) < NEAR)
    prices = {name: (name in binding) * price + 0.0 for name, price in found.prices.items()}
    return Prices(prices, binding)


def power_pull(relaxed: Relaxed, quotes: Array) -> Pull:
    """Per watt, at these prices of each slot's quantities."""
    program, answer, rows = relaxed.program, relaxed.answer, frame_of(relaxed.task).rows
    _, price, legacy = separated(program, quotes, relaxed.tangents)
    h, b, p = program.signal, program.interference, answer.power
    per_time = price + legacy * h / ((1 + b * p) * (1 + (h + b) * p))
    slope = group_sums(program.slot, answer.time[:, None] * per_time, 0)
    watts = relaxed.task.problem.highest_power
    return Pull(slope / watts, watts * relaxed.merged[1], watts * rows.low, watts * rows.high)


def reflection_pull(relaxed: Relaxed, quotes: Array) -> Pull:
    """Likewise per unit of each slot's coefficient, from what the slot yields at a little more."""
    task, program, (time, power) = relaxed.task, relaxed.program, relaxed.merged
    mean = group_sums(program.slot, relaxed.answer.time * program.reflection) / (time + TINY)
    step = by_slot(NEAR * spacing(task, mean[task.half_duplex :]), task.slots)
    here, more = (
        relaxed.merged_program(program.slot, at).yields(power) for at in (mean, mean + step)
    )
    slope = time * np.vecdot(quotes, more - here) / (step + TINY)
    low, high = (by_slot(end, task.slots) for end in reflection_range(task)[1:])
    return Pull(*(each[:, None] for each in (slope, mean, low, high)))
