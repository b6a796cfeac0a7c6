"""The best reflection coefficients for given times and powers: problem (19).

That problem is not convex, but a search on Q solves it exactly. Q fixes the least coefficient of
each device, and the other constraints only get harder as a coefficient grows. Other objectives have
no such order: there the search keeps the proportions of the coefficients that it is given.
"""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.evaluator import device_snr, least_ratio, legacy_rates
from fabcn.model.gains import Gains
from fabcn.solvers.task import Task

ROUNDING_SLACK = 1e-9  # of E_min, so that rounding never asks for a climb past a flat of a curve
HEARD = ("backscatter", "signal", "interference")  # the gains that the rates depend on


def best_reflection(task: Task, point: Allocation) -> Allocation:
    """Maximise Q; then raise all coefficients together, as far as the legacy rates allow.

    The result breaks a built-in requirement if, and only if, all coefficients do.
    """
    time, given, power = point
    most = Allocation(time, energy_limit(task, time, power), power)
    if task.half_duplex or not np.count_nonzero(loud := legacy_surplus(task, most) < 0):
        return most
    # Only the realisations that are too loud go on. A single one gets a leading axis here.
    gains = task.gains._replace(**{name: getattr(task.gains, name)[loud] for name in HEARD})
    given = np.full(most.reflection.shape, given)[loud]
    most.reflection[loud] = quieter(task, gains, Allocation(*(x[loud] for x in most)), given)
    return most


def quieter(task: Task, gains: Gains, loudest: Allocation, given: Array) -> Array:
    """The coefficients up to those of `loudest` that the legacy rates allow, (realisations, M)."""
    problem, (time, most, power) = task.problem, loudest

    def surplus(reflection: Array) -> Array:
        return legacy_surplus(task, Allocation(time, reflection, power), gains)

    snr = device_snr(problem, gains, np.ones(problem.devices), power)
    lowest = np.zeros(problem.devices)
    if "min_device_rate" in problem.extensions:
        lowest = coefficient_for(problem.min_device_rate / problem.rate_per_nat, time, snr)
    served = task.weights > 0
    top = ((time * np.log1p(most * snr))[..., served] / task.weights[served]).min(axis=-1)[
        ..., None
    ]

    def needed(fraction: Array) -> Array:
        """The coefficients that reach this fraction of the top throughput, or of the given ones."""
        if problem.objective == "max_min":
            wanted = coefficient_for(fraction * top * task.weights, time, snr)
        else:
            wanted = fraction * given
        return np.minimum(np.maximum(wanted, lowest), most)

    fraction = last_feasible(lambda share: surplus(needed(share)), np.ones(len(time), bool))
    enough = needed(fraction)
    has_room = fraction[:, 0] == 1  # otherwise a legacy rate is used up
    rise = last_feasible(lambda rise: surplus(enough + rise * (most - enough)), has_room)
    return enough + rise * (most - enough)


def legacy_surplus(task: Task, point: Allocation, gains: Gains | None = None) -> Array:
    rates = legacy_rates(task.problem, gains or task.gains, point)
    return least_ratio(rates, task.problem.min_legacy_rates) - 1


def coefficient_for(nats: Array, time: Array, snr: Array) -> Array:
    """The coefficients that give these rates, given the SNRs at full reflection. May exceed 1."""
    return np.expm1(np.minimum(nats / np.maximum(time, 1e-100), 200)) / np.maximum(snr, 1e-100)


def energy_limit(task: Task, time: Array, power: Array) -> Array:
    """The most that each device may reflect and still harvest what it needs; 0 if it cannot."""
    problem, first = task.problem, -int(task.half_duplex)
    own_time = time[..., -problem.devices :]
    needed = problem.needed_energy(own_time) / problem.frame_duration
    received = np.vecdot(task.gains.incident, power[..., None, :])  # (slots, M)
    if problem.harvester is None:
        by_slot = problem.efficiency * received * time[..., None]
        own = by_slot.diagonal(first, -2, -1)
        spare = np.maximum(by_slot.sum(axis=-2) - needed, 0.0)
    else:
        by_slot = problem.harvester(received) * time[..., None]
        elsewhere = by_slot.sum(axis=-2) - by_slot.diagonal(first, -2, -1)
        output = (needed * (1 - ROUNDING_SLACK) - elsewhere) / np.maximum(own_time, 1e-100)
        own = received.diagonal(first, -2, -1)
        spare = np.maximum(own - problem.harvester.least_input(output), 0)
    share = np.divide(spare, own, out=np.full(own.shape, 1.0), where=spare < own)
    return np.minimum(share, problem.max_reflection)


def last_feasible(surplus: Callable[[Array], Array], asked: Any) -> Array:
    """The largest x in [0, 1] at which a falling function is not negative; 0 if there is none.

    There is one function for each realisation, and one call evaluates them all. x has a last axis
    of length 1, and stays 0 where it is not `asked` for.
    """
    x = np.zeros((*asked.shape, 1))
    each = x.reshape(-1)
    searches = {place: _illinois() for place in asked.ravel().nonzero()[0].tolist()}
    for place, search in searches.items():
        each[place] = next(search)
    while searches:
        values = surplus(x).ravel().tolist()
        for place, search in list(searches.items()):
            try:
                each[place] = search.send(values[place])
            except StopIteration as end:
                each[place] = end.value
                del searches[place]
    return x


def _illinois() -> Generator[float, float, float]:
    """Bisection that cuts where the secant crosses zero. It yields x, and is sent its value."""
    low, high = 0.0, 1.0
    if (at_high := (yield high)) >= 0:
        return high
    if (at_low := (yield low)) <= 0:
        return low
    moved = None
    while high - low > 1e-10 * high and at_low > 0:
        x = low + (high - low) * at_low / (at_low - at_high)
        if not low < x < high:
            x = (low + high) / 2
        if (at_x := (yield x)) >= 0:
            low, at_low, at_high = x, at_x, at_high / 2 if moved == "low" else at_high
        else:
            high, at_high, at_low = x, at_x, at_low / 2 if moved == "high" else at_low
        moved = "low" if at_x >= 0 else "high"
    return low
