"""The mean throughput after each iteration."""

import pandas as pd

from fabcn.analysis import tables
from fabcn.config.plot import Plot
from fabcn.figures.kinds.sweep import as_plot
from fabcn.figures.labels import Labels
from fabcn.figures.plots import lines
from fabcn.figures.sheet import Sheet

BY_ITERATION = Plot(x="iteration")

tabulate = tables.convergence


def widen(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    return lines.widen(*as_plot(table, labels, BY_ITERATION, "history"))


def draw(table: pd.DataFrame, labels: Labels) -> Sheet:
    sheet = lines.draw(*as_plot(table, labels, BY_ITERATION, "history"))
    sheet.note_failures(table, labels)
    return sheet
