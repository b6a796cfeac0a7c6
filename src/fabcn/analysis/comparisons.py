"""Schemes against their optimum, and against each other, on the same realisations."""

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis.dimensions import frame, labelled, row_dims
from fabcn.analysis.pairs import GAINS
from fabcn.analysis.statistics import counted, gain, has_status, interval, mean, share
from fabcn.study.dataset.reading import grid_points, optimum

MOST_STEPS = 200  # of one distribution
GAP_COLUMNS = ["statistic", "value", "low", "high", "count", "cumulative", "failed"]


def gap(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """A scheme's share of the optimum, and how often it misses a feasible problem."""
    best, parts = optimum(dataset), [pd.DataFrame()]
    feasible, everywhere = best.notnull(), dataset.status.dims[1:]
    # A scheme that is itself the optimum, wherever one is known, has nothing to show.
    is_optimum = dataset.upper_bound.notnull() & (dataset.optimality_gap.fillna(0) == 0)
    compared = (feasible & ~is_optimum).any(everywhere)
    for point, selection in grid_points(dataset):
        if not compared.sel(scheme=point["scheme"]):
            continue
        reached = 1 - selection.optimality_gap
        estimates = {
            "no_allocation": share(selection.throughput.isnull().where(feasible.sel(point))),
            "mean_share_of_optimum": mean(reached),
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


def gains(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """Paired gains in %, as a mean counts them and on the realisations that both schemes solve."""
    parts = []
    for scheme, over, _ in GAINS:
        if not {scheme, over} <= set(dataset.scheme.values):
            continue
        both = dataset.sel(scheme=[scheme, over])
        ours, theirs = (both.throughput.sel(scheme=name, drop=True) for name in (scheme, over))
        paired = gain(counted(ours, unsolved), counted(theirs, unsolved))
        columns = (100 * interval(paired, "gain_percent")).assign(
            gain_percent_both_solved=100 * gain(ours, theirs).value,
            unsolved_share=(ours + theirs).isnull().mean("seed"),
            failed=has_status(both, "failed").sum(["scheme", "seed"]),
        )
        rows = frame(columns.expand_dims(scheme=[scheme]), row_dims(dataset.status))
        parts.append(rows.assign(over=over))
    return pd.concat(parts, ignore_index=True)
