"""The best reflection coefficients for given times and powers: problem (19).

That problem is not convex. But a device's rate rises with its coefficient, and every other
constraint only gets harder. So under `max_min`, a search on Q solves it exactly: Q fixes the least
coefficient of each device. Under `sum` the devices compete for the legacy rates, and repeated
convex steps reach a local optimum.

In the shapes below, `...` is an optional leading axis of realisations.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import SMALL, Array, least_ratio
from fabcn.model.terms import Linear, Sinr, SumOfLogs
from fabcn.solvers.program import (
    POWER,
    RATE,
    TIME,
    TOTAL_POWER,
    TOTAL_TIME,
    Backend,
    Outcome,
    Program,
)
from fabcn.solvers.relaxation import fixed_reflection
from fabcn.solvers.task import Task

ROOT_ACCURACY = 1e-10  # relative, of `last_feasible`
MOST_ROUNDS = 20  # of convex steps under `sum`
LEAST_GAIN = 1e-6  # relative, for another round


def energy_limit(task: Task, time: Array, power: Array) -> Array:
    """The most that each device may reflect, (..., M), and still harvest what it needs.

    `time` is (..., S), and `power` is (..., S, N) in W.
    """
    needed = task.problem.needed_energy(task.schedule.per_device(time))
    most = task.physics.most_reflection(time, power, needed)
    return np.minimum(most, task.problem.max_reflection)


def legacy_surplus(task: Task, point: Allocation) -> Array:
    """The least relative amount by which a legacy rate passes its requirement, (...)."""
    return least_ratio(task.physics.legacy_rates(point), task.problem.min_legacy_rates) - 1


def best_reflection(task: Task, point: Allocation) -> Allocation:
    """Maximise Q; then raise all coefficients together, as far as the legacy rates allow.

    Other objectives than `max_min` have no such order, and keep the proportions of the coefficients
    in `point`. The result breaks a built-in requirement if, and only if, all coefficients do.
    """
    time, _, power = point
    most = energy_limit(task, time, power)
    if task.schedule.disturbs_legacy:
        is_too_much = legacy_surplus(task, Allocation(time, most, power)) < 0
        if is_too_much.any():
            part, loudest = task.select(is_too_much, Allocation(time, most, power))
            given = np.full(most.shape, point.reflection)[is_too_much].reshape(
                loudest.reflection.shape
            )
            most[is_too_much] = within_legacy_rates(part, loudest, given)
    return Allocation(time, most, power)


def within_legacy_rates(task: Task, loudest: Allocation, given: Array) -> Array:
    """The coefficients of `best_reflection`, (..., M), where a legacy rate limits them.

    `loudest` has the most that the energies allow, and `given`, (..., M), has the proportions.
    """
    problem, physics, (time, most, power) = task.problem, task.physics, loudest
    own_time = task.schedule.per_device(time)
    full_snr = task.schedule.per_device(physics.full_snr(power))

    def reflection_for(nats: Array) -> Array:
        return physics.device_rate.reflection_for(nats / np.maximum(own_time, SMALL), full_snr)

    def surplus(reflection: Array) -> Array:
        return legacy_surplus(task, Allocation(time, reflection, power))

    lowest = reflection_for(problem.min_device_rate / problem.rate_per_nat)
    top = least_ratio(own_time * physics.device_rate.log(most * full_snr), task.weights)

    def needed(share: Array) -> Array:
        """The coefficients that reach this share of the top Q, or of the given coefficients."""
        if problem.objective == "max_min":
            wanted = reflection_for((share * top)[..., None] * task.weights)
        else:
            wanted = share[..., None] * given
        return np.minimum(np.maximum(wanted, lowest), most)

    share = last_feasible(lambda share: surplus(needed(share)), np.ones(task.shape, bool))
    enough = needed(share)

    def raised(rise: Array) -> Array:
        return enough + rise[..., None] * (most - enough)

    has_room = share == 1  # otherwise a legacy rate is used up
    return raised(last_feasible(lambda rise: surplus(raised(rise)), has_room))


def last_feasible(surplus: Callable[[Array], Array], asked: Array) -> Array:
    """The largest x in [0, 1] at which a falling function is not negative; 0 if there is none.

    Args:
        surplus: From x, (...), to each realisation's value, (...). One call serves them all.
        asked: The realisations to search, (...). The others get 0.
    """

    def values_at(x: Array) -> list[float]:
        return surplus(x.reshape(asked.shape)).ravel().tolist()

    x = asked.ravel().astype(float)  # try 1 first
    at_one = values_at(x) if asked.any() else []
    places = [place for place in np.flatnonzero(asked).tolist() if not at_one[place] >= 0]
    x[places] = 0
    at_zero = values_at(x) if places else []
    brackets = {place: Bracket(at_zero[place], at_one[place]) for place in places}

    while still_open := {place: own for place, own in brackets.items() if own.is_open}:
        for place, bracket in still_open.items():
            x[place] = bracket.guess()
        values = values_at(x)
        for place, bracket in still_open.items():
            bracket.narrow(x.item(place), values[place])
            x[place] = bracket.low
    return x.reshape(asked.shape)


@dataclass
class Bracket:
    """An interval around a root, which the Illinois method narrows.

    That is a bisection which cuts where the secant crosses zero. If one end moves twice in a row,
    the value at the other is halved, so that it moves too.
    """

    at_low: float
    at_high: float
    low: float = 0.0
    high: float = 1.0
    last_moved: str = ""

    @property
    def is_open(self) -> bool:
        return self.at_low > 0 and self.high - self.low > ROOT_ACCURACY * self.high

    def guess(self) -> float:
        x = self.low + (self.high - self.low) * self.at_low / (self.at_low - self.at_high)
        return x if self.low < x < self.high else (self.low + self.high) / 2

    def narrow(self, x: float, value: float) -> None:
        if value >= 0:
            if self.last_moved == "low":
                self.at_high /= 2
            self.low, self.at_low, self.last_moved = x, value, "low"
        else:
            if self.last_moved == "high":
                self.at_low /= 2
            self.high, self.at_high, self.last_moved = x, value, "high"


def better_for_sum(task: Task, backend: Backend, point: Allocation) -> Allocation:
    """One realisation's `point`, with coefficients that give a sum of rates at least as large."""
    most = energy_limit(task, point.time, point.power)
    if (
        not task.schedule.disturbs_legacy
        or legacy_surplus(task, point._replace(reflection=most)) >= 0
    ):
        return point._replace(reflection=most)
    value = 0.0
    for _ in range(MOST_ROUNDS):
        answer = backend.solve(tangent_program(task, point, most))
        if answer.outcome is not Outcome.OPTIMAL or answer.value <= value * (1 + LEAST_GAIN):
            break
        share = task.schedule.per_device(answer.power[:, 0])
        point, value = point._replace(reflection=share * most), answer.value
    return point


