"""The limits on single variables, and the rule that no tolerance earns more than its own size.

A reflection of 1e-7 where 0 is asked, or a time of -1e-7, is within the tolerance. But at a high
SNR, or under a ratio, it could be worth a great deal. So it is judged as the limit that it misses.
"""

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.problem import Problem

FEASIBILITY_TOLERANCE = 1e-6
TECHNICAL = {  # the names of the limits that are no number of a user's
    *("reflection <= 1", "reflection >= 0", "time >= 0", "power >= 0"),
    *("total_time", "reflection_levels", "beams"),
}


def limits_met(
    problem: Problem, allocation: Allocation, half_duplex: bool
) -> tuple[dict[str, Array], Allocation]:
    """Each limit's slack, and the allocation as it counts: never negative, and snapped to them."""
    time, reflection, power = allocation
    watt = min(problem.highest_power, problem.total_power)  # for a limit of 0
    powers = power.reshape(*power.shape[:-2], -1)
    if "peak_power_mask" in problem.extensions:
        below_peak = _room(power.max(axis=-2), problem.peak_powers, watt)
    else:
        below_peak = 1 - powers.max(axis=-1) / problem.peak_power
    slack = {
        "peak_power": below_peak,
        "reflection <= 1": 1 - reflection.max(axis=-1),
        "reflection >= 0": reflection.min(axis=-1),
        "time >= 0": time.min(axis=-1),
        "power >= 0": powers.min(axis=-1) / watt,
    }
    if "max_reflection" in problem.extensions:
        slack["max_reflection"] = _room(reflection, problem.max_reflection, 1.0)
    if (levels := problem.reflection_levels) is not None:
        nearest = nearest_level(levels, reflection)
        slack["reflection_levels"] = 0 - abs(reflection - nearest).max(axis=-1)
        reflection = _snapped(reflection, nearest, 1.0)
    masks = [own for own in problem.posed(half_duplex).constraints if own.bounds_a_power.any()]
    if masks or np.array([*slack.values()]).ravel().min(axis=-1) < 0:
        allowed = power.clip(0, problem.peak_powers)
        power = _snapped(np.maximum(power, 0), allowed, np.maximum(problem.peak_powers, watt))
        reflection = np.maximum(reflection, 0)
        reflection = _snapped(reflection, np.minimum(reflection, problem.max_reflection), 1.0)
        time = np.maximum(time, 0)
    for own in masks:
        is_upper = np.isin(-np.sign(own.terms["factor"]), own.signs)
        terms = own.terms[is_upper & (own.bounds_a_power & (own.right == 0))[own.row]]
        place = ..., terms["slot"], terms["index"]
        power[place] = _snapped(power[place], np.zeros(1), problem.even_power)

    beams = allocation.beams
    if beams is not None:
        beams = beams / np.linalg.norm(beams, axis=-1, keepdims=True)
        if not problem.chooses_beams and (given := problem.slot_beams(half_duplex)) is not None:
            astray = 1 - abs((beams * given.conj()).sum(axis=-1))  # a beam's phase changes nothing
            slack["beams"] = 0 - (astray * (time[..., None] * power > 0)).max(axis=(-2, -1))
            beams = given if slack["beams"] >= -FEASIBILITY_TOLERANCE else beams
    return slack, Allocation(time, reflection, power, beams)


def nearest_level(levels: Array, reflection: Array) -> Array:
    return levels[((levels[1:] + levels[:-1]) / 2).searchsorted(reflection)]


def _room(value: Array, limit: Array, unit: float) -> Array:
    return ((limit - value) / np.where(limit > 0, limit, unit)).min(axis=-1)


def _snapped(value: Array, allowed: Array, unit: Array | float) -> Array:
    return np.where(abs(value - allowed) <= FEASIBILITY_TOLERANCE * unit, allowed, value)
