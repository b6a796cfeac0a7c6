"""The limits on single variables, and the rule that no tolerance earns more than its own size.

A reflection of 1e-7 where 0 is asked, or a time of -1e-7, is within the tolerance. But at a high
SNR, or under a ratio, it could be worth a great deal. So it is judged as the limit that it misses.

In the shapes below, `...` is an optional leading axis of realisations.
"""

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.named_arrays import Decision
from fabcn.model.own.constraints import Constraint
from fabcn.model.problem import Problem
from fabcn.model.schedule import Schedule

FEASIBILITY_TOLERANCE = 1e-6
TECHNICAL = {  # the names of the limits that are no number of a user's
    *("reflection <= 1", "reflection >= 0", "time >= 0", "power >= 0"),
    *("total_time", "reflection_levels", "beams"),
}


def limits_met(
    problem: Problem, schedule: Schedule, allocation: Allocation
) -> tuple[dict[str, Array], Allocation]:
    """Each limit's relative slack, (...), and the allocation as it counts.

    That allocation is never negative, and lies on each limit that it misses within the tolerance.
    """
    time, reflection, power = allocation
    watt = min(problem.highest_power, problem.total_power)  # the scale of a limit of 0
    slack = {
        "peak_power": _below_peak(problem, power, watt),
        "reflection <= 1": 1 - reflection.max(axis=-1),
        "reflection >= 0": reflection.min(axis=-1),
        "time >= 0": time.min(axis=-1),
        "power >= 0": power.min(axis=(-2, -1)) / watt,
    }
    if "max_reflection" in problem.extensions:
        slack["max_reflection"] = _room(reflection, problem.max_reflection, 1.0)
    if (levels := problem.reflection_levels) is not None:
        nearest = nearest_level(levels, reflection)
        slack["reflection_levels"] = 0 - abs(reflection - nearest).max(axis=-1)  # and never -0.0
        reflection = _snapped(reflection, nearest, 1.0)

    if np.array([*slack.values()]).min() < 0:
        time, reflection, power = (np.maximum(part, 0) for part in (time, reflection, power))
        reflection = _snapped(reflection, np.minimum(reflection, problem.max_reflection), 1.0)
        peak = problem.peak_powers
        power = _snapped(power, np.minimum(power, peak), np.maximum(peak, watt))
    for constraint in problem.posed(schedule.half_duplex).constraints:
        if constraint.bounds_a_power.any():
            power = _emptied(power, constraint, problem.even_power)

    beams = allocation.beams
    if beams is not None:
        beams = beams / np.linalg.norm(beams, axis=-1, keepdims=True)
        given = None if problem.chooses_beams else problem.slot_beams(schedule.half_duplex)
        if given is not None:
            astray = 1 - abs((beams * given.conj()).sum(axis=-1))  # a beam's phase changes nothing
            is_used = time[..., None] * power > 0
            slack["beams"] = 0 - (astray * is_used).max(axis=(-2, -1))
            if slack["beams"] >= -FEASIBILITY_TOLERANCE:
                beams = given
    return slack, Allocation(time, reflection, power, beams)


def limits_of_any_shape(problem: Problem, decision: Decision) -> tuple[dict[str, Array], Decision]:
    """As `limits_met`, for whichever of `time`, `reflection` and `power` a decision has.

    All times share one frame. A limit for each device or subcarrier goes along the axis that has
    their number, and otherwise the strictest holds everywhere.
    """
    given = {name: decision[name] for name in ("time", "reflection", "power") if name in decision}
    for name, array in given.items():
        if np.iscomplexobj(array) or not array.size:
            raise ValueError(f"{name} must hold real numbers; give other entries other names")
    watt = min(problem.highest_power, problem.total_power)
    slack = {f"{k} >= 0": v.min() / (watt if k == "power" else 1) for k, v in given.items()}
    counted = {name: np.maximum(array, 0) for name, array in given.items()}
    if "time" in given:
        slack["total_time"] = 1 - counted["time"].sum()
    if "power" in given:
        peak = _along_an_axis(problem.peak_powers, given["power"].shape, axes=(-1, 0))
        slack["peak_power"] = _room(given["power"].ravel(), peak.ravel(), watt)
        within = np.minimum(counted["power"], peak)
        counted["power"] = _snapped(counted["power"], within, np.maximum(peak, watt))
    if "reflection" in given:
        reflection = counted["reflection"]
        most = _along_an_axis(problem.max_reflection, reflection.shape, axes=(0, -1))
        slack["reflection <= 1"] = 1 - reflection.max()
        if "max_reflection" in problem.extensions:
            slack["max_reflection"] = _room(reflection.ravel(), most.ravel(), 1.0)
        if (levels := problem.reflection_levels) is not None:
            nearest = nearest_level(levels, reflection)
            slack["reflection_levels"] = 0 - abs(reflection - nearest).max()
            reflection = _snapped(reflection, nearest, 1.0)
        counted["reflection"] = _snapped(reflection, np.minimum(reflection, most), 1.0)
    return slack, Decision({**decision, **counted})


def _along_an_axis(limits: Array, shape: tuple[int, ...], axes: tuple[int, ...]) -> Array:
    """The limits in this shape, along the first of `axes` that is as long as they are."""
    for axis in axes if shape else ():
        if shape[axis] == len(limits):
            return np.moveaxis(np.moveaxis(np.ones(shape), axis, -1) * limits, -1, axis)
    return np.full(shape, limits.min())


def nearest_level(levels: Array, reflection: Array) -> Array:
    """For each coefficient the nearest of these rising levels, in the shape of `reflection`."""
    borders = (levels[1:] + levels[:-1]) / 2
    return levels[borders.searchsorted(reflection)]


def _below_peak(problem: Problem, power: Array, watt: float) -> Array:
    if "peak_power_mask" in problem.extensions:
        return _room(power.max(axis=-2), problem.peak_powers, watt)
    return 1 - power.max(axis=(-2, -1)) / problem.peak_power


def _emptied(power: Array, constraint: Constraint, unit: float) -> Array:
    """The powers, without any trace on the subcarriers that a user's mask keeps empty."""
    is_upper_limit = np.isin(-np.sign(constraint.terms["factor"]), constraint.signs)
    is_limit_of_zero = constraint.bounds_a_power & (constraint.right == 0)
    terms = constraint.terms[is_upper_limit & is_limit_of_zero[constraint.row]]
    place = ..., terms["slot"], terms["index"]
    power = power.copy()
    power[place] = _snapped(power[place], np.zeros(1), unit)
    return power


def _room(value: Array, limit: Array, unit: float) -> Array:
    """The least relative room below the limits. A limit of 0 is measured in `unit`."""
    return ((limit - value) / np.where(limit > 0, limit, unit)).min(axis=-1)


def _snapped(value: Array, allowed: Array, unit: Array | float) -> Array:
    """`allowed` where the value is within the tolerance of it, and the value elsewhere."""
    return np.where(abs(value - allowed) <= FEASIBILITY_TOLERANCE * unit, allowed, value)
