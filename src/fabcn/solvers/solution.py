"""What a scheme is given besides the problem, and what it returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import Allocation, Evaluation, measure
from fabcn.model.problem import Problem


class Status(StrEnum):
    """How a solve ended. Datasets store a status as its position here, so only append."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    NO_START = "no_start"
    UNCONVERGED = "unconverged"
    FAILED = "failed"
    OUTAGE = "outage"


@dataclass(frozen=True, eq=False)
class Rejected(Evaluation):
    """An allocation that the evaluator turned down, and what it achieves."""

    time: Array
    reflection: Array
    power: Array


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of one scheme on one problem. Without an allocation the numbers are NaN.

    Attributes:
        status: How the solve ended.
        throughput: The least device rate; R of the region problem under a profile; or the sum of
            the device rates under the objectives `sum` and `energy_efficiency`.
        upper_bound: A proven bound on `objective_value`, or NaN where the scheme gives none.
        time: tau, (M,); in half duplex (M + 1,), with the legacy slot first.
        reflection: alpha, (M,).
        power: P in W, one row for each entry of `time`.
        device_rates: R_m, (M,).
        legacy_rate: The legacy users' total rate.
        energy: E_m in J, (M,).
        history: `objective_value` after each iteration.
        message: Why the status is not `solved`.
        objective_value: The throughput; under `energy_efficiency`, per watt consumed.
        legacy_rates: Each legacy user's rate, (J,).
        transmit_power: In W, averaged over the frame.
        rate_unit: "bit" or "nat".
        violation: The largest relative violation of a constraint, also by a rejected allocation.
        rejected: Under `failed` and `outage`, the allocation that was turned down, if any.
    """

    status: Status
    throughput: float
    upper_bound: float
    time: Array
    reflection: Array
    power: Array
    device_rates: Array
    legacy_rate: float
    energy: Array
    history: Array
    message: str = ""
    objective_value: float = math.nan
    legacy_rates: Array = field(default_factory=lambda: np.full(1, np.nan))
    transmit_power: float = math.nan
    rate_unit: str = "bit"
    violation: float = math.nan
    rejected: Rejected | None = None

    @property
    def has_allocation(self) -> bool:
        return self.status in (Status.SOLVED, Status.UNCONVERGED)


class Candidate(NamedTuple):
    """An allocation as the evaluator has judged it."""

    value: float  # of the objective; -inf if it is not feasible
    point: Allocation
    found: Evaluation


@dataclass(frozen=True, eq=False)
class Task:
    """A problem with its frame and its weights.

    Under `max_min` it maximises Q such that rate_m >= weight_m Q. Full duplex, half duplex and the
    throughput region differ in nothing else.
    """

    problem: Problem
    weights: Array
    half_duplex: bool = False

    @property
    def slots(self) -> int:
        return self.problem.devices + self.half_duplex

    def measure(self, allocation: Allocation) -> Evaluation:
        """What the evaluator makes of `allocation`, with the weights in its objective."""
        return measure(self.problem, allocation, self.weights)

    def judge(self, allocation: Allocation, tolerance: float) -> Candidate:
        """The allocation counts as feasible if it breaks no constraint by over `tolerance`."""
        found = self.measure(allocation)
        value = found.objective_value if found.violation <= tolerance else -math.inf
        return Candidate(value, allocation, found)

    def report(
        self,
        allocation: Allocation | Candidate,
        *,
        history: Sequence[float] | None = None,
        upper_bound: float = math.nan,
        unconverged: str = "",
        if_broken: Status = Status.FAILED,
    ) -> Solution:
        """The solution with this allocation; one of status `if_broken`, unless it is feasible."""
        if isinstance(allocation, Candidate):
            _, allocation, found = allocation
        else:
            found = self.measure(allocation)
        if not found.feasible:
            reason = f"breaks {found.tightest} by {found.violation:.2g} (relative)"
            rejected = Rejected(**vars(found), **allocation._asdict())
            unsolved = self.unsolved(if_broken, reason)
            return replace(unsolved, violation=found.violation, rejected=rejected)
        return Solution(
            Status.UNCONVERGED if unconverged else Status.SOLVED,
            throughput=found.throughput,
            upper_bound=upper_bound,
            time=allocation.time,
            reflection=allocation.reflection,
            power=allocation.power,
            device_rates=found.device_rates,
            legacy_rate=found.legacy_rate,
            energy=found.energy,
            history=np.array([found.objective_value] if history is None else history),
            message=unconverged,
            objective_value=found.objective_value,
            legacy_rates=found.legacy_rates,
            transmit_power=found.transmit_power,
            rate_unit=found.rate_unit,
            violation=found.violation,
        )

    def infeasible(self) -> Solution:
        needs = "D and E_min"
        if "min_device_rate" in self.problem.extensions:
            needs = "D, E_min and min_device_rate"
        return self.unsolved(Status.INFEASIBLE, f"no allocation meets {needs}")

    def unsolved(self, status: Status, message: str) -> Solution:
        """A solution without an allocation."""

        def blank(*shape: int) -> Array:
            return np.full(shape, np.nan)

        problem = self.problem
        return Solution(
            status,
            throughput=math.nan,
            upper_bound=math.nan,
            time=blank(self.slots),
            reflection=blank(problem.devices),
            power=blank(self.slots, problem.subcarriers),
            device_rates=blank(problem.devices),
            legacy_rate=math.nan,
            energy=blank(problem.devices),
            history=blank(0),
            message=message,
            legacy_rates=blank(problem.users),
            rate_unit=problem.rate_unit,
        )
