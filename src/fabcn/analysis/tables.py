"""The numbers behind each kind of figure, as one tidy table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis.statistics import counted, gain, mean, share, status_counts
from fabcn.config.schema import GAINS, optimum_of
from fabcn.paper.statements import claims, is_comparable, quoted_powers
from fabcn.pipeline.lookup import grid_points, settings, solves

ITERATIVE = ("bcd", "half_duplex_bcd")
FEWEST_ITERATIONS_SHOWN = 6


def sweep(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """Each scheme's mean throughput at each grid point, with how its solves ended."""
    table = _frame(
        _interval(mean(counted(dataset.throughput, unsolved)), "throughput")
        .assign(unit=dataset.throughput.units, optimality_gap=mean(dataset.optimality_gap).value)
        .merge(_outcomes(dataset), compat="override"),
        dataset,
    )
    table["paper"], table["paper_note"] = np.nan, ""
    for claim in claims(dataset.title) if _is_the_papers(dataset) else []:
        if claim.printed and claim.quantity == "throughput":
            here = _rows(table, {"scheme": claim.scheme, **claim.at})
            if not claim.over:
                table.loc[here, "paper"] = float(claim.printed)
            elif table.paper[here].isna().all():
                table.loc[here, "paper_note"] = f"+{claim.printed}% over {claim.over}"
    return table


