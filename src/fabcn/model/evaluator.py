"""The one evaluator: what an allocation achieves, and whether it meets the constraints of (11).

Every number that fabcn reports comes from here. In the shapes below, `...` is an optional leading
axis of realisations.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.allocation import Allocation, checked_allocation
from fabcn.model.arrays import Array, geometric_mean, least_ratio
from fabcn.model.gains import squared
from fabcn.model.limits import FEASIBILITY_TOLERANCE, limits_met, limits_of_any_shape
from fabcn.model.named_arrays import Decision, FunctionError
from fabcn.model.own.functions import OwnFunction
from fabcn.model.own.model import run_model
from fabcn.model.own.terms import FRAME, Kind
from fabcn.model.physics import Physics
from fabcn.model.problem import Problem, with_model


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


def evaluate(problem: Problem, allocation: Allocation | Mapping[str, Any]) -> Evaluation:
    """The paper's rates (8) and (10), energies (2) and constraints (11), for any allocation.

    If the problem has a `model`, what that returns takes the place of the paper's formulas.

    Args:
        problem: One realisation, with its requirements and limits.
        allocation: A `fabcn.Allocation`, a dict of arrays by name, or a solution that has either.

    Example:
        >>> import fabcn
        >>> problem = fabcn.Scenario().problem(seed=0)
        >>> even = fabcn.Allocation([0.5, 0.5], [0.2, 0.2], np.full((2, 64), 1 / 64))
        >>> fabcn.evaluate(problem, even).feasible
        True
        >>> too_strong = fabcn.evaluate(problem, even._replace(power=1.1 * even.power))
        >>> too_strong.tightest, round(too_strong.violation, 6)
        ('total_power', 0.1)
    """
    return evaluate_decision(problem, Decision.of(allocation))


def evaluate_decision(
    problem: Problem, decision: Decision, profile: Array | None = None
) -> Evaluation:
    if problem.model is None:
        found = assess(problem, checked_allocation(problem, decision), profile)
    else:
        found = assess_under_model(problem, decision, profile)
    return found.evaluations()[0]


class Achieved(NamedTuple):
    """What the physics makes of an allocation, in the problem's units."""

    device_rates: Array  # (..., M)
    legacy_rates: Array  # (..., J)
    energy: Array  # (..., M)
    transmit_power: Array  # (...)


class Assessment(NamedTuple):
    """The numbers of an `Evaluation` as arrays, for one realisation or for a block of them."""

    achieved: Achieved
    throughput: Array  # (...)
    objective_value: Array  # (...)
    rate_unit: str
    constraints: tuple[str, ...]  # their names
    slack: Array  # (constraints, ...)

    @property
    def violation(self) -> Array:
        """The largest relative violation of any constraint, (...)."""
        return np.maximum(-self.slack.min(axis=0), 0.0)

    def evaluations(self) -> list[Evaluation]:
        """One for each realisation."""
        *arrays, spent = self.achieved
        floats = [number.tolist() for number in (spent, self.throughput, self.objective_value)]
        fields = [*arrays, *floats, self.slack.T.tolist()]
        is_block = self.slack.ndim > 1
        return [
            Evaluation(*numbers, self.rate_unit, dict(zip(self.constraints, slack)))  # type: ignore[call-arg]
            for *numbers, slack in (zip(*fields) if is_block else [fields])
        ]


