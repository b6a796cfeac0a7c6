"""What each requirement and limit costs: the derivative of the optimum by its number.

That is a multiplier, but of the right program. At fixed coefficients the optimum often sits on a
kink, where multipliers are not unique, and those of a wide cell belong to a mixture that no device
can take. So they come from narrow cells around the optimal coefficients.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.evaluator import harvester_input
from fabcn.model.own.constraints import Constraint
from fabcn.model.own.terms import FRAME
from fabcn.model.problem import Problem
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, minorant, most_input, whole_range
from fabcn.solvers.frame import frame_of
from fabcn.solvers.program import group_sums
from fabcn.solvers.requirements import constraints_of
from fabcn.solvers.search.certificate import quoted, separated
from fabcn.solvers.search.refinement import Region, least_audible
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.search.root import reflection_range
from fabcn.solvers.solution import Prices
from fabcn.solvers.task import Task

REACH = 1e-3  # of the cells to either side, relative
BINDS = 1e-6  # the least relative change of the optimum, over that of the number, that counts

Search = Callable[[Problem], float]  # the best value, of what is maximised


def prices_at(relaxed: Relaxed, best_value: Search) -> Prices:
    """From the relaxation of the region `around` the optimum."""
    task = relaxed.task
    problem, rows = task.problem, frame_of(task).rows
    written, time = rows.written, relaxed.merged[0]
    per_unit = task.sense / (relaxed.worth or np.inf)  # from the multipliers' unit to the user's

    # What a rise of each right side takes from the objective.
    cost = np.zeros(len(written.right))
    cost[~written.is_limit] = relaxed.answer.multipliers[relaxed.program.links :] / rows.unit
    cost *= np.where(written.slot == FRAME, 1, time[written.slot])
    pull = power_pull(relaxed) / problem.highest_power
    up, down = np.maximum(pull, 0), np.maximum(-pull, 0)
    terms = written.terms[written.is_limit[written.row]].tolist()
    for row, (factor, _, slot, index, _) in zip(np.flatnonzero(written.is_limit), terms):
        ends, force = (rows.low, down) if factor > 0 else (rows.high, up)
        limit = written.right[row] / factor / problem.highest_power
        if np.isclose(limit, ends[slot, index], 1e-12, 0):
            cost[row] = force[slot, index] / abs(factor)
            force[slot, index] = 0  # of equal limits, the first takes it all
    up *= np.isclose(rows.high * problem.highest_power, problem.peak_powers, 1e-12, 0)

    found: dict[str, tuple[Any, Any]] = {"min_device_rate": (np.zeros(problem.devices), 0)}
    start = 0
    for given in constraints_of(task):
        sides = cost[start : (start := start + len(given.signs) * len(given.right))]
        by_right = -np.dot(given.signs, sides.reshape(len(given.signs), -1))
        # A limit on a coefficient ends a cell, so no multiplier has its price.
        for at in np.flatnonzero(given.bounds_a_reflection).tolist():
            by_right[at] = relaxed.worth * by_difference(task, given, at, best_value)
        found[given.name] = by_right.reshape(given.shape), given.size.reshape(given.shape)
    del found["objective"], found["total_time"]
    found["peak_power"] = (
        up.sum(axis=0 if np.ndim(problem.peak_power) else None),
        problem.highest_power,
    )

    least = BINDS * max(abs(relaxed.answer.value), BINDS * abs(relaxed.program.least))
    binds = {name: abs(by * per_unit * size) > least for name, (by, size) in found.items()}
    prices = {name: np.where(binds[name], by * per_unit, 0.0) for name, (by, _) in found.items()}
    return Prices(
        {name: price if price.ndim else float(price) for name, price in prices.items()},
        tuple(name for name in prices if binds[name].any()),
    )


def power_pull(relaxed: Relaxed) -> Array:
    """What a unit more of each power would gain, if no limit held it, (slots, N)."""
    program, answer = relaxed.program.at_ratio(relaxed.answer.value), relaxed.answer
    _, price, legacy = separated(program, quoted(program, answer.multipliers), relaxed.tangents)
    h, b = program.signal, program.interference
    at_high, at_low = (
        price + legacy * h / ((1 + b * p) * (1 + (h + b) * p)) for p in (program.high, program.low)
    )
    pull = np.maximum(at_high, 0) + np.minimum(at_low, 0)
    return group_sums(program.slot, answer.time[:, None] * pull, 0)


def by_difference(task: Task, own: Constraint, row: int, best_value: Search) -> float:
    """The derivative of what is maximised by this row's right side, where it is a little looser."""
    right, value = own.right.copy(), best_value(task.problem)
    right[row] += (step := -own.signs[0] * REACH * own.size[row])
    looser = task.problem.with_constraint(own._replace(right=right), task.half_duplex)
    gain = best_value(looser) - value
    counts = (abs(gain) if len(own.signs) == 2 else gain) > BINDS * abs(value)
    return gain / step if counts else 0.0


def around(task: Task, optimum: Allocation) -> Region:
    problem, (_, lowest, highest) = task.problem, reflection_range(task)
    centre = optimum.reflection.clip(lowest, highest)
    reach = REACH * (centre + least_audible(task)) * (problem.reflection_levels is None)
    cells = Cells.box(np.maximum(centre - reach, lowest), np.minimum(centre + reach, highest))
    inputs = harvester_input(problem.gains(task.half_duplex, optimum.beams), centre, optimum.power)
    return Region(cells, touching(task, inputs))


def touching(task: Task, inputs: Array) -> Curves:
    """Concave curves that follow the harvester's closely at these inputs."""
    most = 2 * most_input(task)  # a curve that ends at the peak power would take that one's price
    return {
        place: minorant(curve.harvester.finer(at).finer(at), at, most.item(place))
        for place, curve in whole_range(task).items()
        for at in [inputs.item(place)]
    }
