"""The best reflection coefficients for given times and powers: problem (19).

That problem is not convex, but a search on Q solves it exactly. Q fixes the least coefficient of
each device, and the other constraints only get harder as a coefficient grows.
"""

from collections.abc import Callable

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import Allocation, device_snr, incident_energy, legacy_rate
from fabcn.solvers.solution import Task


def best_reflection(task: Task, time: Array, power: Array) -> Allocation:
    """Maximise Q; then raise all coefficients together, as far as the legacy rate allows.

    The result is infeasible if, and only if, no coefficients are feasible.
    """
    problem = task.problem
    most = energy_limit(task, time, power)

    def surplus(reflection: Array) -> float:
        return legacy_rate(problem, Allocation(time, reflection, power)) - problem.min_legacy_rate

    if task.half_duplex or surplus(most) >= 0:
        return Allocation(time, most, power)

    served = task.weights > 0
    snr = device_snr(problem, np.ones(problem.devices), power)[served]
    share = time[served] / task.weights[served]
    top = (share * np.log1p(most[served] * snr)).min()

    def least(fraction: float) -> Array:
        """The coefficients that give every device this fraction of the top throughput."""
        reflection = np.zeros(problem.devices)
        if top > 0:
            reflection[served] = np.expm1(fraction * top / share) / snr
        return np.minimum(reflection, most)

    fraction = last_feasible(lambda fraction: surplus(least(fraction)))
    needed = least(fraction)
    if fraction < 1:  # the legacy rate is used up
        return Allocation(time, needed, power)
    rise = last_feasible(lambda rise: surplus(needed + rise * (most - needed)))
    return Allocation(time, needed + rise * (most - needed), power)


def energy_limit(task: Task, time: Array, power: Array) -> Array:
    """The most that each device can reflect and still harvest E_min; 0 if it cannot at all."""
    incident, own = incident_energy(task.problem, time, power)
    spare = np.maximum(incident - task.problem.min_energy, 0)
    return np.divide(spare, own, out=np.ones_like(own), where=spare < own)


def last_feasible(surplus: Callable[[float], float]) -> float:
    """The largest x in [0, 1] at which a falling function is not negative; 0 if there is none.

    This is bisection, cutting where the secant crosses zero (the Illinois rule).
    """
    low, high = 0.0, 1.0
    if (at_high := surplus(high)) >= 0:
        return high
    if (at_low := surplus(low)) <= 0:
        return low
    moved = None
    while high - low > 1e-10 * high and at_low > 0:
        x = low + (high - low) * at_low / (at_low - at_high)
        if not low < x < high:
            x = (low + high) / 2
        if (at_x := surplus(x)) >= 0:
            low, at_low, at_high = x, at_x, at_high / 2 if moved == "low" else at_high
        else:
            high, at_high, at_low = x, at_x, at_low / 2 if moved == "high" else at_low
        moved = "low" if at_x >= 0 else "high"
    return low
