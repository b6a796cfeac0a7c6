"""Axes, labels and panels for any set of swept keys."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fabcn.config.scenario import describe
from fabcn.figures.style import COLUMN, PAGE, PAPER, Look

MOST_PANELS = 24
SYMBOLS = {
    "snr_db": "SNR",
    "min_legacy_rate": "$D$",
    "min_energy": r"$E_\mathrm{min}$",
    "peak_power_ratio": r"$P_\mathrm{peak}/P_\mathrm{ave}$",
    "peak_power": r"$P_\mathrm{peak}$",
    "noise_power": r"$\sigma^2$",
    "total_power": r"$\bar{P}$",
    "efficiency": r"$\eta$",
    "profile": r"$\psi$",
    "devices": "$M$",
    "subcarriers": "$N$",
}
SHOWN_IN = {"J": (1e6, "µJ"), "Hz": (1e-6, "MHz")}


@dataclass(frozen=True)
class Context:
    """What a figure needs besides its table."""

    keys: list[str]  # the swept ones
    rate_unit: str
    seeds: int
    unsolved: str
    profiled: bool  # whether the throughput is R of the region problem

    @property
    def throughput_label(self) -> str:
        return f"{'Sum' if self.profiled else 'Max-min'} throughput ({self.rate_unit})"

    @property
    def method(self) -> str:
        counting = "count as zero" if self.unsolved == "zero" else "are left out"
        return (
            f"Means over {self.seeds} realisations, with 95% intervals. Unsolved ones {counting}."
        )

    def unit(self, key: str) -> tuple[float, str]:
        """The factor on a key's values, and the unit that they then have."""
        unit = describe(key)[2]
        return SHOWN_IN.get(unit, (1, self.rate_unit if unit == "rate" else unit))

    def axis_label(self, key: str, device: int | None = None) -> str:
        name, symbol, unit = describe(key)[0], SYMBOLS.get(key, ""), self.unit(key)[1]
        words = [
            name,
            symbol * (symbol != name),
            f"[device {device}]" * bool(device),
            f"({unit})" * bool(unit),
        ]
        return " ".join(filter(None, words))

    def value(self, key: str, value: Any) -> str:
        numbers = components(value)
        if numbers is None:
            return str(value).replace("$", r"\$")
        return ", ".join(f"{self.unit(key)[0] * number:.4g}" for number in numbers)

    def title(self, point: dict[str, Any]) -> str:
        def setting(key: str, value: Any) -> str:
            name = SYMBOLS.get(key, describe(key)[0])
            return f"{name} = {self.value(key, value)} {self.unit(key)[1]}".strip()

        return ", ".join(setting(key, value) for key, value in point.items())


def components(value: Any) -> list[float] | None:
    """The numbers in a coordinate such as 3 or "2.5, 4"."""
    try:
        return [float(part) for part in str(value).split(",")]
    except ValueError:
        return None


def groups(table: pd.DataFrame, keys: list[str]) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    if not keys:
        return [({}, table)]
    return [(dict(zip(keys, values)), rows) for values, rows in table.groupby(keys, sort=False)]


def main_key(table: pd.DataFrame, keys: list[str]) -> str | None:
    """The key for the x axis: the one with most values, or the last of several such."""
    return max(reversed(keys), key=lambda key: table[key].nunique(), default=None)


