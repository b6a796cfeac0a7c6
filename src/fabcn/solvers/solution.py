"""What a scheme returns."""

import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import Evaluation
from fabcn.model.limits import FEASIBILITY_TOLERANCE, TECHNICAL
from fabcn.model.named_arrays import ALLOCATION, Decision


class Status(StrEnum):
    """How a solve ended. Datasets store a status as its position here, so only append.

    Example:
        >>> import fabcn
        >>> solution = fabcn.solve(fabcn.Scenario(min_energy="1 mJ").problem(seed=0))
        >>> solution.status is fabcn.Status.INFEASIBLE, solution.status == "infeasible"
        (True, True)
    """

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
    beams: Array | None = None
    _decision: Decision | None = None  # unless the allocation is all of it

    @property
    def decision(self) -> Decision:
        """All the arrays that the scheme returned."""
        return self._decision or _as_decision(self)


def _as_decision(found: "Solution | Rejected") -> Decision:
    arrays = {name: getattr(found, name) for name in ALLOCATION}
    return Decision({name: array for name, array in arrays.items() if array is not None})


class Prices(NamedTuple):
    prices: dict[str, Any]
    binding: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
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
        objective_value: Of the problem's objective; by default the throughput.
        legacy_rates: Each legacy user's rate, (J,).
        transmit_power: In W, averaged over the frame.
        rate_unit: That of the problem.
        violation: The largest relative violation of a constraint, also by a rejected allocation.
        rejected: Under `failed` and `outage`, the allocation that was turned down, if any.
        lower_bound: Under `min_power`, a proven bound on `objective_value`; otherwise NaN.
        beams: (S, N, L), complex, each of norm 1; None if the channels have no antennas.
        slack: Each constraint's relative room, also of a rejected allocation; negative if broken.

    Example:
        >>> import fabcn
        >>> solution = fabcn.solve(fabcn.Scenario().problem(seed=0))
        >>> solution.power.shape
        (2, 64)
        >>> solution.throughput <= solution.upper_bound <= 1.0001 * solution.throughput
        True
        >>> "total_power" in solution.binding
        True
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
    lower_bound: float = math.nan
    beams: Array | None = None
    slack: dict[str, float] = field(default_factory=dict)
    pricing: Callable[[], Prices] | None = None
    _decision: Decision | None = None  # unless the allocation is all of it

    @property
    def decision(self) -> Decision | None:
        """All the arrays that the scheme returned, as `decision.phase`; None if it has none."""
        return (self._decision or _as_decision(self)) if self.has_allocation else None

    @property
    def has_allocation(self) -> bool:
        return self.status in (Status.SOLVED, Status.UNCONVERGED)

    @property
    def prices(self) -> dict[str, Any]:
        """The derivative of the optimal `objective_value` by each requirement and limit.

        In base units, and with one value for each user, device or row. For an own constraint, it
        is by the right side. Only the certified schemes have any. They are found on first use.
        """
        return self._priced.prices

    @property
    def binding(self) -> tuple[str, ...]:
        """The constraints that have a price; where there are no prices, those without slack."""
        return self._priced.binding

    @cached_property
    def _priced(self) -> Prices:
        if self.pricing:
            return self.pricing()
        limits = (name for name in self.slack if name not in TECHNICAL)
        return Prices({}, tuple(n for n in limits if self.slack[n] <= FEASIBILITY_TOLERANCE))

    def __getstate__(self) -> dict[str, Any]:
        """`pricing` holds the user's functions, which plain pickle may be unable to name."""
        import cloudpickle

        return vars(self) | {"pricing": self.pricing and cloudpickle.dumps(self.pricing)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        pricing = state.get("pricing")
        vars(self).update(state, pricing=pricing and pickle.loads(pricing))

    def __repr__(self) -> str:
        names = "objective_value", "lower_bound", "upper_bound", "throughput", "legacy_rate"
        numbers = {name: getattr(self, name) for name in names}
        known = [f"{name}={value:.6g}" for name, value in numbers.items() if not math.isnan(value)]
        return f"<Solution: {', '.join(filter(None, [self.status, *known, self.message]))}>"
