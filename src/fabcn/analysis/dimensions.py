"""The dimensions of a dataset, and of the tables made from it."""

from collections.abc import Mapping, Sequence

import pandas as pd
import xarray as xr

from fabcn.analysis.older import up_to_date
from fabcn.config.functions import owner
from fabcn.errors import StudyError
from fabcn.study.dataset.reading import describe


def whole(results: xr.Dataset) -> xr.Dataset:
    """The results, with the dimensions that a selection such as `.sel(snr_db=20)` took away.

    Those of an earlier release are also brought up to date.
    """
    if not isinstance(results, xr.Dataset) or not {"status", "throughput"} <= set(results):
        raise StudyError(
            "results must be a dataset from fabcn.run or xarray.open_dataset, or a selection of "
            "one that still has throughput and status"
        )
    if "scheme" not in results.coords or "seed" not in results.coords:
        raise StudyError("the results have lost their scheme or seed; select without drop=True")
    swept = describe(results).experiment.sweep
    joined = [dim for dim in results.status.dims if dim not in ("scheme", *swept, "seed")]
    order = ["scheme", *(dim for dim in swept if dim in results.coords), *joined, "seed"]
    results = results.expand_dims([dim for dim in order if dim not in results.dims])
    if empty := [dim for dim in order if results.sizes[dim] == 0]:
        raise StudyError(f"the results are empty: they have no {empty[0]}")
    return up_to_date(results.transpose(*order, ...))


def row_dims(values: xr.DataArray) -> list[str]:
    """All dimensions but the seed: those that a table's row starts with."""
    return [str(dim) for dim in values.dims if dim != "seed"]


def setting(results: xr.Dataset, key: str) -> xr.DataArray:
    """A scenario key's value, or its values if it is swept."""
    if key in results.coords:
        return results[key]
    experiment = describe(results).experiment
    if key in experiment.sweep:
        raise StudyError(f"the results have lost their {key}; select without drop=True")
    return xr.DataArray(getattr(experiment.scenario, key))


def frame(values: xr.Dataset, dims: Sequence[str]) -> pd.DataFrame:
    """A row for each combination of `dims`, and a column for each variable."""
    return values.reset_coords(drop=True).to_dataframe(list(dims)).reset_index()


def labelled(rows: pd.DataFrame, labels: Mapping[str, object]) -> pd.DataFrame:
    """The rows, with these constant columns in front."""
    return rows.assign(**labels)[[*labels, *rows.columns]]


def groups(
    table: pd.DataFrame, keys: Sequence[str]
) -> list[tuple[dict[str, object], pd.DataFrame]]:
    """Each combination of the keys' values, with its rows. It omits a key that they have empty."""
    if not keys:
        return [({}, table)]
    return [
        ({key: value for key, value in zip(keys, values) if pd.notna(value)}, rows)
        for values, rows in table.groupby(list(keys), sort=False, dropna=False)
    ]


def without_repeats(table: pd.DataFrame, dims: Sequence[str]) -> pd.DataFrame:
    """Give a scheme once, where it only repeats along another's option such as `fixed.alpha`."""
    for dim in dims:
        if not owner(dim) or table.empty:
            continue
        parts = []
        for scheme, rows in table.groupby("scheme", sort=False):
            first, *others = (
                part.drop(columns=dim).reset_index(drop=True) for _, part in groups(rows, [dim])
            )
            repeats = scheme != owner(dim) and all(first.equals(other) for other in others)
            parts.append(first if repeats else rows)
        table = pd.concat(parts, ignore_index=True).reindex(columns=table.columns)
    return table
