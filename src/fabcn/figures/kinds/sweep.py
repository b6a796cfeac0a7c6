"""Each scheme's mean throughput against the swept key with most values."""

from collections.abc import Sequence

import pandas as pd

from fabcn.analysis import tables
from fabcn.analysis.metrics import METRICS
from fabcn.config.plot import Plot
from fabcn.figures.arrangement import arrange
from fabcn.figures.labels import Labels
from fabcn.figures.plots import lines
from fabcn.figures.plots.view import View
from fabcn.figures.sheet import Sheet

tabulate = tables.sweep


def widen(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    return lines.widen(*as_plot(table, labels))


def draw(table: pd.DataFrame, labels: Labels, together: Sequence[str] = ()) -> Sheet:
    """The values of the keys in `together` share a pair of axes; others get a panel each."""
    sheet = lines.draw(*as_plot(table, labels, Plot(lines=tuple(together))))
    sheet.note_failures(table, labels)
    return sheet


def as_plot(
    table: pd.DataFrame, labels: Labels, plot: Plot | None = None, metric: str = "throughput"
) -> tuple[pd.DataFrame, View]:
    """A table of `throughput`, as the plots take it."""
    plot, traits = plot or Plot(), METRICS[metric]
    dims = ["scheme", *labels.keys, *traits.dims]
    arrangement = arrange(plot, {dim: table[dim].unique().tolist() for dim in dims}, [traits])
    view = View(plot, arrangement, {metric: traits}, labels)
    return table.assign(metric=metric, mean=table.throughput), view
