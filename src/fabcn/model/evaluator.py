"""The one evaluator: what an allocation achieves, in physical units."""

import math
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
        legacy_rates: Each legacy user's rate, (J,).
        energy: E_m in J, (M,).
        transmit_power: In W, averaged over the frame.
        throughput: The least device rate under `max_min`, and otherwise their sum.
        objective_value: The throughput; under `energy_efficiency`, per watt consumed.
        rate_unit: "bit" or "nat".
        slack: For each constraint, the relative room left at its tightest; negative if broken.
    """

    device_rates: Array
    legacy_rates: Array
    energy: Array
    transmit_power: float
    throughput: float
    objective_value: float
    rate_unit: str
    slack: dict[str, float]

    @property
    def legacy_rate(self) -> float:
        """The legacy users' total."""
        return sum(self.legacy_rates.tolist())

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
    useful = power[-problem.devices :]
    if problem.self_interference and len(power) == problem.devices:  # half duplex has no residual
        useful = useful / (1 + problem.residual_gain * useful)
    return reflection * np.vecdot(problem.backscatter_gain, useful)


def legacy_sinr(problem: Problem, reflection: Array, power: Array) -> Array:
    """The SINR in (10), for the slots that serve the legacy user: (M, N), or (1, N)."""
    if len(power) > problem.devices:
        return problem.legacy_gain * power[:1]
    interference = reflection[:, None] * problem.interference_gain * power
    return problem.legacy_gain * power / (1.0 + interference)


def legacy_rates(problem: Problem, allocation: Allocation) -> Array:
    """Equation (10), over each user's own subcarriers, (J,)."""
    nats = np.log1p(legacy_sinr(problem, allocation.reflection, allocation.power))
    return problem.serves.dot(allocation.time[: len(nats)].dot(nats)) * problem.rate_per_nat


def harvester_input(problem: Problem, reflection: Array, power: Array) -> Array:
    """u: the watts that each device receives and does not reflect, in each slot, (M, slots)."""
    received = problem.incident_gain.dot(power.T)
    slots = len(power)
    own = received.reshape(-1)[slots - problem.devices :: slots + 1]  # a view of the own slots
    own *= 1.0 - reflection
    return received


def harvested_power(problem: Problem, reflection: Array, power: Array) -> Array:
    """The watts that each device harvests in each slot, (M, slots)."""
    received = harvester_input(problem, reflection, power)
    if problem.harvester is None:
        return problem.efficiency[:, None] * received
    return problem.harvester(received)


def measure(problem: Problem, allocation: Allocation, weights: Array | None = None) -> Evaluation:
    """`evaluate`, for an allocation that is known to have the right shapes and no NaN.

    With `weights`, the throughput of `max_min` is the largest Q with rate >= weight x Q.
    """
    time, reflection, power = allocation
    times, reflections = time.tolist(), reflection.tolist()  # lists are faster at this size
    lowest, highest = power.item(power.argmin()), power.item(power.argmax())  # likewise
    spent = float(np.add.reduce(time.dot(abs(power) if lowest < 0 else power)))
    limits = {
        "total_power": 1 - spent / problem.total_power,
        "total_time": 1 - sum(times),
        "peak_power": 1 - highest / problem.peak_power,
        "reflection <= 1": 1 - max(reflections),
        "reflection >= 0": min(reflections),
        "time >= 0": min(times),
        "power >= 0": lowest / min(problem.peak_power, problem.total_power),
    }
    if lowest < 0 or min(reflections) < 0:  # recorded above; must not turn a rate into NaN
        reflection, power = np.maximum(reflection, 0), np.maximum(power, 0)
        allocation = Allocation(time, reflection, power)

    nats = time[-problem.devices :] * np.log1p(device_snr(problem, reflection, power))
    rates = nats * problem.rate_per_nat
    legacy = legacy_rates(problem, allocation)
    energy = harvested_power(problem, reflection, power).dot(time) * problem.frame_duration
    slack = {
        "min_legacy_rate": least_surplus(legacy, problem.min_legacy_rates),
        "min_energy": least_surplus(energy, problem.min_energy),
        "min_device_rate": least_surplus(rates, problem.min_device_rate),
        **limits,
    }
    if problem.objective != "max_min":
        value = throughput = sum(rates.tolist())
    else:
        value = throughput = min(rates.tolist()) if weights is None else objective(rates, weights)
    if problem.objective == "energy_efficiency":
        consumed = spent + problem.circuit_power
        value = throughput / consumed if consumed > 0 else 0.0
    return Evaluation(rates, legacy, energy, spent, throughput, value, problem.rate_unit, slack)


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
    return min([r / w for r, w in zip(device_rates.tolist(), weights.tolist()) if w > 0])


def least_surplus(achieved: Array, required: Array) -> float:
    """The least relative excess over a requirement; infinite if nothing is required."""
    least = math.inf
    for have, need in zip(achieved.tolist(), required.tolist()):
        if need > 0:  # an overflow, seen as NaN, meets no requirement
            least = -math.inf if math.isnan(have) else min(least, have / need - 1)
    return least
