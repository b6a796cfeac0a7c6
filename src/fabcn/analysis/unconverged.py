"""Which results rest on a solve that stopped early, and how far from proven they are."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis.statistics import has_status, percent
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.study.dataset.reading import describe

COLUMNS = ["unconverged_share", "widest_gap"]
NOT_CERTIFIED = {  # what a scheme is called where its own label would claim too much
    SCHEMES["optimal"].label: "Best found",
    SCHEMES["half_duplex_optimal"].label: "Half duplex, best found",
}


def columns(
    results: xr.Dataset, dims: Sequence[str] = ("seed",), *, with_optimum: bool = False
) -> xr.Dataset:
    """The share of the solves that are unconverged, and their widest gap to the bound.

    That gap is 0 if there is no such solve, and NaN if none of them has a bound.
    `with_optimum` also counts a solve that is held against an optimum whose search stayed open.
    """

    def variable(name: str) -> xr.Variable:
        return results.variables.get(name, xr.Variable((), np.nan))

    is_open = has_status(results, "unconverged").variable
    gap = xr.where(is_open, variable("gap_to_bound"), np.nan)
    if with_optimum:
        has_no_optimum = variable("best_known").notnull() & variable("optimum").isnull()
        width = abs(1 - variable("best_known") / variable("best_bound"))
        is_open, gap = is_open | has_no_optimum, np.fmax(gap, width.where(has_no_optimum))
    share = is_open.where(results.status.variable.notnull()).mean(dims)
    widest = gap.max(dims).where(share > 0, 0)
    return xr.Dataset({"unconverged_share": share, "widest_gap": widest})


def in_words(rows: pd.DataFrame, of: str = "") -> str:
    """Of rows with COLUMNS, as in "0% to 25% for Mine, with a gap of up to 3.1% to the bound"."""
    shares = rows.unconverged_share
    span = " to ".join(dict.fromkeys([percent(shares.min()), percent(shares.max())]))
    span += f" for {of}" if of else ""
    widest_gap = rows.widest_gap[shares > 0].max()
    if np.isnan(widest_gap):  # there is no bound
        return span
    if np.isinf(widest_gap):
        return f"{span}, with no useful bound"
    digits = np.format_float_positional(100 * widest_gap, 2, fractional=False, trim="-")
    return f"{span}, with a gap of up to {digits}% to the bound"


def note(table: pd.DataFrame, labels: Mapping[str, str]) -> str:
    """A sentence on a table with COLUMNS; empty if nothing is unconverged."""
    alike = defaultdict(list)  # the schemes, by what is said of them
    for name, rows in table.groupby("scheme", sort=False):
        if rows.unconverged_share.any():
            alike[in_words(rows)].append(str(name))
    parts = [
        in_words(table[table.scheme.isin(names)], " and ".join(labels[name] for name in names))
        for names in alike.values()
    ]
    return f"Realisations that rest on an unconverged solve: {'; '.join(parts)}." if parts else ""


def scheme_labels(results: xr.Dataset) -> dict[str, str]:
    """Each scheme's label. One with an unconverged solve is not called the optimum."""
    is_open = has_status(results, "unconverged")
    stopped = set(results.scheme.values[is_open.any(is_open.dims[1:]).values].tolist())
    return {
        name: NOT_CERTIFIED.get(scheme.label, scheme.label) if name in stopped else scheme.label
        for name, scheme in describe(results).schemes.items()
    }
