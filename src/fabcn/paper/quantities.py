"""What a claim can be about: each quantity as a value for every seed of a dataset.

The workflow reads this list before any job, so importing it loads no xarray.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

    from fabcn.model.arrays import Array
    from fabcn.model.problem import Problem


class Quantity(NamedTuple):
    measure: Callable[[Dataset], DataArray]
    unit: str = ""  # {rate} stands for nat or bit
    zero_if_unsolved: bool = False
    against: str = ""  # a scheme that it needs too
    keep: tuple[str, ...] = ()


def _of_powers(function: Callable[[Problem, Array], float], unit: str) -> Quantity:
    """A function of the problem and the first slot's powers."""

    def measure(dataset: Dataset) -> DataArray:
        from fabcn.study.dataset.reading import grid_points, solves

        values = dataset.throughput * np.nan
        for point, selection in grid_points(dataset):
            values.loc[point] = [
                function(problem, solution.power[0]) if solution.throughput > 0 else np.nan
                for problem, solution in solves(selection)
            ]
        return values

    return Quantity(measure, unit, keep=("power", "channels"))


def _on_strongest(count: int) -> Callable[[Problem, Array], float]:
    return lambda _, power: 100 * np.sort(power)[-count:].sum() / power.sum()


def _at_peak(problem: Problem, power: Array) -> float:
    return (power > 0.999 * problem.peak_power).sum()


def _preference(problem: Problem, power: Array) -> float:
    """How much more backscatter gain the power meets than it would if it were spread evenly."""
    gain = problem.backscatter_gain[0]
    return 100 * (np.average(gain, weights=power) / gain.mean() - 1)


def _shortfall(dataset: Dataset) -> DataArray:
    return dataset.throughput.sel(scheme="optimal", drop=True) - dataset.throughput


RATE = "{rate}/s/Hz"

QUANTITIES = {
    "throughput": Quantity(lambda data: data.throughput, RATE, True),
    "rate_in_20_mhz": Quantity(lambda data: 20e3 * data.throughput, "k{rate}/s", True),
    "second_device": Quantity(lambda data: (1 - data.profile) * data.throughput, RATE, True),
    "iterations": Quantity(lambda data: data.iterations.where(data.throughput.notnull())),
    "shortfall": Quantity(_shortfall, RATE, against="optimal"),
    "power_on_two": _of_powers(_on_strongest(2), "%"),
    "power_on_four": _of_powers(_on_strongest(4), "%"),
    "subcarriers_at_peak": _of_powers(_at_peak, ""),
    "preference": _of_powers(_preference, "%"),
}
