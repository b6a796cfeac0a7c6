"""Means over two dimensions, as colours."""

import math
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.colors import LogNorm, Normalize

from fabcn.analysis import summarise, wide
from fabcn.analysis.statistics import percent
from fabcn.config.plot import Plot
from fabcn.figures import text
from fabcn.figures.arrangement import numeric
from fabcn.figures.axis import name_ticks
from fabcn.figures.labels import number
from fabcn.figures.plots.view import Panel, View, lay_out, scales
from fabcn.figures.sheet import Sheet
from fabcn.figures.theme import NORMAL

HEIGHT = 2.1  # inches
COLOUR_BAR = 0.7  # inches
WRITTEN_CELL = (0.36, 0.3)  # the least width and height, in inches, of a cell with its numbers
LONGEST_NAME = 1.8  # inches
MOST_TICKS = 12

tabulate = summarise.means


def widen(table: pd.DataFrame, view: View) -> pd.DataFrame:
    """A row for each cell, scan line by scan line. `x` and `y` count the cells from 0."""
    index, numbers = ["x", "y", *_keys(view)], ["mean", "low", "high", "unsolved_share"]
    return wide.widen(_numbered(table, view), index, view.series, numbers).sort_values(["y", "x"])


def draw(table: pd.DataFrame, view: View) -> Sheet:
    table, notes = _numbered(table, view), view.plot.notes
    across, up = (_ticks(table, key, view) for key in _keys(view))
    beside = max(map(text.width, up.values()))
    height = max(HEIGHT, len(up) * (text.height(up.values()) + 0.03))
    sheet, panels = lay_out(table, view, [height], crowded=beside > LONGEST_NAME / 2)
    sharing = 1 if len(panels) == len(view.measured) else 2  # the colour bar and the rows' names
    inches = panels[0].inches - (COLOUR_BAR + beside - 0.2) / sharing
    cell = inches / table.x.nunique(), height / table.y.nunique()
    written = cell[0] >= WRITTEN_CELL[0] and cell[1] >= WRITTEN_CELL[1]

    for label, unit, own in scales(panels, view, "mean"):
        colours = _colours(unit.factor * pd.concat(panel.rows["mean"] for panel in own), view.plot)
        for panel in own:
            axes = panel.stack[0]
            rows = panel.rows.assign(**(unit.factor * panel.rows[["mean", "low", "high"]]))
            rows["words"] = [_words(row, colours, notes) for _, row in rows.iterrows()]
            cells = rows.pivot(index="y", columns="x")
            writing: dict[str, Any] = {"size": 6, "in_layout": False}
            sheet.figure.set_visible(False)  # seaborn draws the whole figure for each heat map
            sns.heatmap(
                cells["mean"].astype(float),
                ax=axes,
                cmap="viridis",
                norm=colours,
                vmin=colours.vmin,
                vmax=colours.vmax,
                annot=cells["words"] if written else False,
                fmt="",
                annot_kws=writing,
                cbar=False,
                xticklabels=False,
                yticklabels=False,
            )
            sheet.figure.set_visible(True)
            mesh = axes.collections[-1]
            if written:  # seaborn leaves out the cells that have no colour
                for row in rows[
                    colours(rows["mean"].fillna(0)).mask | rows["mean"].isna()
                ].itertuples():
                    axes.text(
                        row.x + 0.5, row.y + 0.5, row.words, ha="center", va="center", **writing
                    )
            elif notes:
                area = (0.6 * text.POINTS_PER_INCH * min(cell)) ** 2 * rows.unsolved_share
                axes.scatter(rows.x + 0.5, rows.y + 0.5, area, "w", edgecolors="0.15", lw=0.3)
            _name_axes(sheet, panel._replace(inches=inches), view, across, up)
        bar = axes.figure.colorbar(mesh, ax=[panel.stack[0] for panel in own], pad=0.02)
        bar.set_label(text.wrap(label, HEIGHT, NORMAL))

    if written:
        reading = "Under each: the reach of its 95% interval, and any unsolved share."
    else:
        reading = "A dot's area is the unsolved share. The table has the 95% intervals."
    sheet.notes[:0] = [view.labels.method(view.measured, intervals=""), reading]
    return sheet


def _keys(view: View) -> tuple[str, str]:
    return str(view.arrangement.x), str(view.arrangement.rows)


def _numbered(table: pd.DataFrame, view: View) -> pd.DataFrame:
    across, up = _keys(view)
    return table.assign(x=pd.factorize(table[across])[0], y=pd.factorize(table[up])[0])


def _colours(means: pd.Series, plot: Plot) -> Normalize:
    """One scale for all the panels of a metric."""
    if plot.yscale == "log" and (positive := means[means > 0]).size:
        colours: Normalize = LogNorm(positive.min(), max(positive.max(), 1.01 * positive.min()))
    else:
        most = means.max() if means.any() else 1
        least = min(means.fillna(0).min(), 0)
        colours = Normalize(least, most if most > least else 0)
    for end, given in zip(("vmin", "vmax"), plot.ylim or ()):
        if given is not None:
            setattr(colours, end, given)
    return colours


def _words(row: pd.Series, colours: Normalize, notes: bool) -> str:
    """On a linear scale all numbers get the decimals of the largest, if those are few."""
    decimals = 2 - math.floor(math.log10(max(abs(colours.vmin or 0), abs(colours.vmax or 0))))

    def written(value: float, digits: int) -> str:
        if isinstance(colours, LogNorm) or not 0 <= decimals <= 4:
            return number(value, digits)
        return f"{value:.{decimals}f}".replace("-", "−")

    lines = [written(row["mean"], 3) if pd.notna(row["mean"]) else "none"]
    if notes and pd.notna(row.low):
        lines.append("±" + written(max(row.high - row["mean"], row["mean"] - row.low), 2))
    if notes and row.unsolved_share > 0:
        lines.append(f"({percent(row.unsolved_share)})")
    return "\n".join(lines)


def _ticks(table: pd.DataFrame, key: str, view: View) -> dict[float, str]:
    """Every name, or some of many numbers, at the middles of their cells."""
    values = list(dict.fromkeys(table[key]))
    every = math.ceil(len(values) / MOST_TICKS) if numeric(values) else 1
    return {
        place + 0.5: text.wrap(view.labels.value(key, values[place]), LONGEST_NAME)
        for place in range(0, len(values), every)
    }


def _name_axes(
    sheet: Sheet, panel: Panel, view: View, across: dict[float, str], up: dict[float, str]
) -> None:
    labels, plot, axes = view.labels, view.plot, panel.stack[0]
    name_ticks(
        sheet, axes, {x: name.replace("\n", " ") for x, name in across.items()}, panel.inches
    )
    axes.set_yticks(list(up), list(up.values()), va="center", rotation=0)
    xlabel, ylabel = (
        text.either(given, labels.axis(key, labels.unit(key)))
        for key, given in zip(_keys(view), (plot.xlabel, plot.ylabel))
    )
    axes.set(xlabel=text.wrap(xlabel, panel.inches + 0.3, NORMAL), ylabel="")
    place = axes.get_subplotspec()
    if view.axes or (place and place.is_first_col()):
        axes.set_ylabel(text.wrap(ylabel, HEIGHT, NORMAL))
    else:
        axes.tick_params(labelleft=False)
    axes.invert_yaxis()  # seaborn puts the first row on top
    axes.grid(False)
