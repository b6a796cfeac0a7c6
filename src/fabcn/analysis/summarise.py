"""Any metric over the realisations: its means, and its distributions."""

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis import statistics
from fabcn.analysis.dimensions import frame, row_dims, setting, whole
from fabcn.analysis.metrics import EFFICIENCY, METRICS, OF_THE_OBJECTIVE, Metric
from fabcn.errors import StudyError, choices

MOST_STEPS = 500  # of one distribution


def summarise(
    results: xr.Dataset, metric: str = "throughput", *, unsolved: str = "zero"
) -> pd.DataFrame:
    """A metric's mean over the realisations, for each scheme at each point of the sweep.

    Args:
        results: A dataset from `fabcn.run` or results/datasets, or a selection of one.
        metric: A numeric variable of it, or `sum_rate`, `fairness`, `energy_efficiency`,
            `unsolved_share` or `outage_share`.
        unsolved: Whether a realisation without an allocation counts as "zero" in a throughput or
            a device's rate, or is left out ("skip"). Other metrics have no value there.

    Returns:
        The columns `scheme`, the swept keys (and `device`, if the metric has one), `mean`, its 95%
        interval from `low` to `high`, `unit`, the `count` of realisations in the mean,
        `unsolved_share`, and the count of each status.
    """
    results = whole(results)
    traits, values = measure(results, metric, unsolved)
    estimate = statistics.share(values) if traits.is_share else statistics.mean(values)
    columns = statistics.interval(estimate, "mean").assign(
        unit=units(results, metric),
        count=estimate["count"],
        unsolved_share=statistics.unsolved_share(results),
    )
    columns.update(statistics.status_counts(results))
    return frame(columns, row_dims(values))


def distribution(results: xr.Dataset, metric: str, unsolved: str) -> pd.DataFrame:
    """Each `value` of a metric, with the `cumulative` share of the realisations at or below it."""
    means = summarise(results, metric, unsolved=unsolved)
    values = measure(whole(results), metric, unsolved)[1].transpose(..., "seed")
    samples = values.values.reshape(len(means), -1)
    steps = pd.concat(map(_steps, samples), keys=means.index).droplevel(1)
    notes = means[["unit", "count", "unsolved_share", "failed"]]
    return means[row_dims(values)].join(steps).join(notes).reset_index(drop=True)


def _steps(sample: np.ndarray) -> pd.DataFrame:
    values, counts = np.unique(sample[~np.isnan(sample)].astype(float), return_counts=True)
    cumulative = counts.cumsum() / counts.sum()
    low, high = statistics.wilson(cumulative, np.full(len(values), counts.sum()))
    steps = pd.DataFrame({"value": values, "cumulative": cumulative, "low": low, "high": high})
    if len(steps) <= MOST_STEPS:
        return steps
    levels = np.linspace(0, 1, MOST_STEPS)
    return steps.iloc[np.unique(np.searchsorted(cumulative, levels))]


def traits_of(results: xr.Dataset, metric: str) -> Metric:
    """A listed metric's traits, or those of a variable that the user added to the dataset."""
    if not isinstance(metric, str):
        raise StudyError(f"a metric is one name, such as throughput, not {metric}")
    if metric in METRICS:
        return METRICS[metric]
    own = [
        str(name)
        for name, values in results.data_vars.items()
        if values.dtype.kind in "fiub" and "seed" in values.dims and name != "status"
    ]
    if metric not in own:
        raise StudyError(f"there is no metric {metric}; {choices(metric, [*METRICS, *own])}")
    described = results[metric].attrs
    unit = str(described.get("units", "1"))
    return Metric(str(described.get("long_name", metric)), "" if unit == "1" else unit)


def measure(results: xr.Dataset, metric: str, unsolved: str) -> tuple[Metric, xr.DataArray]:
    """A metric's traits, and its value for each realisation as a mean counts it."""
    traits = traits_of(results, metric)
    if traits.needs_all_devices and "device" not in results.dims:
        raise StudyError(f"{metric} needs all devices; do not select one")
    try:
        values = traits.derive(results) if traits.derive else results[metric]
    except (KeyError, AttributeError):
        advice = f"with keep: [{traits.keep}]" if traits.keep else "with this version of fabcn"
        raise StudyError(f"these results lack what {metric} needs; run again {advice}") from None
    values = values.astype(float).broadcast_like(results.status)
    values = values.transpose(*results.status.dims, ...)

    statistics.check_unsolved(unsolved)
    if traits.zero_if_unsolved and unsolved == "zero":
        solved, at_a_point = results.throughput.notnull(), ["scheme", "seed"]
        # Where the number of devices is swept, some points lack a device. It gets no zeros.
        is_absent = values.isnull().all(at_a_point) & solved.any(at_a_point)
        values = values.where(solved | is_absent, 0)
    values = values.where(results.status.notnull())  # joined datasets may each lack some solves
    own_dims = tuple(str(dim) for dim in values.dims if dim not in results.status.dims)
    return traits._replace(dims=own_dims), values


def units(results: xr.Dataset, metric: str) -> xr.DataArray:
    """The metric's unit, at each point of the sweep if it varies."""
    template = traits_of(results, metric).unit

    def unit(rate: str, objective: str) -> str:
        per_joule = metric in OF_THE_OBJECTIVE and objective == "energy_efficiency"
        return (EFFICIENCY if per_joule else template).replace("{rate}", rate)

    settings = setting(results, "rate_unit"), setting(results, "objective")
    return xr.apply_ufunc(np.vectorize(unit, otypes=[object]), *settings, keep_attrs=False)
