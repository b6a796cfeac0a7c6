"""Each scheme's mean throughput, or objective, against the swept key with most values."""

import pandas as pd

from fabcn.analysis import tables
from fabcn.analysis.samples import Measured
from fabcn.config.plot import Plot
from fabcn.figures.arrangement import arrange
from fabcn.figures.labels import PANEL, Labels
from fabcn.figures.plots import lines
from fabcn.figures.plots.view import View
from fabcn.figures.sheet import Sheet

OF_THE_OBJECTIVE = {"objective_value": "mean"} | {
    f"objective_{name}": name for name in ("low", "high", "unit")
}

tabulate = tables.sweep


def widen(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    return lines.widen(*_as_plot(table, labels, Plot()))


def draw(table: pd.DataFrame, labels: Labels, together: tuple[str, ...] = ()) -> Sheet:
    """The values of the keys in `together` share a pair of axes; others get a panel each."""
    return lines.draw(*_as_plot(table, labels, Plot(lines=together)))


def as_lines(
    table: pd.DataFrame, labels: Labels, plot: Plot, measured: Measured
) -> tuple[pd.DataFrame, View]:
    """A table with a `mean`, as the plots take it. Its column PANEL, if any, titles the panels."""
    dims = ["scheme", *labels.keys, *measured.metric.dims]
    values = {dim: table[dim].unique().tolist() for dim in dims}
    arrangement = arrange(plot, values, [measured.metric])
    arrangement.panels.extend({PANEL} & set(table))
    return table.assign(metric="mean"), View(plot, arrangement, {"mean": measured}, labels)


def _as_plot(table: pd.DataFrame, labels: Labels, plot: Plot) -> tuple[pd.DataFrame, View]:
    if "objective_value" not in table:
        return as_lines(table.assign(mean=table.throughput), labels, plot, labels.measure())
    table = table.drop(columns=["low", "high", "unit"]).rename(columns=OF_THE_OBJECTIVE)
    return as_lines(table, labels, plot, labels.measure("objective_value"))
