"""Means, gains and shares over the seeds, with 95% intervals. NaN marks a seed that is left out."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri, stdtrit

from fabcn.study.solving import STATUSES

CONFIDENCE = 0.95


def counted(values: xr.DataArray, unsolved: str) -> xr.DataArray:
    """The values as a mean sees them, under the `unsolved` setting."""
    return values.fillna(0) if unsolved == "zero" else values


def quantile(count: xr.DataArray, tests: int = 1) -> xr.DataArray:
    """Student's two-sided factor, shared among several tests by Bonferroni's rule."""
    return xr.apply_ufunc(stdtrit, count - 1, 1 - (1 - CONFIDENCE) / (2 * tests))


def mean(values: xr.DataArray) -> xr.Dataset:
    """`value`, its standard `error`, its interval from `low` to `high`, and the seeds' `count`."""
    count = values.count("seed")
    value = values.sum("seed") / count.where(count > 0)
    error = np.sqrt(((values - value) ** 2).sum("seed") / (count * (count - 1)).where(count > 1))
    return _estimate(value, error, count)


def gain(ours: xr.DataArray, theirs: xr.DataArray) -> xr.Dataset:
    """The ratio of two means, less 1, over the seeds that both have: the paired delta method."""
    ours, theirs = ours.where(theirs.notnull()), theirs.where(ours.notnull())
    base = mean(theirs).value
    base = base.where(base > 0)
    ratio = mean(ours).value / base
    residual = mean((ours - ratio * theirs) / base)
    return _estimate(ratio - 1, residual.error, residual["count"])


def share(happened: xr.DataArray) -> xr.Dataset:
    """The mean of values that are 0 or 1, with Wilson's interval."""
    estimate = mean(happened)
    p, n = estimate.value, estimate["count"].where(estimate["count"] > 0)
    pull = ndtri((1 + CONFIDENCE) / 2) ** 2 / n
    middle, half = p + pull / 2, np.sqrt(pull * p * (1 - p) + pull**2 / 4)
    return estimate.assign(low=(middle - half) / (1 + pull), high=(middle + half) / (1 + pull))


def status_counts(status: xr.DataArray) -> xr.Dataset:
    return xr.Dataset(
        {str(name): (status == code).sum("seed") for code, name in enumerate(STATUSES)}
    )


def _estimate(value: xr.DataArray, error: Any, count: xr.DataArray) -> xr.Dataset:
    half = quantile(count) * error
    return xr.Dataset(
        {"value": value, "low": value - half, "high": value + half, "error": error, "count": count}
    )
