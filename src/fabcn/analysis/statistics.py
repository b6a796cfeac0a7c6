"""Means, gains and shares over the seeds, with 95% intervals. NaN marks a seed that is left out."""

from statistics import NormalDist
from typing import TypeVar

import xarray as xr
from scipy.special import stdtr, stdtrit

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.study.dataset.reading import STATUSES

CONFIDENCE = 0.95
WITH_AN_ALLOCATION = ("solved", "unconverged")
Values = TypeVar("Values", xr.DataArray, xr.Variable, Array)


def check_unsolved(unsolved: str) -> None:
    if unsolved not in ("zero", "skip"):
        raise StudyError(f"unsolved: must be 'zero' or 'skip', not {unsolved}")


def counted(values: xr.DataArray, unsolved: str) -> xr.DataArray:
    """The values as a mean sees them, under the `unsolved` setting."""
    return values.fillna(0) if unsolved == "zero" else values


def quantile(count: Values, tests: int = 1) -> Values:
    """Student's two-sided factor, shared among several tests by Bonferroni's rule."""
    return xr.apply_ufunc(stdtrit, count - 1, 1 - (1 - CONFIDENCE) / (2 * tests))


def mean(values: xr.DataArray) -> xr.Dataset:
    """`value`, its standard `error`, its interval from `low` to `high`, and the seeds' `count`."""
    return _estimate(values, *_moments(values.variable))


def gain(ours: xr.DataArray, theirs: xr.DataArray) -> xr.Dataset:
    """The difference of two means over the size of the second, by the paired delta method."""
    paired = ours.where(theirs.notnull())
    first, second = paired.variable, theirs.where(ours.notnull()).variable
    base = second.sum("seed") / second.count("seed")
    base = base.where(base != 0)
    ratio = first.sum("seed") / first.count("seed") / base
    _, error, count = _moments((first - ratio * second) / base)
    return _estimate(paired, (ratio - 1) * base / abs(base), error, count)


def p_value(estimate: xr.Dataset) -> xr.DataArray:
    """Of Student's two-sided test that the true value is zero."""
    t = estimate.value / estimate.error
    return 2 * xr.apply_ufunc(stdtr, estimate["count"] - 1, -abs(t))


def within(
    estimate: xr.Dataset, least: xr.Variable | float, most: xr.Variable | float
) -> xr.Dataset:
    """The estimate, without the part of its interval that the true value cannot be in."""
    value, low, high = (estimate.variables[name] for name in ("value", "low", "high"))
    least, most = value.where(value < least, least), value.where(value > most, most)
    return estimate.assign(low=low.clip(min=least), high=high.clip(max=most))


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
    status = results.status.variable
    return xr.Dataset(
        {str(name): (status == code).sum("seed") for code, name in enumerate(STATUSES)}
    )


def is_unsolved(results: xr.Dataset) -> xr.DataArray:
    """Whether a solve ended without an allocation."""
    codes = [code for code, name in enumerate(STATUSES) if name not in WITH_AN_ALLOCATION]
    return results.status.isin(codes)


def unsolved_share(results: xr.Dataset) -> xr.DataArray:
    return is_unsolved(results).where(results.status.notnull()).mean("seed")


def percent(share: float) -> str:
    """In whole per cent, but a few realisations never round to none, or to all."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _moments(values: xr.Variable) -> tuple[xr.Variable, xr.Variable, xr.Variable]:
    """The mean, its standard error and the count. Without coordinates, nothing is aligned."""
    count = values.count("seed")
    value = values.sum("seed") / count.where(count > 0)
    variance = ((values - value) ** 2).sum("seed") / (count - 1).where(count > 1)
    return value, (variance / count) ** 0.5, count


def _estimate(
    of: xr.DataArray, value: xr.Variable, error: xr.Variable, count: xr.Variable
) -> xr.Dataset:
    half = quantile(count) * error
    ends = {"low": value - half, "high": value + half}
    coordinates = of.coords.to_dataset().drop_dims("seed", errors="ignore").coords
    return xr.Dataset({"value": value, **ends, "error": error, "count": count}, coordinates)
