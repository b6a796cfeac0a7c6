"""Means against one dimension. The strip below each panel gives the unsolved share."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from fabcn.analysis import wide
from fabcn.analysis.summarise import summarise
from fabcn.figures import text
from fabcn.figures.axis import Axis, axis_of
from fabcn.figures.plots.view import Lines, Panel, View, lay_out
from fabcn.figures.sheet import Sheet, as_point, marker_spacing, share_y
from fabcn.figures.style import NORMAL, Look

MAIN, STRIP = 1.75, 0.5  # heights in inches
NUMBERS = ["mean", "low", "high"]


def tabulate(results: xr.Dataset, metric: str, unsolved: str) -> pd.DataFrame:
    return summarise(results, metric, unsolved=unsolved)


def widen(table: pd.DataFrame, view: View) -> pd.DataFrame:
    """`x` is where a row stands on the figure's axis: in its unit, or counted from 0."""
    key = str(view.arrangement.x)
    table = table.assign(x=table[key].map(_axis(table, view).places))
    columns = wide.widen(table, ["x", key], view.series, [*NUMBERS, "unsolved_share"])
    return columns.sort_values("x", kind="stable")


def draw(table: pd.DataFrame, view: View) -> Sheet:
    axis, plot = _axis(table, view), view.plot
    lines = Lines(table, view, joined=axis.is_numeric)
    any_unsolved = bool(table.unsolved_share.any())
    has_strip = plot.notes and any_unsolved and set(view.metrics) != {"unsolved_share"}
    sheet, panels = lay_out(table, view, [MAIN, STRIP] if has_strip else [MAIN], lines.crowded)
    for metric in view.metrics:
        own = [panel for panel in panels if panel.metric == metric]
        if not own:
            continue
        label, unit = view.scale(metric, table, "mean")
        label = label if plot.ylabel is None else text.label(plot.ylabel)
        alike = [own] if plot.sharey else [[panel] for panel in own]  # in their vertical scale
        for group in alike:
            share_y([panel.stack[0] for panel in group], text.wrap(label, MAIN + 0.25, NORMAL))
        if has_strip:
            share_y([panel.stack[1] for panel in own], "Unsolved\n(%)")
        for panel in own:
            rows = panel.rows.assign(**(unit.factor * panel.rows[NUMBERS]))
            if plot.yscale == "log":
                rows.loc[rows["mean"] <= 0, NUMBERS] = np.nan
            _draw_panel(sheet, panel._replace(rows=rows), axis, lines, view)
        for group in alike:
            means = unit.factor * pd.concat(panel.rows["mean"] for panel in group)
            _set_scale(group[0].stack[0], means, plot.yscale)
    lines.explain(sheet)
    intervals = ", with 95% intervals" if plot.bands or not axis.is_numeric else ""
    counting = view.counting() if any_unsolved else "None is unsolved."
    sheet.notes.insert(0, f"Means over {view.labels.seeds} realisations{intervals}. {counting}")
    if plot.yscale == "log" and (table["mean"] <= 0).any():
        sheet.notes.append("The logarithmic axis cannot show the means that are not above zero.")
    return sheet


def draw_line(
    sheet: Sheet, stack: list[Axes], rows: pd.DataFrame, look: Look, shade: float = 0.15
) -> None:
    """Draw the columns `mean`, `low`, `high` and `unsolved_share` against `x`."""
    main, *strips = stack
    joined, apart = rows[~rows.apart].sort_values("x"), rows[rows.apart]
    if len(joined) == 1:
        joined, apart = rows[:0], rows
    if len(joined):
        sheet.band(main, joined.x, joined, "mean", look, shade)
    if len(apart):
        sheet.bars(main, apart.x, apart, "mean", look)
    for strip in strips:
        thin = look.line(markersize=2.2, linewidth=0.8, markevery=marker_spacing(len(joined)))
        small = look.line(**as_point(look) | {"markersize": 3 if look.marker else 6})
        for part, style in ((joined, thin), (apart, small)):
            if len(part):
                strip.plot(part.x, 100 * part.unsolved_share, **style)
        strip.set(ylim=(-6, 106), yticks=[0, 50, 100])


def placed(rows: pd.DataFrame, key: str, axis: Axis, line: int, lines: int) -> pd.DataFrame:
    """The rows with their `x`. Points that share a name on the axis stand side by side."""
    shift = 0 if axis.is_numeric else (line - (lines - 1) / 2) * min(0.7 / lines, 0.18)
    return rows.assign(x=rows[key].map(axis.places) + shift, apart=rows[key].isin(axis.apart))


def _draw_panel(sheet: Sheet, panel: Panel, axis: Axis, lines: Lines, view: View) -> None:
    key = str(view.arrangement.x)
    axis.apply(sheet, panel.stack[-1], panel.inches)
    drawn = lines.of(panel.rows)
    for index, (look, rows) in enumerate(drawn):
        rows = placed(rows, key, axis, index, len(drawn))
        if key == "scheme" and not look.label:
            for name, own in view.labels.looks(rows.scheme).items():
                draw_line(sheet, panel.stack, rows[rows.scheme == name], own)
        else:
            draw_line(sheet, panel.stack, rows, look, lines.shade)


def _axis(table: pd.DataFrame, view: View) -> Axis:
    key, plot = str(view.arrangement.x), view.plot
    axis = axis_of(view.labels, key, list(dict.fromkeys(table[key])), plot.xscale)
    return axis if plot.xlabel is None else axis._replace(label=text.label(plot.xlabel))


def _set_scale(axes: Axes, means: pd.Series, scale: str | None) -> None:
    if scale == "log" and (means > 0).any():
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], means[means > 0].min() / 3))
    elif not (means < -1e-3 * means.abs().max()).any():
        lowest = -0.03 * axes.get_ylim()[1]  # so that a marker at zero is whole
        axes.set_ylim(bottom=lowest if means.min() < -lowest else 0)
