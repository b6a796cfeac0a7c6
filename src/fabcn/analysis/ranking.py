"""How each scheme ranks against its optimum, over a whole experiment."""

import pandas as pd
import xarray as xr

from fabcn.analysis.dimensions import frame, row_dims, whole, without_repeats
from fabcn.analysis.statistics import gain, has_status
from fabcn.analysis.summarise import measure, units
from fabcn.study.dataset.reading import describe, optimum

SETS_THE_UNIT = ("objective", "rate_unit")


def ranking(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """A row for each scheme and each value of its swept options, the best first.

    `mean` is the objective over all grid points and realisations. `share_of_optimum` divides it by
    the optimum of the same duplex mode, where that is known, with the paired 95% interval from
    `low` to `high`. `run_time` is the mean of a solve, in seconds.
    """
    dataset = whole(dataset)
    dims = row_dims(dataset.status)
    apart = [dim for dim in dims if dim in SETS_THE_UNIT]
    options = [dim for dim in dims if "." in dim]
    pooled = [dim for dim in dims if dim not in ("scheme", *apart, *options)]

    ours, best = measure(dataset, "objective_value", unsolved)[1], optimum(dataset)

    def by_seed(values: xr.DataArray) -> xr.DataArray:
        """Grid points share their channels, so only the seeds are independent."""
        return values.sum(pooled, min_count=1) if pooled else values

    paired = gain(by_seed(ours.where(best.notnull())), by_seed(best.where(ours.notnull())))
    solves = [*pooled, "seed"]
    columns = xr.Dataset(
        {
            "mean": ours.sum(solves, min_count=1) / ours.count(solves),
            "unit": units(dataset, "objective_value"),
            "share_of_optimum": 1 + paired.value,
            "low": 1 + paired.low,
            "high": 1 + paired.high,
            "unsolved_share": dataset.throughput.isnull().mean(solves),
            "failed": has_status(dataset, "failed").sum(solves),
            "run_time": dataset.run_time.mean(solves),
        }
    )
    table = without_repeats(frame(columns, ["scheme", *apart, *options]), options)
    schemes = describe(dataset).schemes
    table.insert(1, "label", [schemes[name].label for name in table.scheme])
    order = [*apart, "mean"]
    return table.sort_values(order, ascending=False, kind="stable", ignore_index=True)
