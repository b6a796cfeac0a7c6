"""What a scheme is given besides the problem, and what it returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import Allocation, measure, objective
from fabcn.model.problem import Problem


class Status(StrEnum):
    """How a solve ended. Datasets store a status as its position here, so only append."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    NO_START = "no_start"
    UNCONVERGED = "unconverged"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of one scheme on one problem. Without an allocation every number is NaN.

    Attributes:
        status: How the solve ended.
        throughput: The least device rate, or R of the region problem under a profile.
        upper_bound: A proven bound on the throughput, or NaN where the scheme gives none.
        time: tau, (M,); in half duplex (M + 1,), with the legacy slot first.
        reflection: alpha, (M,).
        power: P in W, one row for each entry of `time`.
        device_rates: R_m, (M,).
        legacy_rate: The legacy user's rate.
        energy: E_m in J, (M,).
        history: The throughput after each iteration.
        message: Why the status is not `solved`.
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

    @property
    def has_allocation(self) -> bool:
        return self.status in (Status.SOLVED, Status.UNCONVERGED)


@dataclass(frozen=True, eq=False)
class Task:
    """A problem with its frame and objective: maximise Q such that rate_m >= weight_m Q.

    Full duplex, half duplex and the throughput region differ in nothing else.
    """

    problem: Problem
    weights: Array
    half_duplex: bool = False

    @property
    def slots(self) -> int:
        return self.problem.devices + self.half_duplex

    def throughput(self, allocation: Allocation, tolerance: float) -> float:
        """The allocation's objective, or -inf if it breaks a constraint by over `tolerance`."""
        evaluation = measure(self.problem, allocation)
        if not evaluation.violation <= tolerance:
            return -math.inf
        return objective(evaluation.device_rates, self.weights)

    def report(
        self,
        allocation: Allocation,
        *,
        history: Sequence[float] | None = None,
        upper_bound: float = math.nan,
        unconverged: str = "",
    ) -> Solution:
        """What the evaluator makes of `allocation`: `failed`, unless it is feasible."""
        found = measure(self.problem, allocation)
        if not found.feasible:
            reason = f"breaks {found.tightest} by {found.violation:.2g} (relative)"
            return self.unsolved(Status.FAILED, reason)
        throughput = objective(found.device_rates, self.weights)
        return Solution(
            Status.UNCONVERGED if unconverged else Status.SOLVED,
            throughput,
            upper_bound,
            *allocation,
            found.device_rates,
            found.legacy_rate,
            found.energy,
            np.array([throughput] if history is None else history),
            unconverged,
        )

    def infeasible(self) -> Solution:
        return self.unsolved(Status.INFEASIBLE, "no allocation meets D and E_min")

    def unsolved(self, status: Status, message: str) -> Solution:
        """A solution without an allocation."""

        def blank(*shape: int) -> Any:
            return np.full(shape, np.nan)

        devices, power = self.problem.devices, blank(self.slots, self.problem.subcarriers)
        return Solution(
            status,
            throughput=math.nan,
            upper_bound=math.nan,
            time=blank(self.slots),
            reflection=blank(devices),
            power=power,
            device_rates=blank(devices),
            legacy_rate=math.nan,
            energy=blank(devices),
            history=blank(0),
            message=message,
        )
