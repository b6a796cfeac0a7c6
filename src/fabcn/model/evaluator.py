"""The one evaluator: what an allocation achieves, in physical units.

The gains and the allocation may have a leading axis of realisations, and then so has every array.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fabcn.model.allocation import Allocation, checked_allocation
from fabcn.model.arrays import Array
from fabcn.model.gains import Gains, squared
from fabcn.model.limits import FEASIBILITY_TOLERANCE, limits_met
from fabcn.model.own.terms import FRAME, Kind
from fabcn.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What an allocation achieves.

    Attributes:
        device_rates: R_m, (M,).
        legacy_rates: Each legacy user's rate, (J,).
        energy: E_m in J, (M,).
        transmit_power: In W, averaged over the frame.
        throughput: The sum of the device rates under `sum` and `energy_efficiency`, or the least.
        objective_value: Of the problem's objective.
        rate_unit: That of the problem.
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


def evaluate(problem: Problem, allocation: Allocation) -> Evaluation:
    """The paper's rates (8) and (10), energies (2) and constraints (11), for any allocation."""
    return measure(problem, checked_allocation(problem, allocation))[0]


def by_slot(reflection: Array, slots: int) -> Array:
    """The coefficient in each slot, (S,). Nobody reflects in half duplex's legacy slot."""
    if reflection.shape[-1] == slots:
        return reflection
    found = np.zeros((*reflection.shape[:-1], slots))
    found[..., 1:] = reflection
    return found


def device_snr(problem: Problem, gains: Gains, reflection: Array, power: Array) -> Array:
    """Equation (7): each device's SNR after combining, (M,)."""
    if problem.self_interference and power.shape[-2] == problem.devices:  # none in half duplex
        power = power / (1 + problem.residual_gain * power)
    return reflection * np.vecdot(gains.backscatter, power)[..., -problem.devices :]


def legacy_sinr(gains: Gains, reflection: Array, power: Array) -> Array:
    """The SINR in (10), (S, N). It is 0 in a slot that does not serve the legacy user."""
    interference = by_slot(reflection, power.shape[-2])[..., None] * gains.interference
    return gains.signal * power / (1.0 + interference * power)


def legacy_nats(gains: Gains, reflection: Array, power: Array) -> Array:
    """What a unit of time in each slot gives each user over its own subcarriers, (J, S)."""
    return sums(gains.serves, np.log1p(legacy_sinr(gains, reflection, power)))


def legacy_rates(problem: Problem, gains: Gains, allocation: Allocation) -> Array:
    """Equation (10), (J,)."""
    time, reflection, power = allocation
    nats = np.vecdot(legacy_nats(gains, reflection, power), time[..., None, :])
    return nats * problem.rate_per_nat


def sums(weights: Array, rows: Array) -> Array:
    """`weights @ rows.T`, rounded alike whatever the leading axes."""
    return np.vecdot(weights[..., :, None, :], rows[..., None, :, :])


def harvester_input(gains: Gains, reflection: Array, power: Array) -> Array:
    """u: the watts that each device receives and does not reflect, in each slot, (S, M)."""
    received = np.vecdot(gains.incident, power[..., None, :])
    slots, devices = received.shape[-2:]
    return received * (1.0 - reflection[..., None, :] * own_slots(slots, devices))


@lru_cache
def own_slots(slots: int, devices: int) -> Array:
    """1 where a slot is a device's own, and 0 elsewhere, (S, M)."""
    return np.eye(slots, devices, devices - slots)


def harvested_power(problem: Problem, gains: Gains, reflection: Array, power: Array) -> Array:
    """The watts that each device harvests in each slot, (S, M)."""
    received = harvester_input(gains, reflection, power)
    if problem.harvester is None:
        return problem.efficiency * received
    return problem.harvester(received)


