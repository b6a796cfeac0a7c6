"""A figure in the making: its panels, the lines drawn so far, its legend and its notes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from numpy.typing import ArrayLike

from fabcn.figures import text
from fabcn.figures.labels import Labels
from fabcn.figures.style import SMALL, JournalFigure, Look

MARGIN = 0.05  # inches around the title, the legend and the notes
LEGEND_KEY = 0.52  # inches that an entry takes besides its words
NOTE_SIZE, TITLE_SIZE = 6.5, 9
MOST_MARKERS = 15  # on one line


class Curve(NamedTuple):
    """A line that was drawn, with the table's rows behind it."""

    axes: Axes
    x: np.ndarray
    rows: pd.DataFrame
    look: Look


class Sheet:
    def __init__(self, width: float, height: float) -> None:
        """The size in inches is that of the panels; the legend and the notes add to it."""
        self.figure = JournalFigure((width, height), layout="constrained")
        FigureCanvasAgg(self.figure)
        self.curves: list[Curve] = []
        self.legend: dict[Look, Line2D] = {}
        self.notes: list[str] = []
        self.title = self.legend_title = ""
        self._rows, self._below_a_row = 1, 0.0

    def stacks(self, count: int, columns: int, heights: Sequence[float]) -> list[list[Axes]]:
        """Panels in rows. Each is a stack of axes with these heights, and one horizontal axis."""
        rows, levels = math.ceil(count / columns), len(heights)
        self._rows = rows
        grid = self.figure.add_gridspec(rows * levels, columns, height_ratios=[*heights] * rows)
        stacks = []
        for index in range(count):
            row, column = divmod(index, columns)
            stack: list[Axes] = []
            for level in range(levels):
                place = grid[row * levels + level, column]
                stack.append(self.figure.add_subplot(place, sharex=stack[0] if stack else None))
                stack[-1].tick_params(labelbottom=level == levels - 1)
            stacks.append(stack)
        return stacks

    def make_room(self, inches: float) -> None:
        """Grow, for tick labels that take this much more than a line below a row of panels."""
        self._below_a_row = max(self._below_a_row, inches)

    def explain(self, look: Look, **changes: object) -> None:
        """Add an entry to the legend."""
        self.legend.setdefault(look, Line2D([], [], **look.line(**changes)))

    def band(
        self,
        axes: Axes,
        x: ArrayLike,
        rows: pd.DataFrame,
        column: str,
        look: Look,
        shade: float = 0.15,
    ) -> None:
        """A line in its interval, from the columns `low` to `high`."""
        places = np.asarray(x, float)
        if shade:
            axes.fill_between(places, rows.low, rows.high, color=look.color, alpha=shade, lw=0)
        axes.plot(places, rows[column], **look.line(markevery=marker_spacing(len(rows))))
        self.curves.append(Curve(axes, places, rows, look))

    def bars(self, axes: Axes, x: ArrayLike, rows: pd.DataFrame, column: str, look: Look) -> None:
        """Points that no line joins, each with its interval."""
        places = np.asarray(x, float)
        axes.vlines(places, rows.low, rows.high, color=look.color, linewidth=0.9)
        axes.plot(places, rows[column], **look.line(**as_point(look)))
        self.curves.append(Curve(axes, places, rows, look))

    def note_failures(self, table: pd.DataFrame, labels: Labels) -> None:
        if failed := [labels.schemes[name] for name in table[table.failed > 0].scheme.unique()]:
            self.notes.append(f"Some solves FAILED, for {', '.join(failed)}: see the table.")

    def note_left_out(self, drawn: int, panels: int) -> None:
        if drawn < panels:
            self.notes.append(f"Only {drawn} of {panels} panels are drawn; the table has all.")

    def finish(self) -> Figure:
        """Put the title and the legend above the panels, and the notes below."""
        figure = self.figure
        width, panels = figure.get_size_inches()
        panels += self._rows * self._below_a_row
        room = width - 4 * MARGIN
        title = legend = note = None
        if self.title:
            wrapped = text.wrap(self.title, room, TITLE_SIZE)
            title = figure.suptitle(wrapped, y=1, fontsize=TITLE_SIZE)
        if self.legend:
            columns, entries = _legend_columns([look.label for look in self.legend], room)
            legend = figure.legend(
                self.legend.values(), entries, loc="upper center", ncols=columns, borderaxespad=0
            )
            legend.set_title(text.wrap(self.legend_title, room))
        if self.notes:
            wrapped = text.wrap("\n".join(self.notes), room, NOTE_SIZE)
            note = figure.text(0.5, 0, wrapped, ha="center", va="bottom", fontsize=NOTE_SIZE)
            note.set_color("0.3")

        for words in figure.findobj(Text):
            if "\n" in words.get_text():  # the font's own spacing leaves room for tall formulas
                words.set_linespacing(text.LINE_SPACING)

        for_title, for_legend, for_note = (
            part.get_window_extent().height / figure.dpi + MARGIN if part else 0
            for part in (title, legend, note)
        )
        height = panels + for_title + for_legend + for_note
        figure.set_size_inches(width, height)
        if title:
            title.set_y(1 - MARGIN / height)
        if legend:
            legend.set_bbox_to_anchor((0.5, 1 - (for_title + MARGIN / 2) / height))
        if note:
            note.set_y(MARGIN / height)
        figure.set_layout_engine("constrained", rect=(0, for_note / height, 1, panels / height))
        return figure


def as_point(look: Look) -> dict[str, object]:
    """The changes to a look that stands without its line."""
    if look.marker:
        return {"linestyle": "", "markersize": 4.5}
    return {"linestyle": "", "marker": "_", "markersize": 8, "markeredgewidth": 1.6}


def marker_spacing(points: int) -> int:
    return max(math.ceil(points / MOST_MARKERS), 1)


def share_y(panels: Sequence[Axes], label: str) -> None:
    """Give the panels one vertical scale, and label it at the left of each row."""
    for axes in panels:
        if axes is not panels[0]:
            axes.sharey(panels[0])
        place = axes.get_subplotspec()
        if axes is panels[0] or (place and place.is_first_col()):
            axes.set_ylabel(label)
        else:
            axes.tick_params(which="both", labelleft=False)


def _legend_columns(labels: list[str], room: float) -> tuple[int, list[str]]:
    """The fewest rows in which the labels fit, and the labels as they are then written."""
    # Matplotlib takes a label that starts with an underscore as one to leave out.
    labels = [text.wrap(label, room - LEGEND_KEY) for label in labels]
    labels = [f" {label}" if label.startswith("_") else label for label in labels]
    widths = np.array([text.width(label, SMALL) + LEGEND_KEY for label in labels])
    for rows in range(1, len(labels)):
        columns = math.ceil(len(labels) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room + 0.15:
            return columns, labels
    return 1, labels
