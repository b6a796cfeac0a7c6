"""The distribution of a metric over the realisations."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from fabcn.analysis import wide
from fabcn.analysis.statistics import percent
from fabcn.analysis.summarise import distribution
from fabcn.figures import text
from fabcn.figures.plots.view import Lines, View, lay_out
from fabcn.figures.sheet import Sheet, share_y
from fabcn.figures.style import NORMAL, Look

HEIGHT = 1.9  # inches


def tabulate(results: xr.Dataset, metric: str, unsolved: str) -> pd.DataFrame:
    return distribution(results, metric, unsolved)


def widen(table: pd.DataFrame, view: View) -> pd.DataFrame:
    return wide.widen(table, [], view.series, ["value", "cumulative", "low", "high"])


def draw(table: pd.DataFrame, view: View) -> Sheet:
    plot, lines = view.plot, Lines(table, view)
    sheet, panels = lay_out(table, view, [HEIGHT], lines.crowded)
    ylabel = "Share at or below" if plot.ylabel is None else text.label(plot.ylabel)
    share_y([panel.stack[0] for panel in panels], text.wrap(ylabel, HEIGHT, NORMAL))
    first = {panel.metric: panel.stack[0] for panel in reversed(panels)}
    unsolved: dict[str, list[float]] = {}
    for metric, rows, (axes,), inches in panels:
        label, unit = view.scale(metric, table, "value")
        label = label if plot.xlabel is None else text.label(plot.xlabel)
        axes.set_xlabel(text.wrap(label, inches, NORMAL))
        if axes is not first[metric]:
            axes.sharex(first[metric])
        for index, (look, own) in enumerate(lines.of(rows)):
            unsolved.setdefault(look.label, []).append(own.unsolved_share.iloc[0])
            steps = own.assign(value=unit.factor * own.value)
            _draw_steps(axes, steps, look, index, plot.xscale == "log", lines.shade / 2)
    for axes in first.values():
        if plot.xscale == "log" and axes.has_data():
            axes.set_xscale("log")
    if plot.yscale == "log":
        panels[0].stack[0].set(yscale="log", ylim=(0.5 / view.labels.seeds, 1.05))
    else:
        panels[0].stack[0].set_ylim(-0.02, 1.02)
    lines.explain(sheet)
    seeds = view.labels.seeds
    intervals = ", with pointwise 95% intervals" if plot.bands else ""
    method = f"{seeds} realisations{intervals}. {view.counting()}"
    sheet.notes[:0] = [method, _unsolved_note(unsolved)]
    return sheet


def _draw_steps(
    axes: Axes, rows: pd.DataFrame, look: Look, index: int, logarithmic: bool, shade: float
) -> None:
    rows = rows.assign(before=rows.cumulative.shift(fill_value=0))
    rows = rows[rows.value > (0 if logarithmic else -np.inf)]
    if rows.empty:
        return
    if shade:
        band = {"step": "post", "color": look.color, "alpha": shade, "lw": 0}
        axes.fill_between(rows.value, rows.low, rows.high, **band)  # type: ignore[arg-type]
    x, y = [rows.value.iloc[0], *rows.value], [rows.before.iloc[0], *rows.cumulative]
    # Where lines coincide, their markers take turns.
    axes.step(x, y, where="post", **look.line(markevery=(0.03 * index % 0.2, 0.2)))


def _unsolved_note(shares: dict[str, list[float]]) -> str:
    parts = []
    for label, own in shares.items():
        if max(own) > 0:
            span = " to ".join(dict.fromkeys([percent(min(own)), percent(max(own))]))
            parts.append(f"{span} for {label}" if label else span)
    return f"Unsolved: {'; '.join(parts) or 'none'}."
