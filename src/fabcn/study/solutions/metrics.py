"""An experiment's metrics: a user's functions of a problem and its solution, and two of ours."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fabcn.model.allocation import checked_allocation
from fabcn.model.arrays import Array, finite_array
from fabcn.model.named_arrays import FunctionError
from fabcn.model.own.functions import OwnFunction
from fabcn.model.physics import device_sinr
from fabcn.model.problem import Problem
from fabcn.solvers.judging import place_of, reason_for
from fabcn.solvers.solution import Solution
from fabcn.study.user_code.calling import StudyFunction, generators_kept


def rate_outage(problem: Problem, solution: Solution, below: float) -> float:
    return float(solution.throughput < below)


def bit_error_rate(problem: Problem, solution: Solution, modulation: str = "bpsk") -> Array:
    """Each device's, uncoded and coherent, from its SNR (7). QPSK has Gray labels."""
    try:
        allocation = checked_allocation(problem, solution.decision)
    except ValueError as error:
        raise FunctionError(f"metric bit_error_rate needs the usual shapes, but {error}") from None
    schedule = problem.schedule(allocation.half_duplex)
    sinr = device_sinr(problem, schedule, problem.gains(schedule.half_duplex, allocation.beams))
    reflection, power = np.maximum(allocation.reflection, 0), np.maximum(allocation.power, 0)
    snr = sinr.at(schedule.per_slot(reflection)).value(power).sum(axis=-1)
    snr_per_bit = schedule.per_device(snr) / BITS[modulation]
    return np.array([math.erfc(math.sqrt(own)) / 2 for own in snr_per_bit])


BITS = {"bpsk": 1, "qpsk": 2}  # in a symbol
BUILT_IN: dict[object, Any] = {"rate_outage": rate_outage, "bit_error_rate": bit_error_rate}


@dataclass(frozen=True)
class OwnMetric:
    function: StudyFunction  # a built-in one has its name in place of a function
    label: str
    unit: str
    unsolved: float | None  # what a solve without an allocation counts as; None leaves it out
    is_share: bool  # of the realisations: each counts 0 or 1

    @property
    def name(self) -> str:
        return self.function.name

    def fresh(self, seeds: range) -> list[AbstractContextManager[OwnFunction]]:
        named = self.function.function
        function = BUILT_IN[named] if isinstance(named, str) else named
        return replace(self.function, function=function).fresh(seeds)

    def covers(self) -> list[object]:
        return [self.function]


def measured(
    fresh: AbstractContextManager[OwnFunction], problem: Problem, solution: Solution, scheme: str
) -> Array | str:
    """A metric's value, () or (M,), for a solution with an allocation. Or why that solve fails."""
    with generators_kept(), fresh as function:
        try:
            returned = function(problem, solution)
        except (Exception, SystemExit) as error:
            return reason_for(
                error, f"{place_of(error, function.function)}, in metric {function.name}"
            )
    title = f"metric {function.name}: its value for {scheme} on seed {function.seed}"
    try:
        is_truth = isinstance(returned, bool) or getattr(returned, "dtype", None) == np.bool_
        value = finite_array(title, np.asarray(returned, float) if is_truth else returned)
    except ValueError as error:
        raise FunctionError(error) from None
    if value.shape not in ((), (problem.devices,)):
        raise FunctionError(
            f"{title} must be one number, or one for each device ({problem.devices}), "
            f"not the shape {value.shape}"
        )
    return value
