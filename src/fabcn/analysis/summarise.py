"""Any metric over the realisations: its values, its means, and its distributions."""

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis import statistics, unconverged
from fabcn.analysis.dimensions import frame, row_dims, whole
from fabcn.analysis.own_variables import numeric_variables
from fabcn.analysis.samples import Measured, measure
from fabcn.errors import warn
from fabcn.study.dataset.reading import STATUSES

MOST_STEPS = 500  # of one distribution


def summarise(
    results: xr.Dataset, metric: str = "throughput", *, unsolved: str = "zero"
) -> pd.DataFrame:
    """A metric's mean over the realisations, for each scheme at each point of the sweep.

    Args:
        results: A dataset from `fabcn.run` or results/datasets, or a selection or a join of such.
        metric: A numeric variable of it, or `sum_rate`, `fairness`, `energy_efficiency`,
            `unsolved_share`, `unconverged_share` or `outage_share`.
        unsolved: Whether a realisation without an allocation counts as "zero" in a rate or in a
            variable of your own, or is left out ("skip"). Under `min_power` or an objective with
            costs, "zero" stands for the objective's worst possible value. In a price, or any other
            metric where a zero could pass for a good result, it is always left out.

    Returns:
        The columns `scheme`, the swept keys (and `device`, if the metric has one), `mean`, its 95%
        interval from `low` to `high`, `unit`, the `count` of realisations in the mean,
        `unsolved_share`, and the count of each status. `unconverged_share` is the share of the
        realisations that rest on a solve that stopped early, and `widest_gap` their widest gap to
        the proven bound. The table of `optimality_gap` also has the mean `gap_to_bound`.

    Example:
        >>> import fabcn
        >>> results = fabcn.run(schemes=["equal"], sweep={"snr_db": [10, 20]}, seeds=5)
        >>> fabcn.summarise(results)[["snr_db", "count"]].values.tolist()
        [[10.0, 5.0], [20.0, 5.0]]
    """
    results = whole(results)
    measured = measure(results, metric, unsolved)
    if caution := measured.timing(results.scheme.values.tolist()):
        warn(caution)
    table = means(results, measured)
    if metric == "optimality_gap" and "gap_to_bound" in results:
        table["gap_to_bound"] = means(results, measure(results, "gap_to_bound", unsolved))["mean"]
    return table


def tidy(
    results: xr.Dataset, metric: str = "throughput", *, unsolved: str = "zero"
) -> pd.DataFrame:
    """A row for each solve, as seaborn and pandas want it. Its means are those of `summarise`.

    Args:
        results, metric, unsolved: As in `fabcn.summarise`.

    Returns:
        The columns `scheme`, the swept keys, `seed` (and `device`, if the metric has one), the
        metric under its own name, its `unit`, the `status` by name, and every other variable that
        has one number for each solve. What a mean leaves out is NaN.

    Example:
        >>> import fabcn
        >>> results = fabcn.run(schemes=["optimal", "equal"], seeds=5)
        >>> fabcn.tidy(results, "energy").shape[0]  # 2 schemes, 5 seeds, 2 devices
        20
    """
    results = whole(results)
    measured = measure(results, metric, unsolved)
    columns = {metric: measured.values, "unit": measured.unit, "status": results.status}
    for name in numeric_variables(results):
        is_one_number = results[name].dims == results.status.dims
        if is_one_number and name not in columns and not name.startswith("rejected_"):
            columns[name] = measure(results, name, unsolved).values
    dims = list(map(str, measured.values.dims))
    table = frame(xr.Dataset(columns).assign(_exists=measured.exists), dims)
    table = table[table.pop("_exists")].reset_index(drop=True)
    return table.assign(status=table.status.map(dict(enumerate(map(str, STATUSES)))))


def means(results: xr.Dataset, measured: Measured) -> pd.DataFrame:
    """The table of `summarise`."""
    estimate = measured.mean()
    columns = statistics.interval(estimate, "mean").assign(
        unit=measured.unit,
        count=estimate["count"],
        unsolved_share=statistics.unsolved_share(results).where(measured.exists.any("seed")),
    )
    columns.update(statistics.status_counts(results))
    columns.update(unconverged.columns(results, with_optimum=measured.metric.rests_on_optimum))
    return frame(columns, row_dims(measured.values))


def distribution(results: xr.Dataset, measured: Measured) -> pd.DataFrame:
    """Each `value` of a metric, with the `cumulative` share of the realisations at or below it."""
    rows = means(results, measured)
    samples = measured.values.transpose(..., "seed").values.reshape(len(rows), -1)
    steps = pd.concat(map(_steps, samples), keys=rows.index).droplevel(1)
    notes = rows[["unit", "count", "unsolved_share", "failed", *unconverged.COLUMNS]]
    return rows[row_dims(measured.values)].join(steps).join(notes).reset_index(drop=True)


def _steps(sample: np.ndarray) -> pd.DataFrame:
    values, counts = np.unique(sample[~np.isnan(sample)].astype(float), return_counts=True)
    cumulative = counts.cumsum() / counts.sum()
    low, high = statistics.wilson(cumulative, np.full(len(values), counts.sum()))
    steps = pd.DataFrame({"value": values, "cumulative": cumulative, "low": low, "high": high})
    if len(steps) <= MOST_STEPS:
        return steps
    levels = np.linspace(0, 1, MOST_STEPS)
    return steps.iloc[np.unique(np.searchsorted(cumulative, levels))]