def region(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """The boundary points psi R: their mean, and those of one realisation, as in the paper."""
    seed = _example_seed(dataset)
    means = sweep(dataset, unsolved).drop(columns=["paper_note", "optimality_gap"])
    one = _frame(dataset[["throughput"]].sel(seed=seed, drop=True), dataset)
    one = one.assign(unit=means.unit, paper=means.paper)
    table = pd.concat(
        [one.assign(sample=f"seed {seed}"), means.assign(sample="mean", paper=np.nan)]
    )
    first = table.profile.astype(str).str.split(",").str[0].astype(float)
    return table.assign(
        share_1=first, rate_1=first * table.throughput, rate_2=(1 - first) * table.throughput
    )


def power(dataset: xr.Dataset, _: str) -> pd.DataFrame:
    """The first device's slot: one realisation by subcarrier, and the mean of the sorted powers."""
    seed, parts = _example_seed(dataset), []
    for point, selection in grid_points(dataset):
        pairs = list(solves(selection))
        powers = np.array([solution.power[-problem.devices] for problem, solution in pairs])
        problem = pairs[index := seed - int(dataset.seed[0])][0]
        example = {
            "subcarrier": np.arange(problem.subcarriers),
            "power_W": powers[index],
            "backscatter_gain": problem.backscatter_gain[0] * problem.noise_power,
        }
        ranked = xr.DataArray(-np.sort(-powers), dims=("seed", "rank"))
        means = _interval(mean(ranked), "power_W").to_dataframe().reset_index()
        means = means.assign(
            rank=means["rank"] + 1, unsolved_share=np.isnan(powers[:, 0]).mean(), paper=np.nan
        )
        for quote in quoted_powers(dataset.title) if _is_the_papers(dataset) else []:
            if quote["at"].items() <= point.items():
                means["paper"] = pd.Series(quote["values"])
        for sample, rows in ((f"seed {seed}", pd.DataFrame(example)), ("mean", means)):
            parts.append(
                _labelled(rows, point | {"sample": sample, "peak_power_W": problem.peak_power})
            )
    return pd.concat(parts)


def convergence(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """The mean throughput after each iteration. All but Algorithm 2 give only their result."""
    finals, parts = sweep(dataset, unsolved), []
    steps = dataset.iterations.where(dataset.scheme.isin(ITERATIVE), 0)
    iterations = np.arange(1, max(int(steps.max()), FEWEST_ITERATIONS_SHOWN) + 1)
    for point, selection in grid_points(dataset):
        values = np.repeat(selection.throughput.values[:, None], len(iterations), axis=1)
        if point["scheme"] in ITERATIVE:
            for row, (_, solution) in zip(values, solves(selection)):
                row[: len(solution.history)] = solution.history
        history = xr.DataArray(values, {"iteration": iterations}, ("seed", "iteration"))
        rows = (
            _interval(mean(counted(history, unsolved)), "throughput").to_dataframe().reset_index()
        )
        final = finals[_rows(finals, point)].iloc[0]
        parts.append(
            _labelled(rows, point).assign(**final[["unit", "unsolved_share", "failed", "paper"]])
        )
    return pd.concat(parts)


def gap(dataset: xr.Dataset, _: str) -> pd.DataFrame:
    """A scheme's share of the optimum, and how often it misses a feasible problem."""
    parts = []
    for point, selection in grid_points(dataset):
        best = optimum_of(point["scheme"])
        if best == point["scheme"] or best not in dataset.scheme.values.tolist():
            continue
        feasible = dataset.throughput.sel(point | {"scheme": best}, drop=True).notnull()
        reached = 1 - selection.optimality_gap
        estimates = {
            "no_allocation": share(selection.throughput.isnull().where(feasible)),
            "mean_share_of_optimum": mean(reached),
        }
        rows = [
            {"statistic": name, **{k: float(e[k]) for k in ("value", "low", "high", "count")}}
            for name, e in estimates.items()
        ]
        ordered = np.sort(reached.dropna("seed").values)
        ranks = np.unique(np.linspace(1, len(ordered), min(len(ordered), 200)).round().astype(int))
        rows += [
            {
                "statistic": "share_of_optimum",
                "value": ordered[rank - 1],
                "cumulative": rank / len(ordered),
            }
            for rank in ranks
        ]
        parts.append(
            _labelled(pd.DataFrame(rows), point).assign(
                failed=int(status_counts(selection.status).failed)
            )
        )
    return pd.concat(parts).reindex(
        columns=[
            *dataset.method_key.dims,
            "statistic",
            "value",
            "low",
            "high",
            "count",
            "cumulative",
            "failed",
        ]
    )


def gains(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """Paired gains in %, as a mean counts them and on the realisations that both schemes solve."""
    parts = []
    for pair in GAINS:
        if set(pair) <= set(dataset.scheme.values):
            ours, theirs = (dataset.throughput.sel(scheme=name, drop=True) for name in pair)
            estimate = 100 * _interval(
                gain(counted(ours, unsolved), counted(theirs, unsolved)), "gain_percent"
            )
            estimate["gain_percent_both_solved"] = 100 * gain(ours, theirs).value
            estimate["unsolved_share"] = (ours + theirs).isnull().mean("seed")
            estimate["failed"] = status_counts(dataset.status.sel(scheme=list(pair))).failed.sum(
                "scheme"
            )
            parts.append(
                _frame(estimate.expand_dims(scheme=[pair[0]]), dataset).assign(over=pair[1])
            )
    return pd.concat(parts)


def _is_the_papers(dataset: xr.Dataset) -> bool:
    return is_comparable(dataset.title, settings(dataset))


def _outcomes(dataset: xr.Dataset) -> xr.Dataset:
    return status_counts(dataset.status).assign(
        unsolved_share=dataset.throughput.isnull().mean("seed")
    )


def _interval(estimate: xr.Dataset, name: str) -> xr.Dataset:
    return estimate[["value", "low", "high"]].rename(value=name)


def _frame(values: xr.Dataset, dataset: xr.Dataset) -> pd.DataFrame:
    return values.to_dataframe(dataset.method_key.dims).reset_index()


def _labelled(rows: pd.DataFrame, labels: Mapping[str, Any]) -> pd.DataFrame:
    return rows.assign(**labels)[[*labels, *rows.columns]]


def _rows(table: pd.DataFrame, point: Mapping[str, Any]) -> pd.Series:
    """Where the table has these values; nowhere if it lacks one of the columns."""
    return (table.reindex(columns=list(point)).astype(object) == list(point.values())).all(axis=1)


def _example_seed(dataset: xr.Dataset) -> int:
    """The first of the seeds that have an allocation at most grid points."""
    solved = dataset.throughput.count(dataset.method_key.dims)
    return int(dataset.seed[int(solved.values.argmax())])
