"""Means, gains and shares over the seeds, with 95% intervals. NaN marks a seed that is left out."""

from statistics import NormalDist
from typing import TypeVar

import xarray as xr
from scipy.special import stdtrit

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.study.dataset.reading import STATUSES

CONFIDENCE = 0.95
Values = TypeVar("Values", xr.DataArray, Array)


def check_unsolved(unsolved: str) -> None:
    if unsolved not in ("zero", "skip"):
        raise StudyError(f"unsolved: must be 'zero' or 'skip', not {unsolved}")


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
    variance = ((values - value) ** 2).sum("seed") / (count - 1).where(count > 1)
    return _estimate(value, (variance / count) ** 0.5, count)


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
    count = estimate["count"]
    low, high = wilson(estimate.value, count.where(count > 0))
    return estimate.assign(low=low, high=high)


def wilson(observed: Values, count: Values) -> tuple[Values, Values]:
    """The interval of a share that was observed among `count` trials."""
    pull = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) ** 2 / count
    middle = (observed + pull / 2) / (1 + pull)
    half = (pull * observed * (1 - observed) + pull**2 / 4) ** 0.5 / (1 + pull)
    return (middle - half).round(15), (middle + half).round(15)  # so that 0 and 1 are exact


def interval(estimate: xr.Dataset, name: str) -> xr.Dataset:
    """The three columns of a table: the value under this name, `low` and `high`."""
    return estimate[["value", "low", "high"]].rename(value=name)


def has_status(results: xr.Dataset, status: str) -> xr.DataArray:
    return results.status == STATUSES.index(status)


def status_counts(results: xr.Dataset) -> xr.Dataset:
    return xr.Dataset({str(name): has_status(results, name).sum("seed") for name in STATUSES})


def unsolved_share(results: xr.Dataset) -> xr.DataArray:
    return results.throughput.isnull().where(results.status.notnull()).mean("seed")


def percent(share: float) -> str:
    """In whole per cent, but a few realisations never round to none, or to all."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _estimate(value: xr.DataArray, error: xr.DataArray, count: xr.DataArray) -> xr.Dataset:
    half = quantile(count) * error
    return xr.Dataset(
        {"value": value, "low": value - half, "high": value + half, "error": error, "count": count}
    )
