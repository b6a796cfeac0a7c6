"""What the kinds of plot share: their panels, and the looks of their lines."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes

from fabcn.analysis.dimensions import groups, without_repeats
from fabcn.analysis.samples import Measured
from fabcn.analysis.statistics import percent
from fabcn.config.functions import owner
from fabcn.config.plot import Plot
from fabcn.errors import StudyError
from fabcn.figures import text
from fabcn.figures.arrangement import MOST_PANELS, Arrangement
from fabcn.figures.labels import Labels
from fabcn.figures.looks import DASHES, Look, as_point, look, series
from fabcn.figures.prefixes import Unit, prefixed
from fabcn.figures.sheet import SHADE, Sheet
from fabcn.figures.theme import COLUMN, NORMAL, PAGE, ink

MOST_LINES_IN_A_COLUMN = 9
BESIDE_THE_AXES = 0.6  # inches that the ticks and the label of a vertical axis take

Point = Mapping[str, object]
Name = tuple[object, ...]


class View(NamedTuple):
    """What a plot needs besides its table, which has the column `metric`."""

    plot: Plot
    arrangement: Arrangement
    measured: dict[str, Measured]
    labels: Labels
    axes: Sequence[Axes] = ()  # the user's own, one for each panel

    @property
    def series(self) -> list[str]:
        """The columns that tell one line of the whole figure from another."""
        dims = [*self.arrangement.lines, *self.arrangement.panels]
        return ["metric", *sorted(dims, key=lambda dim: dim != "scheme")]


class Panel(NamedTuple):
    metric: str
    rows: pd.DataFrame
    stack: list[Axes]
    inches: float  # the width of its axes, roughly


def lay_out(
    table: pd.DataFrame, view: View, heights: Sequence[float], crowded: bool
) -> tuple[Sheet, list[Panel]]:
    """A sheet with a titled panel for each metric and each value of the `panels` dimensions."""
    keys, metrics = view.arrangement.panels, len(view.measured)
    if "scheme" in keys:
        table = without_repeats(table, keys)
    parts = groups(table, ["metric", *keys])
    count = min(len(parts), MOST_PANELS)
    narrow = count == 1 and not crowded
    width = {"column": COLUMN, "page": PAGE, None: COLUMN if narrow else PAGE}[view.plot.width]
    columns = 1 if width == COLUMN else columns_for(count, metrics)
    if width == PAGE and (
        columns == 1 or (count == 2 and len(view.arrangement.lines) > 1 and crowded)
    ):
        heights = [1.6 * heights[0], *heights[1:]]

    inches = (width - BESIDE_THE_AXES) / columns - 0.15 * (columns > 1)
    if metrics == count:  # each has a vertical axis of its own
        inches = width / columns - BESIDE_THE_AXES
    if view.axes:
        if len(view.axes) != count:
            raise StudyError(
                f"ax: this plot has {count} panels, not {len(view.axes)}; give as many axes, or "
                f"fewer panels: {' and '.join(keys or ['y'])} can go in `lines` or `at`"
            )
        inches = view.axes[0].bbox.width / view.axes[0].figure.dpi
        inches *= NORMAL / mpl.rcParams["font.size"]  # as text of our size would see it
    names = [str(point.pop("metric")) for point, _ in parts]
    titles = [text.wrap(view.labels.title(point), inches, NORMAL) for point, _ in parts]
    height = math.ceil(count / columns) * (sum(heights) + text.height(titles) + 0.43)
    sheet, panels = Sheet(width, height, view.axes), []
    for index, stack in enumerate(sheet.stacks(count, columns, heights)):
        stack[0].set_title(titles[index] or stack[0].get_title())
        panels.append(Panel(names[index], parts[index][1], stack, inches))
    if count < len(parts):
        sheet.notes.append(f"Only {count} of {len(parts)} panels are drawn; the table has all.")
    sheet.notes += view.labels.cautions(table, view.measured.values())
    sheet.title = text.label(view.plot.title or "")
    return sheet, panels


def columns_for(panels: int, metrics: int = 1) -> int:
    if metrics > 1 and panels / metrics in (2, 3, 4):
        return panels // metrics  # a row for each metric
    return 2 if panels == 4 else min(panels, 3)


def scales(panels: list[Panel], view: View, column: str) -> Iterator[tuple[str, Unit, list[Panel]]]:
    """The panels that have one metric in one unit, with the label and the unit of their scale."""
    alike = defaultdict(list)
    for panel in panels:
        alike[panel.metric, " or ".join(map(text.label, panel.rows.unit.unique()))].append(panel)
    for (name, written), own in alike.items():
        metric, values = view.measured[name].metric, pd.concat(one.rows[column] for one in own)
        given = view.labels.given.get("metric", "")
        unit = Unit("%", 100) if metric.in_percent else prefixed(written, values, given)
        yield unit.after(text.label(metric.label)), unit, own


class Lines:
    """The lines of a plot, each with the same look in every panel.

    Where several schemes share a panel with a few values of other keys, colours and markers tell
    the schemes apart, and dashes the values. Otherwise every line has a look of its own.
    """

    def __init__(self, table: pd.DataFrame, view: View, joined: bool = True) -> None:
        self.labels, self.joined = view.labels, joined
        self.together = "scheme" not in view.arrangement.panels
        dims = view.arrangement.lines
        self.of_scheme = [dim for dim in dims if dim == "scheme"] + [d for d in dims if owner(d)]
        self.of_setting = [dim for dim in dims if dim not in self.of_scheme]
        self.dims = self.of_scheme + self.of_setting

        points = [point for point, _ in self._split(table)]
        schemes, settings = _distinct(points, self.of_scheme), _distinct(points, self.of_setting)
        self.dashed = joined and len(schemes) > 1 and 1 < len(settings) <= len(DASHES)
        self.looks = self._looks(schemes if self.dashed else _distinct(points, self.dims))
        self.dashes = {
            name: look(ink(), "", pattern, self.labels.title(point))
            for (name, point), pattern in zip(settings.items(), DASHES)
        }
        self.heading = ""
        if len(schemes) == 1 < len(settings):  # its name then stands once, above the legend
            self.heading = self.labels.title(*schemes.values())
            for own, point in zip(self.looks.values(), settings.values()):
                own["label"] = self.labels.title(point)

        longest = max(text.width(own["label"]) for own in self.looks.values())
        self.crowded = len(points) > MOST_LINES_IN_A_COLUMN or longest > COLUMN - 0.8
        self.shade = min(SHADE, 0.5 / len(points)) if view.plot.bands else 0  # of the intervals

    def of(self, rows: pd.DataFrame) -> list[tuple[Look, pd.DataFrame]]:
        """Each line in these rows."""
        if not self.dims:  # the schemes are on the axis, or each in a panel
            return [
                (self.labels.look(name), own) for name, own in rows.groupby("scheme", sort=False)
            ]
        return [(self._look(point), own) for point, own in self._split(rows)]

    def explain(self, sheet: Sheet) -> None:
        sheet.legend_title = self.heading
        for own in self.looks.values():
            if own["label"] and self.dashed:
                sheet.explain(own | {"linestyle": "-"}, by=("color", "marker"))
            elif own["label"]:
                sheet.explain(own if self.joined else as_point(own))
        for own in self.dashes.values() if self.dashed else ():
            sheet.explain(own, by=("linestyle",))

    def unsolved(self, table: pd.DataFrame) -> str:
        """A note, for where no strip shows the shares."""
        parts = []
        for own, rows in self.of(table):
            if (shares := rows.unsolved_share).max() > 0:
                span = " to ".join(dict.fromkeys([percent(shares.min()), percent(shares.max())]))
                parts.append(f"{span} for {own['label']}" if own["label"] else span)
        return f"Unsolved: {'; '.join(parts) or 'none'}."

    def _split(self, table: pd.DataFrame) -> list[tuple[dict[str, object], pd.DataFrame]]:
        return groups(without_repeats(table, self.dims) if self.together else table, self.dims)

    def _looks(self, points: dict[Name, Point]) -> dict[Name, Look]:
        """A scheme with one line has its own look. Any other line takes a spare one."""
        schemes = {name: str(point.get("scheme", "")) for name, point in points.items()}
        lines = Counter(schemes.values())
        own = {
            scheme: self.labels.look(scheme) for scheme in lines if scheme and lines[scheme] == 1
        }
        spare, looks = series(beside=own.values()), {}
        for name, scheme in schemes.items():
            chosen = own.get(scheme) or next(spare) | self.labels.styles.get(scheme, {})
            looks[name] = chosen | {"label": self.labels.title(points[name])}
            if self.dashed and not chosen["marker"]:  # it was known by its dashes alone
                looks[name]["marker"] = "x" if scheme == "optimal" else "+"
        return looks

    def _look(self, point: Point) -> Look:
        if not self.dashed:
            return self.looks[_name(point, self.dims)]
        scheme = self.looks[_name(point, self.of_scheme)]
        setting = self.dashes[_name(point, self.of_setting)]
        label = f"{scheme['label']}, {setting['label']}"
        return scheme | {"label": label, "linestyle": setting["linestyle"]}


def _distinct(points: Sequence[Point], dims: list[str]) -> dict[Name, Point]:
    return {_name(one, dims): {dim: one[dim] for dim in dims if dim in one} for one in points}


def _name(point: Point, dims: list[str]) -> Name:
    return tuple(point.get(dim) for dim in dims)