def assess(
    problem: Problem,
    allocation: Allocation,
    profile: Array | None = None,
    physics: Physics | None = None,
) -> Assessment:
    """`evaluate`, for an allocation that is known to have the right shapes and no NaN.

    Args:
        problem: With the requirements and the limits.
        allocation: Its arrays may have a leading axis of realisations, if `physics` has it.
        profile: (M,). With it, the throughput of `max_min` is the largest Q with R_m >= share x Q.
        physics: By default that of the problem's channels, through the allocation's beams.
    """
    schedule = problem.schedule(allocation.half_duplex)
    slack_of_limits, allocation = limits_met(problem, schedule, allocation)
    if physics is None:
        physics = Physics.of(
            problem, schedule, problem.gains(schedule.half_duplex, allocation.beams)
        )
    achieved = achieved_by(physics, allocation)
    slack = requirements_met(problem, schedule.per_device(allocation.time), achieved)
    slack |= {"total_time": 1 - allocation.time.sum(axis=-1), **slack_of_limits}
    throughput, value = built_in_objective(problem, achieved, profile)
    if problem.has_functions:
        slack_of_rows, own_value = own_rows(problem, physics, allocation, achieved)
        slack, value = slack | slack_of_rows, value if own_value is None else own_value

    room = np.fmax([*slack.values()], -np.inf)  # an overflow, seen as NaN, meets no constraint
    return Assessment(achieved, throughput, value, problem.rate_unit, tuple(slack), room)


def assess_under_model(problem: Problem, decision: Decision, profile: Array | None) -> Assessment:
    """`assess`, with a user's model in place of the physics, as far as the model goes."""
    model, own_time = OwnFunction.of(problem.model, "model"), np.ones(problem.devices)  # type: ignore[arg-type]
    try:
        allocation, why_not = checked_allocation(problem, decision), ""
    except (TypeError, ValueError) as error:
        allocation, why_not = None, str(error)

    # 1. The limits. The model gets the decision as it counts.
    if allocation is None:
        slack_of_limits, decision = limits_of_any_shape(problem, decision)
        if np.shape(decision.get("time", 0)) == own_time.shape:
            own_time = decision.time
        if problem.has_functions:
            raise ValueError(f"own constraints and objectives need the usual shapes, but {why_not}")
        constraints = []
    else:
        schedule = problem.schedule(allocation.half_duplex)
        slack_of_limits, allocation = limits_met(problem, schedule, allocation)
        slack_of_limits["total_time"] = 1 - allocation.time.sum()
        own_time = schedule.per_device(allocation.time)
        beams = allocation.beams
        beams = problem.slot_beams(schedule.half_duplex) if beams is None else beams
        counted = allocation._asdict() | ({} if beams is None else {"beams": beams})
        decision = Decision({**decision, **counted})
        constraints = [own.name for own in problem.posed(schedule.half_duplex).constraints]

    # 2. What is achieved.
    try:
        own = run_model(with_model(problem, None), model, decision, constraints)
    except FunctionError as error:
        broken = min(slack_of_limits, key=lambda name: slack_of_limits[name].item(), default="")
        if broken and slack_of_limits[broken] < -FEASIBILITY_TOLERANCE:  # the scheme's fault
            raise ValueError(f"the decision breaks {broken}, and {error}") from None
        raise
    lacking = [name for name in Achieved._fields if name not in own]
    if lacking and allocation is None:
        raise FunctionError(
            f"model {model.name}: it must also return {', '.join(lacking)}. The paper's formulas "
            f"need a decision of the usual shapes, but {why_not}"
        )
    if allocation is not None and (lacking or problem.has_functions):
        gains = problem.gains(schedule.half_duplex, allocation.beams)
        physics = Physics.of(problem, schedule, gains)
        own = achieved_by(physics, allocation)._asdict() | own
    achieved = Achieved(*(own[name] for name in Achieved._fields))

    # 3. The requirements and the objective.
    slack = requirements_met(problem, own_time, achieved) | slack_of_limits | own.get("slack", {})
    throughput, value = built_in_objective(problem, achieved, profile)
    if allocation is not None and problem.has_functions:
        slack_of_rows, own_value = own_rows(problem, physics, allocation, achieved)
        slack, value = slack | slack_of_rows, value if own_value is None else own_value
    value, room = own.get("objective_value", value), np.fmax([*slack.values()], -np.inf)
    return Assessment(achieved, throughput, value, problem.rate_unit, tuple(slack), room)


