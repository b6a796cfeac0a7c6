"""The rules that turn our values into a verdict on a claim.

Both "holds" and "does not hold" need evidence. Whatever the realisations cannot settle is
inconclusive.
"""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import bdtr

from fabcn.analysis.statistics import CONFIDENCE, mean, quantile

HOLDS, FAILS, OPEN, NOT_RUN = "holds", "does not hold", "inconclusive", "not run"
PAPER_SEEDS = 100
TAIL = round((1 - CONFIDENCE) / 2, 12)
# Of 40 realisations, the 40th falls outside the range of the others 5 times in 100.
FEWEST_SEEDS = 39
# Two values agree if neither is a fifth below the other: 80% to 125%, which is within 1 dB.
MARGIN = 0.2
NEGLIGIBLE = 1e-3  # of the mean: a wrong step this small is within the solvers' tolerances
TOO_FEW = f"fewer than {FEWEST_SEEDS} realisations count"

RULES = {
    "all": f"A verdict needs at least {FEWEST_SEEDS} realisations. A claim that neither test of "
    "its rule settles is inconclusive; more `seeds` may settle it.",
    "mean": "The paper's value is a mean over 100 other realisations, so both sides have sampling "
    "error. It does not hold if it lies outside our 95% prediction interval for such a mean, "
    "widened by its rounding. Otherwise it holds if our whole 95% interval lies between 80% and "
    "125% of it. Gains are ratios of means, paired by realisation, with Fieller's interval.",
    "single": "The paper's value comes from one unknown realisation. It does not hold if it lies "
    "outside the interval shown: the order statistics of ours with an allocation that enclose "
    "another one 95 times in 100. It holds if, with 95% confidence, more than 2.5% of all "
    "realisations lie on each side of it.",
    "at_most": "It holds if our 95% interval lies at or below the paper's value, and does not if "
    "the interval lies above. Only realisations on which the scheme has an allocation count.",
    "trend": "Ours is the mean paired change from one end of the axis to the other. It does not "
    "hold if that, or any step anywhere on the grid, goes the other way by more than sampling "
    "error (95%, shared among the steps) and 0.1%. Otherwise it holds if the change's 95% "
    "interval lies on the stated side of zero, and no step's reaches the other way by a fifth of "
    "the change.",
}


class Judgement(NamedTuple):
    ours: float = np.nan
    low: float = np.nan
    high: float = np.nan
    verdict: str = NOT_RUN
    detail: str = ""


def same_mean(estimate: xr.Dataset, seeds: int, printed: str, rounding: float = 0) -> Judgement:
    """`seeds` counts the unsolved too: the paper's 100 would have the same share of them."""
    value, paper = float(estimate.value), float(printed)
    widening = math.sqrt(1 + seeds / PAPER_SEEDS)  # for the sampling error of the paper's mean
    room = _rounding(printed) + rounding
    lowest = value - widening * (value - float(estimate.low)) - room
    highest = value + widening * (float(estimate.high) - value) + room
    least, most = sorted([paper * (1 - MARGIN), paper / (1 - MARGIN)])
    verdict = _verdict(
        refuted=paper < lowest or paper > highest,
        shown=least <= estimate.low and estimate.high <= most,
    )
    detail = f"accepts {lowest:.3g} to {highest:.3g}; the margin is {least:.3g} to {most:.3g}"
    return _judged(estimate, verdict, detail)


def within_distribution(values: xr.DataArray, printed: str) -> Judgement:
    sample, paper = np.sort(values.dropna("seed").values), float(printed)
    if len(sample) < FEWEST_SEEDS:
        return Judgement(verdict=OPEN, detail=TOO_FEW)
    # Another realisation falls below the k-th smallest of n with probability k / (n + 1).
    k = math.floor(TAIL * (len(sample) + 1))
    at_or_below = int((sample <= paper + _rounding(printed)).sum())
    at_or_above = int((sample >= paper - _rounding(printed)).sum())
    fewest = min(at_or_below, at_or_above)
    # If that side held only 2.5% of all realisations, so many would rarely be among ours.
    shown = fewest > 0 and bdtr(fewest - 1, len(sample), TAIL) >= CONFIDENCE
    rank = ((sample < paper).mean() + (sample <= paper).mean()) / 2
    detail = f"median and central 95% shown; the paper is at percentile {100 * rank:.0f}"
    verdict = _verdict(refuted=fewest < k, shown=shown)
    return Judgement(float(np.median(sample)), sample[k - 1], sample[-k], verdict, detail)


def at_most(values: xr.DataArray, printed: str) -> Judgement:
    estimate, limit = mean(values), float(printed)
    verdict = _verdict(refuted=estimate.low > limit, shown=estimate.high <= limit)
    detail = f"true on {int((values <= limit).sum())} of {int(values.count())} realisations"
    return _judged(estimate, verdict, detail)


def trend(values: xr.DataArray, along: str, sign: int) -> Judgement:
    """Whether the values rise (+1) or fall (-1) along an axis, or without one have that sign."""
    steps = change = values
    if along:
        steps = values.diff(along)
        change = values.isel({along: -1}, drop=True) - values.isel({along: 0}, drop=True)
    others = [dim for dim in change.dims if dim != "seed"]
    overall = mean(change.sum(others) / change.count(others).where(lambda count: count > 0))
    least, most = sorted(float(sign * end) for end in (overall.low, overall.high))

    each = mean(sign * steps)
    negligible = NEGLIGIBLE * float(abs(values.fillna(0)).mean())
    noise = quantile(each["count"], tests=each.value.size) * each.error + negligible
    wrong = int((each.value < -noise).sum())
    settled = int((each.low >= -MARGIN * abs(overall.value)).sum())
    total = each.value.size
    verdict = _verdict(
        refuted=wrong > 0 or most < -negligible, shown=least > 0 and settled == total
    )
    detail = f"mean change shown; {wrong} of {total} comparisons go the other way"
    if unsettled := max(total - settled - wrong, 0):
        detail += f", and {unsettled} may"
    return _judged(overall, verdict, detail)


def _verdict(*, refuted: bool | xr.DataArray, shown: bool | xr.DataArray) -> str:
    if refuted:
        return FAILS
    return HOLDS if shown else OPEN


def _judged(estimate: xr.Dataset, verdict: str, detail: str) -> Judgement:
    if estimate["count"] < FEWEST_SEEDS:
        verdict, detail = OPEN, TOO_FEW
    value, low, high = (float(estimate[name]) for name in ("value", "low", "high"))
    return Judgement(value, low, high, verdict, detail)


def _rounding(printed: str) -> float:
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)
