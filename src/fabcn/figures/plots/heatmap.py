"""Means over two dimensions, as colours."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from fabcn.analysis import wide
from fabcn.analysis.statistics import percent
from fabcn.analysis.summarise import summarise
from fabcn.figures import text
from fabcn.figures.arrangement import numeric
from fabcn.figures.axis import name_ticks
from fabcn.figures.labels import number
from fabcn.figures.plots.view import Panel, View, lay_out
from fabcn.figures.sheet import Sheet
from fabcn.figures.style import NORMAL

HEIGHT = 2.1  # inches
COLOUR_BAR = 0.7  # inches
WRITTEN_CELL = (0.36, 0.3)  # the least width and height, in inches, of a cell with its numbers
LONGEST_NAME = 1.8  # inches
MOST_TICKS = 12


def tabulate(results: xr.Dataset, metric: str, unsolved: str) -> pd.DataFrame:
    return summarise(results, metric, unsolved=unsolved)


def widen(table: pd.DataFrame, view: View) -> pd.DataFrame:
    """A row for each cell, scan line by scan line. `x` and `y` count the cells from 0."""
    across, up = _keys(view)
    table = _numbered(table, view)
    numbers = ["mean", "low", "high", "unsolved_share"]
    return wide.widen(table, ["x", "y", across, up], view.series, numbers).sort_values(["y", "x"])


def draw(table: pd.DataFrame, view: View) -> Sheet:
    across, up = _keys(view)
    table = _numbered(table, view)
    ticks = {"x": _ticks(table, across, view), "y": _ticks(table, up, view)}
    beside = max(map(text.width, ticks["y"].values()))
    height = max(HEIGHT, len(ticks["y"]) * (text.height(ticks["y"].values()) + 0.03))
    sheet, panels = lay_out(table, view, [height], crowded=beside > LONGEST_NAME / 2)
    sharing = 1 if len(panels) == len(view.metrics) else 2  # the colour bar and the rows' names
    inches = panels[0].inches - (COLOUR_BAR + beside - 0.2) / sharing
    cell = inches / table.x.nunique(), height / table.y.nunique()
    written = cell[0] >= WRITTEN_CELL[0] and cell[1] >= WRITTEN_CELL[1]

    for metric in view.metrics:
        own = [panel._replace(inches=inches) for panel in panels if panel.metric == metric]
        label, unit = view.scale(metric, table, "mean")
        colours = _colours(unit.factor * table[table.metric == metric]["mean"], view.plot.yscale)
        for panel in own:
            axes = panel.stack[0]
            rows = panel.rows.assign(**(unit.factor * panel.rows[["mean", "low", "high"]]))
            cells = rows.pivot(index="y", columns="x", values="mean")
            mesh = axes.pcolormesh(*_edges(cells), cells, norm=colours, cmap="viridis")
            _name_axes(sheet, panel, view, ticks)
            if written:
                _write_cells(axes, rows, colours, view.plot.notes)
            elif view.plot.notes:
                area = (0.6 * text.POINTS_PER_INCH * min(cell)) ** 2 * rows.unsolved_share
                axes.scatter(rows.x, rows.y, area, "white", edgecolors="0.15", linewidths=0.3)
        bar = sheet.figure.colorbar(mesh, ax=[panel.stack[0] for panel in own], pad=0.02)
        bar.set_label(text.wrap(label, HEIGHT, NORMAL))

    method = f"Means over {view.labels.seeds} realisations. {view.counting()}"
    if written:
        reading = "Under each: the reach of its 95% interval, and any unsolved share."
    else:
        reading = "A dot's area is the unsolved share. The table has the 95% intervals."
    sheet.notes[:0] = [method, reading]
    return sheet


def _keys(view: View) -> tuple[str, str]:
    return str(view.arrangement.x), str(view.arrangement.rows)


def _edges(cells: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = cells.shape
    return np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5


def _colours(means: pd.Series, scale: str | None) -> Normalize:
    """One scale for all the panels of a metric."""
    if scale == "log" and (positive := means[means > 0]).size:
        return LogNorm(positive.min(), max(positive.max(), 1.01 * positive.min()))
    least, most = means.fillna(0).clip(upper=0).min(), means.fillna(0).max()
    return Normalize(least, most if most > least else least + 1)


def _numbered(table: pd.DataFrame, view: View) -> pd.DataFrame:
    across, up = _keys(view)
    return table.assign(x=pd.factorize(table[across])[0], y=pd.factorize(table[up])[0])


def _ticks(table: pd.DataFrame, key: str, view: View) -> dict[float, str]:
    """Every name, or some of many numbers."""
    values = list(dict.fromkeys(table[key]))
    every = math.ceil(len(values) / MOST_TICKS) if numeric(values) else 1
    return {
        place: text.wrap(view.labels.value(key, values[place]), LONGEST_NAME)
        for place in range(0, len(values), every)
    }


def _name_axes(sheet: Sheet, panel: Panel, view: View, ticks: dict[str, dict[float, str]]) -> None:
    (across, up), labels, plot, axes = _keys(view), view.labels, view.plot, panel.stack[0]
    names = {place: name.replace("\n", " ") for place, name in ticks["x"].items()}
    name_ticks(sheet, axes, names, panel.inches)
    axes.set_yticks(list(ticks["y"]), list(ticks["y"].values()), va="center")
    xlabel, ylabel = (
        labels.axis(key, labels.unit(key)) if given is None else text.label(given)
        for key, given in ((across, plot.xlabel), (up, plot.ylabel))
    )
    axes.set_xlabel(text.wrap(xlabel, panel.inches + 0.3, NORMAL))
    place = axes.get_subplotspec()
    if place and place.is_first_col():
        axes.set_ylabel(text.wrap(ylabel, HEIGHT, NORMAL))
    else:
        axes.tick_params(labelleft=False)
    axes.grid(False)


def _like_digits(colours: Normalize) -> Callable[[float, int], str]:
    """On a linear scale all numbers get the decimals of the largest, if those are few."""
    decimals = 2 - math.floor(math.log10(max(abs(colours.vmin or 0), abs(colours.vmax or 1))))
    if isinstance(colours, LogNorm) or not 0 <= decimals <= 4:
        return number
    return lambda value, _: f"{value:.{decimals}f}".replace("-", "−")


def _write_cells(axes: Axes, rows: pd.DataFrame, colours: Normalize, notes: bool) -> None:
    written = _like_digits(colours)
    for row in rows.itertuples():
        lines = [written(row.mean, 3) if pd.notna(row.mean) else "none"]
        if notes and pd.notna(row.low):
            lines.append("±" + written(max(row.high - row.mean, row.mean - row.low), 2))
        if notes and row.unsolved_share > 0:
            lines.append(f"({percent(row.unsolved_share)})")
        on_dark = np.ma.filled(colours(row.mean), 1) < 0.55
        colour = "white" if on_dark else "black"
        words = "\n".join(lines)
        axes.text(
            row.x, row.y, words, ha="center", va="center", size=6, color=colour, in_layout=False
        )
