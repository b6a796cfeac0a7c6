"""The best reflection coefficients for given times and powers: problem (19).

That problem is not convex, but a search on Q solves it exactly. Q fixes the least coefficient of
each device, and the other constraints only get harder as a coefficient grows. A sum of rates has no
such order: there the search keeps the proportions of the coefficients that it is given.
"""

from collections.abc import Callable

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import Allocation, device_snr, least_surplus, legacy_rates
from fabcn.model.harvester import Harvester
from fabcn.solvers.solution import Task

ROUNDING_SLACK = 1e-9  # of E_min, so that rounding never asks for a climb past a flat of a curve


def best_reflection(task: Task, point: Allocation) -> Allocation:
    """Maximise Q; then raise all coefficients together, as far as the legacy rates allow.

    The result is infeasible if, and only if, no coefficients are feasible.
    """
    problem, (time, given, power) = task.problem, point
    most = energy_limit(task, time, power)

    def surplus(reflection: Array) -> float:
        return legacy_surplus(task, Allocation(time, reflection, power))

    if task.half_duplex or surplus(most) >= 0:
        return Allocation(time, most, power)

    snr = device_snr(problem, np.ones(problem.devices), power)
    lowest = np.zeros(problem.devices)
    if "min_device_rate" in problem.extensions:
        nats = problem.min_device_rate / problem.rate_per_nat
        lowest = np.minimum(coefficient_for(nats, time, snr), most)
    served = task.weights > 0
    top = (time * np.log1p(most * snr) / np.where(served, task.weights, 1))[served].min()

    def least(fraction: float) -> Array:
        """The coefficients that reach this fraction of the top throughput, or of the given ones."""
        if problem.objective == "max_min":
            wanted = coefficient_for(fraction * top * task.weights, time, snr)
        else:
            wanted = fraction * given
        return np.minimum(np.maximum(wanted, lowest), most)

    fraction = last_feasible(lambda fraction: surplus(least(fraction)))
    needed = least(fraction)
    if fraction < 1:  # a legacy rate is used up
        return Allocation(time, needed, power)
    rise = last_feasible(lambda rise: surplus(needed + rise * (most - needed)))
    return Allocation(time, needed + rise * (most - needed), power)


def legacy_surplus(task: Task, point: Allocation) -> float:
    return least_surplus(legacy_rates(task.problem, point), task.problem.min_legacy_rates)


def coefficient_for(nats: Array, time: Array, snr: Array) -> Array:
    """The coefficients that give these rates, given the SNRs at full reflection. May exceed 1."""
    return np.expm1(np.minimum(nats / np.maximum(time, 1e-100), 200)) / np.maximum(snr, 1e-100)


def energy_limit(task: Task, time: Array, power: Array) -> Array:
    """The most that each device can reflect and still harvest E_min; 0 if it cannot at all."""
    problem = task.problem
    if problem.harvester is None:
        by_slot = problem.harvest_gain.dot(power.T) * time
        own = by_slot.diagonal(task.half_duplex)
        spare = np.maximum(by_slot.sum(axis=1) - problem.min_energy, 0)
    else:
        received = problem.incident_gain.dot(power.T)
        by_slot = problem.harvester(received) * time
        elsewhere = by_slot.sum(axis=1) - by_slot.diagonal(task.half_duplex)
        lacking = problem.min_energy * (1 - ROUNDING_SLACK) / problem.frame_duration - elsewhere
        output = lacking / np.maximum(time[-problem.devices :], 1e-100)
        own = received.diagonal(task.half_duplex)
        spare = np.maximum(own - least_input(problem.harvester, output), 0)
    return np.divide(spare, own, out=np.ones(problem.devices), where=spare < own)


def least_input(harvester: Harvester, output: Array) -> Array:
    """The least input that gives each output, or the most output that there is."""
    inputs, outputs = harvester.input_power, harvester.output_power
    output = np.minimum(np.maximum(output, 0.0), outputs[-1])
    above = np.maximum(outputs.searchsorted(output), 1)
    below = above - 1
    share = (output - outputs[below]) / np.maximum(outputs[above] - outputs[below], 1e-100)
    return inputs[below] + share * (inputs[above] - inputs[below])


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
