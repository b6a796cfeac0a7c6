"""The mean objective after each iteration."""

import pandas as pd

from fabcn.analysis import tables
from fabcn.config.plot import Plot
from fabcn.figures.labels import Labels
from fabcn.figures.plots import lines
from fabcn.figures.plots.view import View
from fabcn.figures.presets.sweep import as_lines
from fabcn.figures.sheet import Sheet

tabulate = tables.convergence


def widen(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    return lines.widen(*_as_plot(table, labels))


def draw(table: pd.DataFrame, labels: Labels) -> Sheet:
    return lines.draw(*_as_plot(table, labels))


def _as_plot(table: pd.DataFrame, labels: Labels) -> tuple[pd.DataFrame, View]:
    table = table.assign(mean=table[tables.headline(labels.dataset)])
    return as_lines(table, labels, Plot(x="iteration"), labels.measure("history"))
