"""What the kinds of plot share: their panels, and the looks of their lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from fabcn.analysis.dimensions import groups, without_repeats
from fabcn.analysis.metrics import Metric
from fabcn.config.plot import Plot
from fabcn.config.sweep import as_text, owner
from fabcn.figures import text
from fabcn.figures.arrangement import MOST_PANELS, Arrangement
from fabcn.figures.labels import Labels
from fabcn.figures.sheet import Sheet, as_point
from fabcn.figures.style import COLUMN, DASHES, INK, NORMAL, PAGE, Look, looks
from fabcn.figures.units import Unit

MOST_LINES_IN_A_COLUMN = 9
MOST_DASHES = 5  # that a reader can tell apart
BESIDE_THE_AXES = 0.6  # inches that the ticks and the label of a vertical axis take


@dataclass(frozen=True)
class View:
    """What a plot needs besides its table, which has the column `metric`."""

    plot: Plot
    arrangement: Arrangement
    metrics: dict[str, Metric]
    labels: Labels

    @property
    def series(self) -> list[str]:
        """The columns that tell one line of the whole figure from another."""
        dims = [*self.arrangement.lines, *self.arrangement.panels]
        return ["metric", *sorted(dims, key=lambda dim: dim != "scheme")]

    def scale(self, metric: str, table: pd.DataFrame, column: str) -> tuple[str, Unit]:
        """The label of a metric's axis, and its unit."""
        rows = table[table.metric == metric]
        return self.labels.metric(self.metrics[metric], rows.unit.unique(), rows[column])

    def counting(self) -> str:
        """How the metrics count a realisation without an allocation."""
        ways = {
            metric.label.lower(): self.labels.counting(metric.zero_if_unsolved)
            for metric in self.metrics.values()
            if not metric.always_known
        }
        if len(set(ways.values())) > 1:
            zero = " and ".join(name for name, way in ways.items() if "zero" in way)
            return f"Unsolved ones count as zero in the {zero}, and are otherwise left out."
        return next(iter(ways.values()), "")


class Panel(NamedTuple):
    metric: str
    rows: pd.DataFrame
    stack: list[Axes]
    inches: float  # the width of its axes, roughly


def lay_out(
    table: pd.DataFrame, view: View, heights: Sequence[float], crowded: bool
) -> tuple[Sheet, list[Panel]]:
    """A sheet with a titled panel for each metric and each value of the `panels` dimensions."""
    keys = view.arrangement.panels
    if "scheme" in keys:
        table = without_repeats(table, keys)
    parts = groups(table, ["metric", *keys])
    count = min(len(parts), MOST_PANELS)
    narrow = count == 1 and not crowded
    width = {"column": COLUMN, "page": PAGE, None: COLUMN if narrow else PAGE}[view.plot.width]
    columns = 1 if width == COLUMN else _columns(count, len(view.metrics))
    if width == PAGE and columns == 1:
        heights = [1.6 * heights[0], *heights[1:]]

    inches = (width - BESIDE_THE_AXES) / columns - 0.15 * (columns > 1)
    if len(view.metrics) == count:  # each has a vertical axis of its own
        inches = width / columns - BESIDE_THE_AXES
    metrics = [str(point.pop("metric")) for point, _ in parts]
    titles = [text.wrap(view.labels.title(point), inches, NORMAL) for point, _ in parts]
    sheet = Sheet(width, math.ceil(count / columns) * (sum(heights) + text.height(titles) + 0.43))
    panels = []
    for index, stack in enumerate(sheet.stacks(count, columns, heights)):
        stack[0].set_title(titles[index])
        panels.append(Panel(metrics[index], parts[index][1], stack, inches))
    sheet.note_left_out(count, len(parts))
    sheet.title = text.label(view.plot.title or "")
    return sheet, panels


def _columns(panels: int, metrics: int) -> int:
    if metrics > 1 and panels / metrics in (2, 3, 4):
        return panels // metrics  # a row for each metric
    return 2 if panels == 4 else min(panels, 3)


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
        schemes = self._titles(points, self.of_scheme)
        settings = self._titles(points, self.of_setting)
        self.dashed = joined and len(schemes) > 1 and 1 < len(settings) <= MOST_DASHES
        self.heading = ""
        if len(schemes) == 1 < len(settings):  # its name then stands once, above the legend
            (self.heading,) = schemes.values()
            titles = dict(zip(self._titles(points, self.dims), settings.values()))
        else:
            titles = schemes if self.dashed else self._titles(points, self.dims)
        self.looks = looks(titles)
        if self.dashed:  # a scheme that is known by its dashes alone needs a marker now
            spare = cycle("x+")
            for name, look in self.looks.items():
                self.looks[name] = look._replace(marker=look.marker or next(spare))
        self.dashes = {
            name: Look(title, INK, "", pattern)
            for (name, title), pattern in zip(settings.items(), DASHES)
        }

        longest = max(text.width(look.label) for look in self.looks.values())
        self.crowded = len(points) > MOST_LINES_IN_A_COLUMN or longest > COLUMN - 0.8
        self.shade = min(0.15, 0.5 / len(points)) if view.plot.bands else 0  # of the intervals

    def of(self, rows: pd.DataFrame) -> list[tuple[Look, pd.DataFrame]]:
        """Each line in these rows."""
        return [(self._look(point), own) for point, own in self._split(rows)]

    def explain(self, sheet: Sheet) -> None:
        sheet.legend_title = self.heading
        for look in self.looks.values():
            if look.label and self.dashed:
                sheet.explain(look._replace(dashes=()))
            elif look.label:
                sheet.explain(look, **({} if self.joined else as_point(look)))
        if self.dashed:
            for look in self.dashes.values():
                sheet.explain(look)

    def _split(self, table: pd.DataFrame) -> list[tuple[dict[str, object], pd.DataFrame]]:
        if self.together:
            table = without_repeats(table, self.dims)
        return groups(table, self.dims)

    def _look(self, point: dict[str, object]) -> Look:
        if not self.dashed:
            return self.looks[_name(point, self.dims)]
        scheme = self.looks[_name(point, self.of_scheme)]
        setting = self.dashes[_name(point, self.of_setting)]
        return scheme._replace(label=f"{scheme.label}, {setting.label}", dashes=setting.dashes)

    def _titles(self, points: list[dict[str, object]], dims: list[str]) -> dict[str, str]:
        titles: dict[str, str] = {}
        for point in points:
            title = self.labels.title({dim: point[dim] for dim in dims if dim in point})
            titles.setdefault(_name(point, dims), title)
        return titles


def _name(point: dict[str, object], dims: list[str]) -> str:
    """A line that stands for just a scheme has that scheme's name."""
    return "\n".join(as_text(point[dim]) for dim in dims if dim in point)