def measure(
    problem: Problem,
    allocation: Allocation,
    profile: Array | None = None,
    gains: Gains | None = None,
) -> list[Evaluation]:
    """`evaluate` for each realisation, where allocations have the right shapes and no NaN.

    With a `profile`, the throughput of `max_min` is the largest Q with rate >= share x Q. `gains`
    stand in for those of the problem's channels and the allocation's beams.
    """
    half_duplex = allocation.time.shape[-1] > problem.devices
    limits, allocation = limits_met(problem, allocation, half_duplex)
    time, reflection, power = allocation
    gains = gains or problem.gains(half_duplex, allocation.beams)

    own_time = time[..., -problem.devices :]
    rates = own_time * np.log1p(device_snr(problem, gains, reflection, power))
    rates *= problem.rate_per_nat
    legacy = legacy_rates(problem, gains, allocation)
    watts = harvested_power(problem, gains, reflection, power)
    energy = np.vecdot(watts.mT, time[..., None, :]) * problem.frame_duration
    spent = np.vecdot(time, power.sum(axis=-1))
    slack = {
        "min_legacy_rate": least_ratio(legacy, problem.min_legacy_rates) - 1,
        "min_energy": least_ratio(energy, problem.needed_energy(own_time)) - 1,
        "min_device_rate": least_ratio(rates, problem.min_device_rate) - 1,
        "total_power": 1 - spent / problem.total_power,
        "total_time": 1 - time.sum(axis=-1),
        **limits,
    }
    throughput, value = _objective(problem, rates, spent, profile)
    if problem.has_functions:
        posed = problem.posed(half_duplex)
        values = _variables(problem, gains, allocation, rates, legacy, energy)
        slack |= {own.name: own.slack(values, time) for own in posed.constraints}
        if posed.objective:
            value = posed.objective.surplus(values, time).min(axis=-1)
    numbers = np.array([spent, throughput, value, *slack.values()])
    numbers[3:] = np.fmax(numbers[3:], -np.inf)  # an overflow, seen as NaN, meets no constraint

    def evaluation(rates: Array, legacy: Array, energy: Array, floats: list[float]) -> Evaluation:
        spent, throughput, value, *room = floats
        unit, by_name = problem.rate_unit, dict(zip(slack, room))
        return Evaluation(rates, legacy, energy, spent, throughput, value, unit, by_name)

    found = rates, legacy, energy, numbers.T.tolist()
    return list(map(evaluation, *found)) if time.ndim > 1 else [evaluation(*found)]


def _objective(
    problem: Problem, rates: Array, spent: Array, profile: Array | None
) -> tuple[Array, Array]:
    """The throughput, and the value of any built-in objective."""
    if problem.objective == "sum":
        return rates.sum(axis=-1), np.vecdot(rates, problem.sum_weights)
    if problem.objective == "energy_efficiency":
        consumed = spent + problem.circuit_power
        return rates.sum(axis=-1), rates.sum(axis=-1) / np.where(consumed > 0, consumed, np.inf)
    throughput = rates.min(axis=-1) if profile is None else least_ratio(rates, profile)
    if problem.objective == "proportional_fair":
        return throughput, geometric_mean(rates)
    return throughput, spent if problem.objective == "min_power" else throughput


def _variables(
    problem: Problem, gains: Gains, point: Allocation, rates: Array, legacy: Array, energy: Array
) -> Array:
    """The value of every variable of `x`, at [kind, slot, index]."""
    slots, subcarriers = point.power.shape[-2:]
    half_duplex, reflection = slots > problem.devices, by_slot(point.reflection, slots)[..., None]
    links = problem.posed(half_duplex).links
    beams = problem.slot_beams(half_duplex) if point.beams is None else point.beams
    received = [squared((link * beams).sum(axis=-1)) * point.power for link in links]
    width = max(subcarriers, problem.devices, problem.users)
    values = np.full((*rates.shape[:-1], Kind.RECEIVED + len(links), slots, width), 1.0)
    of_slots = reflection, point.power, reflection * gains.reflected * point.power, *received
    for kind, value in enumerate(of_slots, Kind.REFLECTION):
        values[..., kind, :, :subcarriers] = value
    for kind, value in enumerate((rates, legacy, energy), Kind.DEVICE_RATE):
        values[..., kind, FRAME, : value.shape[-1]] = value
    return values


def geometric_mean(values: Array) -> Array:
    return np.multiply.reduce(values ** (1 / values.shape[-1]), axis=-1)


def least_ratio(achieved: Array, required: Array) -> Array:
    """The least of achieved / required, where anything is required; otherwise infinite."""
    count = np.count_nonzero(required)
    if count == required.size:
        return (achieved / required).min(axis=-1)
    if count == 0:
        return np.full(achieved.shape[:-1], np.inf)[()]
    ratios = np.divide(achieved, required, out=np.full(achieved.shape, np.inf), where=required > 0)
    return ratios.min(axis=-1)
