"""What a claim can be about: each quantity as a value for every seed of a dataset."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from fabcn.analysis.statistics import counted
from fabcn.model.arrays import Array
from fabcn.model.problem import Problem
from fabcn.pipeline.lookup import grid_points, solves

OF_POWERS: dict[str, tuple[Callable[[Problem, Array], float], str]] = {
    "power_on_two": (lambda _, power: 100 * np.sort(power)[-2:].sum() / power.sum(), "%"),
    "power_on_four": (lambda _, power: 100 * np.sort(power)[-4:].sum() / power.sum(), "%"),
    "subcarriers_at_peak": (lambda problem, power: (power > 0.999 * problem.peak_power).sum(), ""),
    # How much more backscatter gain the power meets than it would if it were spread evenly.
    "preference": (
        lambda problem, power: (
            100 * (np.average(gain := problem.backscatter_gain[0], weights=power) / gain.mean() - 1)
        ),
        "%",
    ),
}


def measure(
    dataset: xr.Dataset, quantity: str, scheme: str | list[str], unsolved: str
) -> tuple[xr.DataArray, str]:
    """The values and their unit. Only throughputs can count a missing allocation as zero."""
    own, rate = dataset.sel(scheme=scheme, drop=True), dataset.throughput.units
    throughput = counted(own.throughput, unsolved)
    match quantity:
        case "throughput":
            return throughput, rate
        case "rate_in_20_mhz":
            return throughput * 20e3, "k" + rate.removesuffix("/Hz")
        case "second_device":
            return throughput * (1 - own.profile), rate
        case "iterations":
            return own.iterations.where(own.throughput.notnull()), ""
        case "shortfall":
            return dataset.throughput.sel(scheme="optimal", drop=True) - own.throughput, rate
    function, unit = OF_POWERS[quantity]
    values = xr.full_like(own.throughput, np.nan)
    for point, selection in grid_points(own):
        values.loc[point] = [
            function(problem, solution.power[0]) if solution.throughput > 0 else np.nan
            for problem, solution in solves(selection)
        ]
    return values, unit
