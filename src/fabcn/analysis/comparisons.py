"""Schemes against each other, and against their optimum, on the same realisations."""

from math import inf

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis import statistics
from fabcn.analysis.conditions import is_minimised
from fabcn.analysis.dimensions import frame, labelled, row_dims, whole
from fabcn.analysis.pairs import GAINS
from fabcn.analysis.samples import Measured, measure
from fabcn.analysis.statistics import has_status, interval, is_unsolved, mean, share, within
from fabcn.analysis.tables import headline
from fabcn.errors import StudyError, check_name
from fabcn.study.dataset.reading import grid_points, optimum

MOST_STEPS = 200  # of one distribution
GAP_COLUMNS = ["statistic", "value", "low", "high", "count", "cumulative", "failed"]
MINIMISED = ("objective_value", "transmit_power", "history")  # where the objective is


def compare(
    results: xr.Dataset,
    scheme: str,
    over: str,
    metric: str = "throughput",
    *,
    unsolved: str = "zero",
) -> pd.DataFrame:
    """One scheme against another on the same realisations, by the paired t-test.

    Args:
        scheme, over: The names of the two schemes.
        results, metric, unsolved: As in `fabcn.summarise`. A realisation that is left out for one
            of the two is left out for both.

    Returns:
        A row for each point of the sweep. `difference` is the mean of `scheme` less that of `over`,
        with its 95% interval from `low` to `high`, its `unit`, and the two-sided `p_value`.
        `gain_percent`, from `gain_low` to `gain_high`, sets it against the size of the latter
        mean; of a minimised objective it is the saving. Then come the `count` of pairs, and `mean`
        and `unsolved_share` for `scheme`, and with `_over` for the other.

    Example:
        >>> import fabcn
        >>> results = fabcn.run(schemes=["optimal", "equal"], seeds=10)
        >>> bool(fabcn.compare(results, "optimal", "equal").p_value.item() < 0.01)
        True
    """
    results = whole(results)
    for name in (scheme, over):
        check_name("scheme", name, results.scheme.values.tolist())
    if scheme == over or not results.indexes["scheme"].is_unique:
        raise StudyError("compare needs two schemes, each with a name of its own")
    results = results.sel(scheme=[scheme, over])
    measured = measure(results, metric, unsolved)
    unit, their_unit = _pair(xr.DataArray(measured.unit).broadcast_like(results.scheme))
    ours, theirs = _pair(measured.values.where(measured.values.notnull().all("scheme")))
    if ((unit != their_unit) & ours.notnull()).any():
        raise StudyError(f"{scheme} and {over} have their {metric} in different units")

    least, most = measured.limits
    span = most.max("scheme") - least.min("scheme")
    difference, gain = within(mean(ours - theirs), -span, span), _gain(results, metric, measured)
    unsolved_shares = _pair(statistics.unsolved_share(results))
    columns = interval(difference, "difference").assign(
        unit=unit,
        gain_percent=100 * gain.value,
        gain_low=100 * gain.low,
        gain_high=100 * gain.high,
        p_value=statistics.p_value(difference),
        count=difference["count"],
        mean=mean(ours).value,
        mean_over=mean(theirs).value,
        unsolved_share=unsolved_shares[0],
        unsolved_share_over=unsolved_shares[1],
    )
    rows = frame(columns.expand_dims(scheme=[scheme]), row_dims(measured.values))
    return labelled(rows.drop(columns="scheme"), {"scheme": scheme, "over": over})


def gains(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """Paired gains in %, as a mean counts them and on the realisations that both schemes solve."""
    metric, parts = headline(dataset), []
    for scheme, over, _ in GAINS:
        if not {scheme, over} <= set(dataset.scheme.values):
            continue
        both = dataset.sel(scheme=[scheme, over])
        measured = measure(both, metric, unsolved)
        solved = measured._replace(values=measured.values.where(~is_unsolved(both)))
        counted = _gain(both, metric, measured)
        columns = (100 * interval(counted, "gain_percent")).assign(
            gain_percent_both_solved=100 * _gain(both, metric, solved).value,
            unsolved_share=is_unsolved(both).any("scheme").mean("seed"),
            failed=has_status(both, "failed").sum(["scheme", "seed"]),
        )
        rows = frame(columns.expand_dims(scheme=[scheme]), row_dims(dataset.status))
        parts.append(rows.assign(over=over))
    return pd.concat(parts, ignore_index=True)


def _pair(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    return values.isel(scheme=0, drop=True), values.isel(scheme=1, drop=True)


def _gain(both: xr.Dataset, metric: str, measured: Measured) -> xr.Dataset:
    """Of the first scheme over the second. Less of a minimised objective is a gain."""
    saves = (is_minimised(both) & both.status.variable.notnull()).any(["scheme", "seed"])
    saves = saves & (metric in MINIMISED)
    gain = statistics.gain(*_pair(measured.values * xr.where(saves, -1, 1)))
    whole_of_it = xr.where(measured.limits[0].min("scheme") >= 0, 1, inf)
    return within(gain, xr.where(saves, -inf, -whole_of_it), xr.where(saves, whole_of_it, inf))


def gap(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """A scheme's share of the optimum, and how often it misses a feasible problem."""
    feasible, parts = optimum(dataset).notnull(), [pd.DataFrame()]
    # A scheme that is itself the optimum, wherever one is known, has nothing to show.
    bound = dataset.upper_bound.fillna(dataset.get("lower_bound", np.nan))
    is_optimum = bound.notnull() & (dataset.optimality_gap.fillna(0) == 0)
    compared = (feasible & ~is_optimum).any(dataset.status.dims[1:])
    dataset = dataset.assign(
        reached=share_of_optimum(dataset, dataset.optimality_gap),
        missed=is_unsolved(dataset).where(feasible),
    )
    for point, selection in grid_points(dataset):
        if not compared.sel(scheme=point["scheme"]):
            continue
        reached = selection.reached
        estimates = {
            "no_allocation": share(selection.missed),
            "mean_share_of_optimum": within(mean(reached), -inf if reached.min() < 0 else 0, 1),
        }
        rows: list[dict[str, object]] = []
        for name, estimate in estimates.items():
            numbers = {key: float(estimate[key]) for key in ("value", "low", "high", "count")}
            rows.append({"statistic": name, **numbers})
        ordered = np.sort(reached.dropna("seed").values)
        ranks = np.linspace(1, len(ordered), min(len(ordered), MOST_STEPS)).round().astype(int)
        for rank in ranks:
            step = {"value": ordered[rank - 1], "cumulative": rank / len(ordered)}
            rows.append({"statistic": "share_of_optimum", **step})
        failed = int(has_status(selection, "failed").sum())
        parts.append(labelled(pd.DataFrame(rows), point).assign(failed=failed))
    table = pd.concat(parts, ignore_index=True)
    return table.reindex(columns=[*row_dims(dataset.status), *GAP_COLUMNS])


def share_of_optimum(dataset: xr.Dataset, gap: xr.DataArray) -> xr.DataArray:
    """1 at the optimum, and less for anything worse: twice the least power reaches a half."""
    return (1 - gap).where(~is_minimised(dataset), 1 / (1 + gap))