def set_x_axis(axes: Axes, context: Context, key: str, values: list[Any]) -> dict[Any, float]:
    """Label the axis, and return each value's place on it."""
    parts = [components(value) or [] for value in values]
    width = min(map(len, parts)) if len(set(map(len, parts))) == 1 else 0
    varying = [i for i in range(width) if len({part[i] for part in parts}) > 1 or width == 1]
    if len(varying) != 1:
        labels = [context.value(key, value) for value in values]
        tilt: dict[str, Any] = {"rotation": 25, "ha": "right"} if sum(map(len, labels)) > 36 else {}
        axes.set_xticks(range(len(values)), labels, **tilt)
        axes.set_xlabel(context.axis_label(key))
        return {value: place for place, value in enumerate(values)}
    places = context.unit(key)[0] * np.array([part[varying[0]] for part in parts])
    axes.set_xlabel(context.axis_label(key, varying[0] + 1 if width > 1 else None))
    steps = np.diff(places)
    if len(places) > 2 and places[0] > 0 and steps[-1] >= 4 * steps[0]:
        axes.set_xscale("log")
        axes.set_xticks(shown := places[:: math.ceil(len(places) / 7)], [f"{x:.3g}" for x in shown])
        axes.minorticks_off()
    else:
        axes.xaxis.set_major_locator(
            MaxNLocator(7, steps=[1, 2, 5, 10], integer=not (places % 1).any())
        )
    return dict(zip(values, places))


def panel_grid(count: int, heights: tuple[float, ...]) -> tuple[Figure, list[list[Axes]]]:
    """Up to MOST_PANELS panels, three in a row. Each is a stack of axes with these heights."""
    count = min(count, MOST_PANELS)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    size = (COLUMN if columns == 1 else PAGE, rows * (sum(heights) + 0.45) + 0.6)
    figure = Figure(size, layout="constrained")
    grid = figure.add_gridspec(rows * len(heights), columns, height_ratios=heights * rows)
    panels: list[list[Axes]] = []
    for row, column in (divmod(index, columns) for index in range(count)):
        stack: list[Axes] = []
        for level in range(len(heights)):
            shared = {
                "sharex": stack[0] if stack else None,
                "sharey": panels[0][level] if panels else None,
            }
            stack.append(figure.add_subplot(grid[row * len(heights) + level, column], **shared))
            stack[-1].tick_params(labelleft=column == 0, labelbottom=level == len(heights) - 1)
        panels.append(stack)
    return figure, panels


def label_left(stack: list[Axes], *labels: str) -> None:
    for axes, label in zip(stack, labels):
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel(label)


def band(axes: Axes, x: Any, rows: pd.DataFrame, column: str, look: Look) -> None:
    """A line with its interval. A single value gets an error bar."""
    if len(rows) == 1:
        axes.vlines(x, rows.low, rows.high, color=look.color)
        axes.plot(x, rows[column], **look.line(marker=look.marker or "_", markersize=5))
    else:
        axes.fill_between(x, rows.low, rows.high, color=look.color, alpha=0.15, linewidth=0)
        axes.plot(x, rows[column], **look.line(markevery=math.ceil(len(rows) / 15)))


def mark_paper(
    axes: Axes, x: pd.Series, y: pd.Series, look: Look, label: str = PAPER.label
) -> None:
    if y.notna().any():
        axes.plot(x, y, **look.quoted(clip_on=False))
        axes.plot([], [], **PAPER.quoted(label=label))


def finish(figure: Figure, note: str, table: pd.DataFrame, panels: int = 0) -> Figure:
    """Add one legend above the panels, and a note below. No failed solve goes unmentioned."""
    entries = {
        label: handle
        for axes in figure.axes
        if not axes.get_legend()
        for handle, label in zip(*axes.get_legend_handles_labels())
    }
    entries = dict(sorted(entries.items(), key=lambda entry: "paper" in entry[0]))
    wide = figure.get_figwidth() > COLUMN
    if entries:
        columns = 2 if not wide else len(entries) if len(entries) <= 6 else 4
        figure.legend(
            entries.values(), entries, loc="outside upper center", ncols=columns, columnspacing=1.3
        )
    if "failed" in table and (failed := table[table.failed > 0].scheme.unique()).size:
        note += f"\nSome solves FAILED, for {', '.join(failed)}: see the table."
    if panels > MOST_PANELS:
        note += f"\nOnly {MOST_PANELS} of {panels} panels are drawn; the table has all."
    figure.supxlabel(note if wide else note.replace(". ", ".\n"), fontsize=6.5, color="0.3")
    return figure
