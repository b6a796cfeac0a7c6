"""Schemes against each other, and against their optimum, on the same realisations."""

from collections.abc import Iterator
from functools import partial
from math import inf

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis import statistics, unconverged
from fabcn.analysis.conditions import is_minimised, optimises_throughput
from fabcn.analysis.dimensions import frame, labelled, row_dims, whole
from fabcn.analysis.pairs import GAINS
from fabcn.analysis.samples import Measured, measure
from fabcn.analysis.statistics import has_status, interval, is_unsolved, mean, share, within
from fabcn.analysis.tables import headline
from fabcn.errors import StudyError, check_name, warn
from fabcn.study.dataset.reading import grid_points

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
        mean; of a minimised objective it is the saving. That interval is Fieller's, and an end is
        infinite if the latter mean is not clearly apart from 0. Then come the `count` of pairs, and
        `mean`, `unsolved_share` and `unconverged_share` for `scheme`, and with `_over` for the
        other. `widest_gap` is the widest gap to the proven bound among the unconverged solves.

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
    in_blocks = measured.in_blocks.set_dims({"scheme": 2, **measured.in_blocks.sizes}).any("scheme")
    difference = statistics.without_spread(within(mean(ours - theirs), -span, span), in_blocks)
    gain = statistics.without_spread(_gain(results, metric, measured), in_blocks)
    count_open = partial(unconverged.columns, with_optimum=measured.metric.rests_on_optimum)
    stopped, of_both = count_open(results), count_open(results, ["scheme", "seed"])
    for caution in _cautions(results, metric, measured, stopped):
        warn(caution)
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
        unconverged_share=_pair(stopped.unconverged_share)[0],
        unconverged_share_over=_pair(stopped.unconverged_share)[1],
        widest_gap=of_both.widest_gap,
    )
    rows = frame(columns.expand_dims(scheme=[scheme]), row_dims(measured.values))
    return labelled(rows.drop(columns="scheme"), {"scheme": scheme, "over": over})


def _cautions(
    both: xr.Dataset, metric: str, measured: Measured, stopped: xr.Dataset
) -> Iterator[str]:
    """Why the comparison may not say what its reader takes it to say."""
    names = both.scheme.values.tolist()
    if metric == "throughput" and not measured.metric.is_own and not optimises_throughput(both):
        yield (
            "compare takes the throughput, which is not the objective of these results. To "
            "compare what the schemes optimise, give the metric objective_value"
        )
    rows = frame(stopped.assign_coords(scheme=names), row_dims(both.status))
    if caution := unconverged.note(rows, dict(zip(names, names))):
        yield caution
    if caution := measured.timing(names):
        yield caution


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
        columns = columns.assign(
            over=over,
            unconverged_share=has_status(both, "unconverged").any("scheme").mean("seed"),
            widest_gap=unconverged.columns(both, ["scheme", "seed"]).widest_gap,
        )
        parts.append(frame(columns.expand_dims(scheme=[scheme]), row_dims(dataset.status)))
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
    feasible, parts = dataset.optimum.fillna(dataset.best_known).notnull(), [pd.DataFrame()]
    # A scheme that is itself the optimum, wherever one is known, has nothing to show.
    bound = dataset.upper_bound.fillna(dataset.get("lower_bound", np.nan))
    is_optimum = bound.notnull() & (dataset.optimality_gap.fillna(0) == 0)
    compared = (feasible & ~is_optimum).any(dataset.status.dims[1:])
    dataset = dataset.assign(
        reached=share_of_optimum(dataset, dataset.optimality_gap),
        of_bound=share_of_optimum(dataset, dataset.gap_to_bound),
        missed=is_unsolved(dataset).where(feasible),
    ).assign(unconverged.columns(dataset, with_optimum=True))
    for point, selection in grid_points(dataset):
        if not compared.sel(scheme=point["scheme"]):
            continue
        reached = selection.reached
        estimates = {
            "no_allocation": share(selection.missed),
            "mean_share_of_optimum": _mean_share(reached),
        }
        if selection.unconverged_share > 0:
            estimates["mean_share_of_bound"] = _mean_share(selection.of_bound)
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
        stopped = {name: float(selection[name]) for name in unconverged.COLUMNS}
        parts.append(labelled(pd.DataFrame(rows), point).assign(failed=failed, **stopped))
    table = pd.concat(parts, ignore_index=True)
    return table.reindex(columns=[*row_dims(dataset.status), *GAP_COLUMNS, *unconverged.COLUMNS])


def _mean_share(reached: xr.DataArray) -> xr.Dataset:
    return within(mean(reached), -inf if reached.min() < 0 else 0, 1)


def share_of_optimum(dataset: xr.Dataset, gap: xr.DataArray) -> xr.DataArray:
    """1 at the optimum, and less for anything worse: twice the least power reaches a half."""
    return (1 - gap).where(~is_minimised(dataset), 1 / (1 + gap))
