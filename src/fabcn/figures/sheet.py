"""A figure in the making: its panels, the lines drawn so far, its legend and its notes."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from fabcn.figures import fonts, text
from fabcn.figures.looks import Look, as_point
from fabcn.figures.restyling import TRAITS, Matcher
from fabcn.figures.theme import SMALL, JournalFigure, ink

MARGIN = 0.05  # inches around the title, the legend and the notes
LEGEND_KEY = 0.52  # inches that an entry takes besides its words
NOTE_SIZE, TITLE_SIZE = 6.5, 9
MOST_MARKERS = 15  # on one line
SHADE = 0.15  # the opacity of an interval

Parts = Sequence[tuple[Look, pd.DataFrame]]  # the look and the rows of each line


class Curve(NamedTuple):
    """A line that was drawn, with the table's rows behind it."""

    axes: Axes
    x: np.ndarray
    rows: pd.DataFrame
    look: Look


class Sheet:
    def __init__(self, width: float, height: float, given: Sequence[Axes] = ()) -> None:
        """The size in inches is that of the panels; the legend and the notes add to it.

        If axes are `given`, they are the panels, and their figure stays as the user made it.
        """
        self.given = given
        if given:
            self.figure: Figure = given[0].figure.figure  # the whole, even of a subfigure
        else:
            self.figure = JournalFigure((width, height), layout="constrained")
            FigureCanvasAgg(self.figure)
        self.curves: list[Curve] = []
        self.notes: list[str] = []
        self.title = self.legend_title = ""
        self._lines: list[tuple[Line2D, Look]] = []
        self._keys: list[tuple[Look, Sequence[str]]] = []
        self._panels: list[Axes] = []
        self._matcher = Matcher()
        self._rows, self._below_a_row = 1, 0.0

    def stacks(self, count: int, columns: int, heights: Sequence[float]) -> list[list[Axes]]:
        """Panels in rows. Each is a stack of axes with these heights, and one horizontal axis."""
        if self.given:
            return [[axes] for axes in self.given]
        self._rows, levels = math.ceil(count / columns), len(heights)
        ratios = [*heights] * self._rows
        grid = self.figure.add_gridspec(len(ratios), columns, height_ratios=ratios)
        stacks: list[list[Axes]] = [[] for _ in range(count)]
        for index, stack in enumerate(stacks):
            row, column = divmod(index, columns)
            for level in range(levels):
                place = grid[row * levels + level, column]
                stack.append(self.figure.add_subplot(place, sharex=stack[0] if stack else None))
                stack[-1].tick_params(labelbottom=level == levels - 1)
        self._panels = [stack[0] for stack in stacks]
        return stacks

    def make_room(self, inches: float) -> None:
        """Grow, for tick labels that take this much more than a line below a row of panels."""
        self._below_a_row = max(self._below_a_row, inches)

    def lines(self, axes: Axes, parts: Parts, x: str, y: str) -> list[Line2D]:
        """A line through the columns `x` and `y` of each part. One call of seaborn draws many."""
        points = [rows[[x, y]].to_numpy(float) for _, rows in parts]
        before, keys = len(axes.lines), {"estimator": None, "sort": False, "legend": False}
        for is_whole, alike in groupby(points, lambda one: len(one) > 1 and np.isfinite(one).all()):
            if is_whole:
                data = np.array([(*xy, line) for line, one in enumerate(alike) for xy in one]).T
                sns.lineplot(x=data[0], y=data[1], units=data[2], ax=axes, **keys)
            else:  # seaborn would draw across a missing value
                axes.plot(*(values for one in alike for values in one.T))
        for line, (look, rows) in zip(lines := axes.lines[before:], parts, strict=True):
            line.set(mec="auto", mew=1, markevery=math.ceil(len(rows) / MOST_MARKERS) or 1)
            line.set(**look)
            self._lines.append((line, look))
        return lines

    def bands(self, axes: Axes, parts: Parts, x: str, y: str, shade: float = SHADE) -> None:
        """Lines in their intervals, from the columns `low` to `high`."""
        for line, (look, rows) in zip(self.lines(axes, parts, x, y), parts):
            places, low, high = rows[[x, "low", "high"]].to_numpy(float).T
            if shade:
                self.shade(axes.fill_between(places, low, high, lw=0), line, shade)
            self.curves.append(Curve(axes, places, rows, look))

    def bars(self, axes: Axes, parts: Parts, x: str, y: str) -> None:
        """Points that no line joins, each with its interval."""
        points = [(as_point(look), rows) for look, rows in parts]
        for line, (look, rows) in zip(self.lines(axes, points, x, y), parts):
            self.shade(axes.vlines(rows[x], rows.low, rows.high, linewidth=0.9), line, 1)
            self.curves.append(Curve(axes, rows[x].to_numpy(float), rows, look))

    def steps(self, axes: Axes, rows: pd.DataFrame, look: Look, turn: int, **keys: str) -> Line2D:
        """A distribution, from `value` and `cumulative`. Coinciding lines' markers take turns."""
        shares = rows.cumulative.to_numpy(float)
        marked = 1 + np.searchsorted(shares, np.arange(0.1 + 0.03 * turn % 0.1, 1, 0.17))
        style = {"markevery": sorted(set(marked.tolist()))} | look | keys
        weights = np.diff(shares, prepend=0)
        sns.ecdfplot(x=rows.value.to_numpy(float), weights=weights, ax=axes, **style)
        self._lines.append((axes.lines[-1], look))
        return axes.lines[-1]

    def shade(self, interval: Artist, line: Line2D, opacity: float) -> None:
        """Paint an interval in the colour of its line."""
        interval.set(color=line.get_color(), alpha=opacity)
        self._matcher.shades.append((interval, line, opacity))

    def explain(self, key: Look, by: Sequence[str] = ("label",)) -> None:
        """Add an entry to the legend, for the lines that are like it `by` these traits."""
        if (key, by) not in self._keys:
            self._keys.append((key, by))

    def finish(self, place: str | None = None) -> Figure:
        """Add the title, the legend and the notes. `place` is a plot's key `legend`."""
        keys = [] if place == "none" else [Line2D([], [], **key) for key, _ in self._keys]
        if self.given:
            legend = self._annotate(keys, place or "best")
        elif place is None or place == "above":
            legend = self._frame(keys)
        else:
            legend = self._legend(self._panels, keys, place)
            self._frame([])
        entries = (
            zip(self._keys[::-1], legend.legend_handles[::-1], legend.texts[::-1]) if legend else []
        )
        for (key, by), handle, words in entries:
            assert isinstance(handle, Line2D)
            wanted = [key[trait] for trait in by]
            lines = [line for line, look in self._lines if [look[trait] for trait in by] == wanted]
            self._matcher.match([*lines, handle], TRAITS if "label" in by else by)
            self._matcher.captions.append((words, handle))
        self.figure.add_artist(self._matcher)
        return self.figure

    def _legend(self, panels: Sequence[Axes], keys: list[Line2D], place: str) -> Legend | None:
        """A legend in or above the first panel, or to the right of the last in its row."""
        if not keys:
            return None
        axes, ours = panels[0], [line for line, _ in self._lines]
        earlier = axes.get_legend_handles_labels()[0] if self.given else []
        handles = [*(one for one in earlier if one not in ours), *keys]
        labels = [str(handle.get_label()) for handle in handles]
        where: dict[str, Any] = {"loc": place}
        if place == "right":
            axes = max(panels, key=lambda panel: panel.get_position().x1)
            where = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        elif place == "above":
            size = FontProperties(size=mpl.rcParams["legend.fontsize"]).get_size_in_points()
            room = axes.bbox.width / self.figure.dpi * SMALL / size  # for text of our size
            columns, labels = _legend_columns(labels, room)
            top = axes.title.get_window_extent().y1 if axes.get_title() else axes.bbox.y1
            inches = (top - axes.bbox.y1) / self.figure.dpi
            where = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": columns}
            where["bbox_transform"] = offset_copy(axes.transAxes, self.figure, y=inches)
        labels = list(map(text.in_legend, labels))
        return axes.legend(handles, labels, title=self.legend_title or None, **where)

    def _annotate(self, keys: list[Line2D], place: str) -> Legend | None:
        """On the user's axes: the title and the legend, and the notes below the first."""
        axes = self.given[0]
        room = axes.bbox.width / self.figure.dpi
        if self.title:
            axes.set_title("\n".join(filter(None, [self.title, axes.get_title()])))
        legend = self._legend(self.given, keys, place)
        if self.notes:
            notes = [words for words in axes.texts if words.get_gid() == "note"]
            note = text.wrap("\n".join(self.notes), room, NOTE_SIZE)
            below = {"xycoords": (axes.xaxis.label, *notes)[-1], "textcoords": "offset points"}
            style = {"ha": "center", "va": "top", "size": NOTE_SIZE, "color": ink(0.82)}
            axes.annotate(note, (0.5, 0), (0, -3), gid="note", **below, **style)  # type: ignore[arg-type]
        for axes in self.given:
            fonts.cover(axes)
        return legend

    def _frame(self, keys: list[Line2D]) -> Legend | None:
        """On our own figure: the title and the legend above the panels, and the notes below."""
        figure = self.figure
        width, panels = figure.get_size_inches()
        panels += self._rows * self._below_a_row
        room = width - 4 * MARGIN
        title = legend = note = None
        if self.title:
            title = figure.suptitle(text.wrap(self.title, room, TITLE_SIZE), y=1, size=TITLE_SIZE)
        if keys:
            columns, labels = _legend_columns([str(key.get_label()) for key in keys], room)
            legend = figure.legend(keys, labels, loc="upper center", ncols=columns, borderaxespad=0)
            legend.set_title(text.wrap(self.legend_title, room))
        if self.notes:
            wrapped = text.wrap("\n".join(self.notes), room, NOTE_SIZE)
            note = figure.text(0.5, 0, wrapped, ha="center", va="bottom", size=NOTE_SIZE)
            note.set_color(ink(0.82))

        fonts.cover(figure)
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
        return legend


def share_y(panels: Sequence[Axes], label: str) -> None:
    """Give the panels one vertical scale, and label it where none of them stands to the left."""
    places = [axes.get_subplotspec() for axes in panels]
    for axes, place in zip(panels, places):
        if axes is not panels[0] and not any(axes.get_shared_y_axes().get_siblings(axes)[1:]):
            axes.sharey(panels[0])
        if place and not place.is_first_col() and place.get_gridspec()[place.num1 - 1] in places:
            axes.tick_params(which="both", labelleft=False)
        else:
            axes.set_ylabel(label, visible=True)


def _legend_columns(labels: list[str], room: float) -> tuple[int, list[str]]:
    """The fewest rows in which the labels fit, and the labels as they are then written."""
    labels = [text.in_legend(text.wrap(label, room - LEGEND_KEY)) for label in labels]
    widths = np.array([text.width(label, SMALL) + LEGEND_KEY for label in labels])
    for rows in range(1, len(labels)):
        columns = math.ceil(len(labels) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room + 0.15:
            return columns, labels
    return 1, labels
