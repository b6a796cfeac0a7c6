"""The numbers behind the figures of throughput, and any table as CSV."""

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis import unconverged
from fabcn.analysis.conditions import has_weights, objectives
from fabcn.analysis.dimensions import frame, labelled, row_dims
from fabcn.analysis.statistics import interval, mean, unsolved_share, within
from fabcn.analysis.summarise import summarise
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.study.dataset.reading import STATUSES, describe, grid_points, solves

FEWEST_ITERATIONS_SHOWN = 6
TOLD_BY_THE_THROUGHPUT = ("max_min", "sum", "energy_efficiency")
STARTS_A_FORMULA = r"\s*[=+\-@]|[\t\r]"
ONLY_NUMBERS = r"[-+]?[\d.]+(e[-+]?\d+)?(, [-+]?[\d.]+(e[-+]?\d+)?)*"


def table_csv(table: pd.DataFrame) -> str:
    """The table as CSV. An apostrophe goes before text that a spreadsheet would run."""
    safe = table.set_axis(_as_text(table.columns.to_series()).tolist(), axis="columns")
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = _as_text(safe[column])
    return safe.to_csv(index=False, float_format="%.10g", lineterminator="\n")


def _as_text(cells: pd.Series) -> pd.Series:
    text = cells.astype(object).fillna("").astype(str)
    runs = text.str.match(STARTS_A_FORMULA) & ~text.str.fullmatch(ONLY_NUMBERS)
    return text.mask(runs, "'" + text).str.replace("\r", " ")  # it would start a new row


def headline(dataset: xr.Dataset) -> str:
    """The metric of an experiment's own figure."""
    is_enough = set(objectives(dataset).values.flat) <= set(TOLD_BY_THE_THROUGHPUT)
    return "throughput" if is_enough and not has_weights(dataset) else "objective_value"


def sweep(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """Each scheme's mean throughput at each grid point, with how its solves ended."""
    table = summarise(dataset, "throughput", unsolved=unsolved)
    gaps = summarise(dataset, "optimality_gap")
    table = table.assign(optimality_gap=gaps["mean"], gap_to_bound=gaps.gap_to_bound)
    numbers = ["mean", "low", "high", "unit", "optimality_gap", *map(str, STATUSES)]
    added = table[["gap_to_bound", *unconverged.COLUMNS]]
    table = table[[*row_dims(dataset.status), *numbers, "unsolved_share"]]
    if headline(dataset) == "objective_value":
        objective = summarise(dataset, "objective_value", unsolved=unsolved)
        table = table.assign(objective_value=objective["mean"])
        table = table.join(objective[["low", "high", "unit"]].add_prefix("objective_"))
    return table.join(added).rename(columns={"mean": "throughput"})


def region(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """The boundary points psi R: those of one realisation, and their mean."""
    seed = example_seed(dataset)
    means = sweep(dataset, unsolved).drop(columns=["optimality_gap", "gap_to_bound"])
    one = frame(dataset[["throughput"]].sel(seed=seed), row_dims(dataset.status))
    parts = [one.assign(unit=means.unit, sample=f"seed {seed}"), means.assign(sample="mean")]
    table = pd.concat(parts, ignore_index=True)
    first = table.profile.astype(str).str.split(",").str[0].astype(float)
    return table.assign(
        share_1=first, rate_1=first * table.throughput, rate_2=(1 - first) * table.throughput
    )


def power(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """The first device's slot: one realisation by subcarrier, and the mean of the sorted powers."""
    seed, parts = example_seed(dataset), []
    for point, selection in grid_points(dataset):
        problem, _ = next(iter(solves(selection.sel(seed=[seed]))))
        powers = selection.power.isel(device=0, subcarrier=slice(problem.subcarriers))
        example = {
            "subcarrier": np.arange(problem.subcarriers),
            "power_W": powers.sel(seed=seed).values,
            "backscatter_gain": problem.backscatter_gain[0] * problem.noise_power,
        }
        strongest_first = -np.sort(-powers.transpose("seed", "subcarrier").values)
        ranks = {"rank": np.arange(1, problem.subcarriers + 1)}
        ranked = xr.DataArray(strongest_first, ranks, ("seed", "rank"))
        peak = float(np.max(problem.peak_power))
        means = frame(interval(within(mean(ranked), 0, peak), "power_W"), ["rank"])
        means["unsolved_share"] = float(unsolved_share(selection))
        means = means.assign(**unconverged.columns(selection).to_pandas())
        for sample, rows in ((f"seed {seed}", pd.DataFrame(example)), ("mean", means)):
            labels = {**point, "sample": sample, "peak_power_W": peak}
            parts.append(labelled(rows, labels))
    return pd.concat(parts, ignore_index=True)


def convergence(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """The mean objective after each iteration. A search gives only its result."""
    uses = [scheme.use for scheme in describe(dataset).schemes.values()]
    iterates = [use not in SCHEMES or "max_iterations" in SCHEMES[use].options for use in uses]
    history = dataset["history"].where(xr.DataArray(iterates, dims="scheme"))
    dataset = dataset.assign(history=dataset["history"].copy(data=history))
    longest = int(history.iteration.where(history.notnull(), 0).max())
    iterations = np.arange(1, max(longest, FEWEST_ITERATIONS_SHOWN) + 1)
    table = summarise(dataset.reindex(iteration=iterations), "history", unsolved=unsolved)
    numbers = ["iteration", "mean", "low", "high", "unit", "unsolved_share", "failed"]
    numbers += unconverged.COLUMNS
    return table[[*row_dims(dataset.status), *numbers]].rename(columns={"mean": headline(dataset)})


def example_seed(dataset: xr.Dataset) -> int:
    """The first of the seeds that have an allocation at most grid points."""
    solved = dataset.throughput.count(row_dims(dataset.throughput))
    return int(dataset.seed[int(solved.values.argmax())])