def own_rows(
    problem: Problem, physics: Physics, allocation: Allocation, achieved: Achieved
) -> tuple[dict[str, Array], Array | None]:
    """The slack of each of the user's constraints, and the value of their objective, if any."""
    posed, time = problem.posed(physics.schedule.half_duplex), allocation.time
    values = variable_values(problem, physics, allocation, achieved)
    power_level = achieved.transmit_power / (problem.even_power * problem.subcarriers)
    slack = {own.name: own.slack(values, time, power_level) for own in posed.constraints}
    return slack, posed.objective.surplus(values, time).min(axis=-1) if posed.objective else None


def achieved_by(physics: Physics, allocation: Allocation) -> Achieved:
    return Achieved(
        physics.device_rates(allocation),
        physics.legacy_rates(allocation),
        physics.energies(allocation),
        transmit_power=np.vecdot(allocation.time, allocation.power.sum(axis=-1)),
    )


def requirements_met(problem: Problem, own_time: Array, achieved: Achieved) -> dict[str, Array]:
    """The relative slack of each requirement and of the budget, (...).

    `own_time`, (..., M), is the share of the frame in which each device backscatters.
    """
    needed_energy = problem.needed_energy(own_time)
    return {
        "min_legacy_rate": least_ratio(achieved.legacy_rates, problem.min_legacy_rates) - 1,
        "min_energy": least_ratio(achieved.energy, needed_energy) - 1,
        "min_device_rate": least_ratio(achieved.device_rates, problem.min_device_rate) - 1,
        "total_power": 1 - achieved.transmit_power / problem.total_power,
    }


def built_in_objective(
    problem: Problem, achieved: Achieved, profile: Array | None
) -> tuple[Array, Array]:
    """The throughput, and the objective's value unless that is a user's function. Both (...)."""
    rates = achieved.device_rates
    if problem.objective == "sum":
        return rates.sum(axis=-1), np.vecdot(rates, problem.sum_weights)
    if problem.objective == "energy_efficiency":
        throughput, consumed = rates.sum(axis=-1), achieved.transmit_power + problem.circuit_power
        return throughput, throughput / np.where(consumed > 0, consumed, np.inf)
    throughput = rates.min(axis=-1) if profile is None else least_ratio(rates, profile)
    if problem.objective == "proportional_fair":
        return throughput, geometric_mean(rates)
    if problem.objective == "min_power":
        return throughput, achieved.transmit_power
    return throughput, throughput


def variable_values(
    problem: Problem, physics: Physics, allocation: Allocation, achieved: Achieved
) -> Array:
    """The value of every variable of a user's `x`, at [..., kind, slot, index]."""
    schedule, power = physics.schedule, allocation.power
    reflection = schedule.per_slot(allocation.reflection)[..., None]
    of_slots: dict[int, Array] = {
        Kind.REFLECTION: reflection,
        Kind.POWER: power,
        Kind.REFLECTED: physics.reflected_gain.at(reflection) * power,
    }
    for kind, link in enumerate(problem.posed(schedule.half_duplex).links, Kind.RECEIVED):
        beams = allocation.beams
        if beams is None:
            beams = problem.slot_beams(schedule.half_duplex)
        of_slots[kind] = squared((link * beams).sum(axis=-1)) * power
    of_frame = {
        Kind.DEVICE_RATE: achieved.device_rates,
        Kind.LEGACY_RATE: achieved.legacy_rates,
        Kind.ENERGY: achieved.energy,
    }

    width = max(problem.subcarriers, problem.devices, problem.users)
    values = np.ones((*allocation.time.shape[:-1], max(of_slots) + 1, len(schedule), width))
    for kind, value in of_slots.items():
        values[..., kind, :, : problem.subcarriers] = value
    for kind, value in of_frame.items():
        values[..., kind, FRAME, : value.shape[-1]] = value
    return values