def tangent_program(task: Task, point: Allocation, most: Array) -> Program:
    """Problem (19) for the sum, with each legacy rate replaced by its tangent at `point`.

    A legacy rate is convex in the coefficients, so that tangent is a lower bound. The result is a
    program with one subcarrier, whose "power" in each slot is the coefficient's share of `most`.
    """
    problem, physics, (time, _, power) = task.problem, task.physics, point
    reflection, most = task.schedule.per_slot(point.reflection), task.schedule.per_slot(most)
    slope = physics.legacy_rate.slope_in_reflection(reflection, power)  # (S, J)
    slope *= problem.min_legacy_rates > 0
    spare = (physics.legacy_rates(point) - problem.min_legacy_rates) / problem.rate_per_nat

    whole = fixed_reflection(task, point.reflection)
    matrix, right = np.zeros_like(whole.matrix), np.zeros_like(whole.right)
    legacy_rows = whole.layout.rows["min_legacy_rate"]
    matrix[:, RATE] = whole.matrix[:, RATE]
    matrix[:, POWER, legacy_rows] = slope * most[:, None]
    right[legacy_rows] = (time * reflection).dot(slope) - np.maximum(spare, 0)
    matrix[:, TIME, TOTAL_TIME] = -1
    right[[TOTAL_POWER, TOTAL_TIME]] = -1

    zeros, offset = np.zeros((task.slots, 1)), whole.linear.offset
    most_snr = most * physics.full_snr(power)
    return whole._replace(
        matrix=matrix,
        right=right,
        scale=np.zeros_like(right),
        device_rate=whole.device_rate._replace(sinr=Sinr(most_snr[:, None], zeros)),
        legacy_rate=SumOfLogs(Sinr(zeros, zeros), np.zeros((problem.users, 1))),
        linear=Linear(np.ones((*offset.shape, 1)), offset),
        low=zeros,
        high=zeros + 1,
        fixed_time=time,
    )
