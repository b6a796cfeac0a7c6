"""How each scheme ranks against its optimum, over a whole experiment."""

from math import inf

import pandas as pd
import xarray as xr

from fabcn.analysis import unconverged
from fabcn.analysis.conditions import is_minimised, models, worst_value
from fabcn.analysis.dimensions import frame, row_dims, whole, without_repeats
from fabcn.analysis.samples import measure
from fabcn.analysis.statistics import gain, has_status, is_unsolved, within
from fabcn.study.dataset.reading import describe

SETS_THE_UNIT = ("objective", "rate_unit")


def ranking(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """A row for each scheme and each value of its swept options, the best first.

    `mean` is the objective over all grid points and realisations. `share_of_optimum` sets it
    against the optimum of the same duplex mode, where that is known, with the paired 95% interval
    from `low` to `high`. Where a search stayed open (`open_optimum`), the best known value stands
    in for the optimum, and the true share lies between this one and `share_of_bound`. `run_time`
    is the mean of a solve, in seconds, and `in_blocks` says whether solves shared their work.

    Where the mean of a minimised or a negative objective leaves failures out, the scheme with the
    fewest comes first.
    """
    dataset = whole(dataset)
    dims = row_dims(dataset.status)
    apart = [dim for dim in dims if dim in SETS_THE_UNIT]
    options = [dim for dim in dims if describe(dataset).experiment.scheme_of(dim)]
    pooled = [dim for dim in dims if dim not in ("scheme", *apart, *options)]
    solves = [*pooled, "seed"]

    def for_each_row(holds: xr.Variable) -> xr.Variable:
        return holds.set_dims(dict(dataset.status.sizes)).all(solves)

    measured = measure(dataset, "objective_value", unsolved)
    ours, failed = measured.values, is_unsolved(dataset)
    best = dataset.optimum.fillna(dataset.best_known)
    share = _share_of_optimum(dataset, ours, best, pooled)
    mean = ours.sum(solves, min_count=1) / ours.count(solves)
    columns = xr.Dataset(
        {
            "mean": mean,
            "unit": measured.unit.isel(dict.fromkeys(pooled, 0), missing_dims="ignore"),
            "share_of_optimum": share.value,
            "low": share.low,
            "high": share.high,
            "unsolved_share": failed.mean(solves),
            "failed": has_status(dataset, "failed").sum(solves),
            "run_time": dataset.run_time.mean(solves),
            "in_blocks": measure(dataset, "run_time", unsolved).in_blocks.any(pooled),
            "share_of_bound": _share_of_optimum(dataset, ours, dataset.best_bound, pooled).value,
            **unconverged.columns(dataset, solves),
            "open_optimum": (best.notnull() & dataset.optimum.isnull()).any(solves),
            "first": -(failed & ours.isnull() & (worst_value(dataset) != 0)).mean(solves),
            "then": mean.where(~for_each_row(is_minimised(dataset)), -mean),
        }
    )
    table = without_repeats(frame(columns, ["scheme", *apart, *options]), options)
    table.insert(1, "label", table.scheme.map(unconverged.scheme_labels(dataset)))
    under_models = models(dataset)
    table["model"] = [under_models.get(name, "") for name in table.scheme]
    order = [*apart, "first", "then"]
    table = table.sort_values(order, ascending=False, kind="stable", ignore_index=True)
    return table.drop(columns=["first", "then"])


def _share_of_optimum(
    dataset: xr.Dataset, ours: xr.DataArray, best: xr.DataArray, pooled: list[str]
) -> xr.Dataset:
    """The ratio of the two means. If the optimum can be negative: 1 less shortfall over size."""
    reached = xr.where(is_minimised(dataset), best, abs(best) - (best - ours))
    size = xr.where(is_minimised(dataset), ours, abs(best))
    reached = reached.where(size.notnull())

    def by_seed(values: xr.DataArray) -> xr.DataArray:
        """Grid points share their channels, so only the seeds are independent."""
        return values.sum(pooled, min_count=1) if pooled else values

    paired = gain(by_seed(reached), by_seed(size.where(reached.notnull())))
    return within(1 + paired, -inf if (reached < 0).any() else 0, 1)
