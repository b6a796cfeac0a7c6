"""The one evaluator: what an allocation achieves, in physical units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array, finite_array
from fabcn.model.problem import Problem

FEASIBILITY_TOLERANCE = 1e-6


class Allocation(NamedTuple):
    """The decision variables. In half duplex `time` and `power` start with the legacy slot.

    Attributes:
        time: tau, each slot's share of the frame, (M,) or (M + 1,).
        reflection: alpha, (M,).
        power: P in W, (M, N) or (M + 1, N).
    """

    time: Array
    reflection: Array
    power: Array

    @property
    def half_duplex(self) -> bool:
        return len(self.time) > len(self.reflection)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What an allocation achieves.

    Attributes:
        device_rates: R_m, (M,).
        legacy_rate: The legacy user's rate.
        energy: E_m in J, (M,).
        slack: For each constraint, the relative room left at its tightest; negative if broken.
    """

    device_rates: Array
    legacy_rate: float
    energy: Array
    slack: dict[str, float]

    @property
    def violation(self) -> float:
        """The largest relative violation of any constraint."""
        return max(0.0, -min(self.slack.values()))

    @property
    def tightest(self) -> str:
        """The constraint with the least slack."""
        return min(self.slack, key=self.slack.__getitem__)

    @property
    def feasible(self) -> bool:
        return self.violation <= FEASIBILITY_TOLERANCE


def device_snr(problem: Problem, reflection: Array, power: Array) -> Array:
    """Equation (7): each device's SNR after combining, (M,)."""
    return reflection * np.vecdot(problem.backscatter_gain, power[-problem.devices :])


def legacy_sinr(problem: Problem, reflection: Array, power: Array) -> Array:
    """The SINR in (10), for the slots that serve the legacy user: (M, N), or (1, N)."""
    if len(power) > problem.devices:
        return problem.legacy_gain * power[:1]
    interference = reflection[:, None] * problem.interference_gain * power
    return problem.legacy_gain * power / (1 + interference)


def legacy_rate(problem: Problem, allocation: Allocation) -> float:
    """Equation (10)."""
    nats = np.log1p(legacy_sinr(problem, allocation.reflection, allocation.power)).sum(axis=1)
    return float(allocation.time[: len(nats)] @ nats) * problem.rate_per_nat


def incident_energy(problem: Problem, time: Array, power: Array) -> tuple[Array, Array]:
    """The joules that each device would harvest without reflecting: in all slots, in its own."""
    by_slot = problem.harvest_gain @ power.T * time
    return by_slot.sum(axis=1), by_slot.diagonal(len(time) - problem.devices)


def measure(problem: Problem, allocation: Allocation) -> Evaluation:
    """`evaluate`, for an allocation that is known to have the right shapes and no NaN."""
    time, reflection, power = allocation
    times, reflections = time.tolist(), reflection.tolist()  # lists are faster at this size
    lowest = float(power.min())
    limits = {
        "total_power": 1 - float(time @ abs(power).sum(axis=1)) / problem.total_power,
        "total_time": 1 - sum(times),
        "peak_power": 1 - float(power.max()) / problem.peak_power,
        "reflection <= 1": 1 - max(reflections),
        "reflection >= 0": min(reflections),
        "time >= 0": min(times),
        "power >= 0": lowest / min(problem.peak_power, problem.total_power),
    }
    if lowest < 0 or min(reflections) < 0:  # recorded above; must not turn a rate into NaN
        reflection, power = np.maximum(reflection, 0), np.maximum(power, 0)

    nats = time[-problem.devices :] * np.log1p(device_snr(problem, reflection, power))
    legacy = legacy_rate(problem, Allocation(time, reflection, power))
    incident, own = incident_energy(problem, time, power)
    energy = incident - reflection * own
    requirements = {
        "min_legacy_rate": _surplus(legacy, problem.min_legacy_rate),
        "min_energy": min(map(_surplus, energy.tolist(), problem.min_energy.tolist())),
    }
    return Evaluation(nats * problem.rate_per_nat, legacy, energy, requirements | limits)


def evaluate(problem: Problem, allocation: Allocation) -> Evaluation:
    """The paper's rates (8) and (10), energies (2) and constraints (11), for any allocation."""
    return measure(problem, checked_allocation(problem, allocation))


def checked_allocation(problem: Problem, allocation: Allocation) -> Allocation:
    """Return the allocation as finite float arrays, or say what is wrong with it."""
    try:
        given = [getattr(allocation, name) for name in Allocation._fields]
    except AttributeError:
        raise TypeError(f"expected a fabcn.Allocation, not {type(allocation).__name__}") from None
    time, reflection, power = map(finite_array, Allocation._fields, given)
    devices = problem.devices
    if time.shape not in ((devices,), (devices + 1,)):
        raise ValueError(
            f"time must have shape ({devices},), or ({devices + 1},) in half duplex, "
            f"not {time.shape}"
        )
    if reflection.shape != (devices,):
        raise ValueError(f"reflection must have shape ({devices},), not {reflection.shape}")
    if power.shape != (expected := (len(time), problem.subcarriers)):
        raise ValueError(f"power must have shape {expected}, not {power.shape}")
    return Allocation(time, reflection, power)


def objective(device_rates: Array, weights: Array) -> float:
    """The largest Q with rate >= weight x Q for every device."""
    return min(r / w for r, w in zip(device_rates.tolist(), weights.tolist()) if w > 0)


def _surplus(achieved: float, required: float) -> float:
    return achieved / required - 1 if required > 0 else np.inf
