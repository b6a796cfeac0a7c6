"""Means against one dimension. The strip below each panel gives the unsolved share."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fabcn.analysis import summarise, wide
from fabcn.figures import text
from fabcn.figures.axis import Axis, axis_of
from fabcn.figures.looks import as_point
from fabcn.figures.plots.view import Lines, View, lay_out, scales
from fabcn.figures.sheet import Parts, Sheet, share_y
from fabcn.figures.theme import NORMAL

MAIN, STRIP = 1.75, 0.5  # heights in inches
NUMBERS = ["mean", "low", "high"]

tabulate = summarise.means


def widen(table: pd.DataFrame, view: View) -> pd.DataFrame:
    """`x` is where a row stands on the figure's axis: in its unit, or counted from 0."""
    key = str(view.arrangement.x)
    table = table.assign(x=table[key].map(_axis(table, view).places))
    columns = wide.widen(table, ["x", key], view.series, [*NUMBERS, "unsolved_share"])
    return columns.sort_values("x", kind="stable")


def draw(table: pd.DataFrame, view: View, strip_label: str = "Unsolved\n(%)") -> Sheet:
    axis, plot, key = _axis(table, view), view.plot, str(view.arrangement.x)
    table = table.assign(x=table[key].map(axis.places), apart=table[key].isin(axis.apart))
    table["percent"] = 100 * table.unsolved_share
    lines = Lines(table, view, joined=axis.is_numeric)
    show_unsolved = table.unsolved_share.any() and set(view.measured) != {"unsolved_share"}
    has_strip = show_unsolved and plot.notes and not view.axes
    sheet, panels = lay_out(table, view, [MAIN, STRIP] if has_strip else [MAIN], lines.crowded)
    if has_strip:
        share_y([panel.stack[1] for panel in panels], strip_label)

    for label, unit, own in scales(panels, view, "mean"):
        label = text.wrap(text.either(plot.ylabel, label), MAIN + 0.25, NORMAL)
        for alike in [own] if plot.sharey else [[panel] for panel in own]:
            share_y([panel.stack[0] for panel in alike], label)
            for panel in alike:
                rows = panel.rows.assign(**(unit.factor * panel.rows[NUMBERS]))
                if plot.yscale == "log":
                    rows.loc[rows["mean"] <= 0, NUMBERS] = np.nan
                drawn = lines.of(rows)
                # Points that share a name on the axis stand side by side.
                step = 0 if axis.is_numeric or not lines.dims else min(0.7 / len(drawn), 0.18)
                for index, (_, line) in enumerate(drawn if step else []):
                    line["x"] += step * (index - (len(drawn) - 1) / 2)
                _draw_panel(sheet, panel.stack, drawn, lines.shade)
            means = unit.factor * pd.concat(panel.rows["mean"] for panel in alike)
            _set_scale(alike[0].stack[0], means, plot.yscale)
    for panel in panels:
        axis.apply(sheet, panel.stack[-1], panel.inches)
        panel.stack[0].set(**plot.limits)

    lines.explain(sheet)
    intervals = ", with 95% intervals" if plot.bands or not axis.is_numeric else ""
    notes = [view.labels.method(view.measured, intervals)]
    if show_unsolved and not has_strip:
        notes.append(lines.unsolved(table))
    if plot.yscale == "log" and (table["mean"] <= 0).any():
        notes.append("The logarithmic axis cannot show the means that are not above zero.")
    sheet.notes[:0] = notes
    return sheet


def _draw_panel(sheet: Sheet, stack: list[Axes], parts: Parts, shade: float) -> None:
    main, *strips = stack
    joined, apart = [], []
    for look, rows in parts:
        joins = ~rows.apart & ((~rows.apart).sum() > 1)
        joined += [(look, rows[joins].sort_values("x"))] if joins.any() else []
        apart += [] if joins.all() else [(look, rows[~joins])]
    sheet.bands(main, joined, "x", "mean", shade)
    sheet.bars(main, apart, "x", "mean")
    thin = [(look | {"markersize": 2.2, "linewidth": 0.8}, rows) for look, rows in joined]
    for look, rows in apart:
        thin.append((as_point(look) | {"markersize": 3 if look["marker"] else 6}, rows))
    for strip in strips:
        sheet.lines(strip, thin, "x", "percent")
        strip.set(ylim=(-6, 106), yticks=[0, 50, 100])


def _axis(table: pd.DataFrame, view: View) -> Axis:
    key, plot = str(view.arrangement.x), view.plot
    axis = axis_of(view.labels, key, list(dict.fromkeys(table[key])), plot.xscale)
    if axis.logarithmic and any(end is not None and end <= 0 for end in plot.xlim or ()):
        axis = axis._replace(logarithmic=False, ticks={})
    return axis._replace(label=text.either(plot.xlabel, axis.label))


def _set_scale(axes: Axes, means: pd.Series, scale: str | None) -> None:
    if scale == "log" and (means > 0).any():
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], means[means > 0].min() / 3))
    elif axes.get_yscale() == "linear" and not (means < -1e-3 * means.abs().max()).any():
        axes.update_datalim([(0, 0)], updatex=False)
        if means.min() > 0.03 * means.max():  # or else a margin keeps the markers at zero whole
            axes.xaxis.sticky_edges.y.append(0)
        axes.autoscale_view(scalex=False)
