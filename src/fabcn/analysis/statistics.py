"""Means, gains and shares over the seeds, with 95% intervals. NaN marks a seed that is left out."""

from math import inf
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
    value, error, count = _moments(values.variable)
    half = quantile(count) * error
    ends = {"low": value - half, "high": value + half}
    return _estimate(values, value=value, **ends, error=error, count=count)


def gain(ours: xr.DataArray, theirs: xr.DataArray) -> xr.Dataset:
    """The difference of two paired means over the size of the second, with Fieller's interval.

    The interval holds the gains g for which the t-test cannot tell  difference - g x |baseline|
    from 0. So it leaves out 0 exactly when the paired t-test does. If the baseline's mean is not
    clearly apart from 0, an end is infinite.
    """
    paired = ours.where(theirs.notnull())
    baseline = theirs.where(ours.notnull()).variable
    base, _, count = _moments(baseline)
    base = base.where(base != 0)
    difference, size = (paired.variable - baseline) / abs(base), baseline / base
    value, error, _ = _moments(difference)

    # With g = value + u, the test asks for  A u^2 + 2 B u <= C.
    residual, spread = difference - value * size, size - 1
    factor = quantile(count) ** 2 / (count * (count - 1)).where(count > 1)
    A = 1 - factor * (spread**2).sum("seed")
    B = factor * (residual * spread).sum("seed")
    C = factor * (residual**2).sum("seed")
    root = (B**2 + A * C).clip(min=0) ** 0.5
    below, above = (-B - root) / A, (-B + root) / A

    # For A <= 0, the gains between the roots are the ones ruled out. If 0 is among them, the
    # interval is the side that holds the value.
    is_clear = abs(value) > quantile(count) * error
    below = xr.where(A <= 0, xr.where(is_clear & (value > 0), C / (B - root), -inf), below)
    above = xr.where(A <= 0, xr.where(is_clear & (value < 0), C / (B + root), inf), above)
    are_alike = (value == 0) & (error == 0)
    low, high = (value + xr.where(are_alike, 0, end) for end in (below, above))
    return _estimate(paired, value=value, low=low, high=high, count=count)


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


def without_spread(estimate: xr.Dataset, is_unknown: xr.Variable) -> xr.Dataset:
    """The estimate, with no interval and no error where its values do not show their spread."""
    if not is_unknown.any():
        return estimate
    spread = {"low", "high", "error"} & set(estimate)
    return estimate.assign({name: estimate[name].where(~is_unknown) for name in spread})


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


def _estimate(of: xr.DataArray, **parts: xr.Variable) -> xr.Dataset:
    return xr.Dataset(parts, of.coords.to_dataset().drop_dims("seed", errors="ignore").coords)
