"""The rules that turn our values into a verdict on a claim."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np
import xarray as xr

from fabcn.analysis.statistics import mean, quantile

HOLDS, FAILS, OPEN, NOT_RUN = "holds", "does not hold", "inconclusive", "not run"
PAPER_SEEDS = 100
FEWEST_FOR_A_RANGE = 20  # below this, a sample says little about its distribution's tails
NEGLIGIBLE = 1e-3  # of the mean: a wrong step this small is within the solvers' tolerances

RULES = {
    "mean": "The paper's value is a mean over 100 other realisations, so both sides have sampling "
    "error. It holds if it lies in our 95% prediction interval for such a mean, widened by "
    "its rounding. Gains are ratios of means, paired by realisation.",
    "single": "The paper's value comes from one unknown realisation. It holds if it lies in the "
    "central 95% of those of ours with an allocation, which is the interval shown. "
    f"It needs {FEWEST_FOR_A_RANGE} realisations.",
    "at_most": "It holds if our 95% interval lies at or below the paper's value, and does not if "
    "the interval lies above. Only realisations on which the scheme has an allocation count.",
    "trend": "Ours is the mean paired change from one end of the axis to the other. It does not "
    "hold if any step, anywhere on the grid, goes the other way by more than sampling error (95%, "
    "shared among the steps) and 0.1%. Otherwise the change's interval decides, unless it holds "
    "zero.",
}


class Judgement(NamedTuple):
    ours: float = np.nan
    low: float = np.nan
    high: float = np.nan
    verdict: str = NOT_RUN
    detail: str = ""


def same_mean(estimate: xr.Dataset, seeds: int, printed: str, rounding: float = 0) -> Judgement:
    """`seeds` counts the unsolved too: the paper's 100 would have the same share of them."""
    if np.isnan(estimate.error):
        return _judged(estimate, OPEN, "too few realisations")
    both_errors = estimate.error * np.sqrt(1 + seeds / PAPER_SEEDS)
    value, room = float(estimate.value), float(quantile(estimate["count"]) * both_errors)
    room += _rounding(printed) + rounding
    verdict = HOLDS if abs(float(printed) - value) <= room else FAILS
    return _judged(estimate, verdict, f"accepts {value - room:.3g} to {value + room:.3g}")


def within_distribution(values: xr.DataArray, printed: str) -> Judgement:
    sample, paper = values.dropna("seed").values, float(printed)
    if len(sample) < FEWEST_FOR_A_RANGE:
        return Judgement(verdict=OPEN, detail="too few realisations")
    low, median, high = np.percentile(sample, [2.5, 50, 97.5])
    rank = ((sample < paper).mean() + (sample <= paper).mean()) / 2
    verdict = HOLDS if low - _rounding(printed) <= paper <= high + _rounding(printed) else FAILS
    detail = f"median and central 95% shown; the paper is at percentile {100 * rank:.0f}"
    return Judgement(median, low, high, verdict, detail)


def at_most(values: xr.DataArray, printed: str) -> Judgement:
    estimate, limit = mean(values), float(printed)
    verdict = HOLDS if estimate.high <= limit else FAILS if estimate.low > limit else OPEN
    return _judged(
        estimate,
        verdict,
        f"true on {int((values <= limit).sum())} of {int(values.count())} realisations",
    )


def trend(values: xr.DataArray, along: str, sign: int) -> Judgement:
    """Whether the values rise (+1) or fall (-1) along an axis, or without one have that sign."""
    steps = values.diff(along) if along else values
    change = (
        values.isel({along: -1}, drop=True) - values.isel({along: 0}, drop=True)
        if along
        else values
    )
    others = [dim for dim in change.dims if dim != "seed"]
    overall = mean(change.sum(others) / change.count(others).where(lambda count: count > 0))
    each = mean(sign * steps)
    margin = (
        quantile(each["count"], each.value.size) * each.error
        + NEGLIGIBLE * abs(values.fillna(0)).mean()
    )
    wrong = int((each.value < -margin).sum())
    least, most = sorted(float(sign * end) for end in (overall.low, overall.high))
    verdict = FAILS if wrong or most < 0 else HOLDS if least > 0 else OPEN
    detail = f"mean change shown; {wrong} of {each.value.size} comparisons go the other way"
    return _judged(overall, verdict, detail)


def _judged(estimate: xr.Dataset, verdict: str, detail: str) -> Judgement:
    return Judgement(
        float(estimate.value), float(estimate.low), float(estimate.high), verdict, detail
    )


def _rounding(printed: str) -> float:
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)
