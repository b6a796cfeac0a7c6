"""Means against one dimension. The strip below each panel gives the unsolved share."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fabcn.analysis import summarise, wide
from fabcn.figures import text
from fabcn.figures.axis import Axis, axis_of
from fabcn.figures.looks import Look, as_point
from fabcn.figures.plots.view import Lines, View, lay_out, scales
from fabcn.figures.sheet import Sheet, share_y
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
                for index, (look, line) in enumerate(drawn):
                    line = line.assign(x=line.x + step * (index - (len(drawn) - 1) / 2))
                    _draw_line(sheet, panel.stack, line, look, lines.shade)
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


def _draw_line(
    sheet: Sheet, stack: list[Axes], rows: pd.DataFrame, look: Look, shade: float
) -> None:
    """The columns `mean`, `low`, `high` and `unsolved_share` against `x`."""
    main, *strips = stack
    joined, apart = rows[~rows.apart].sort_values("x"), rows[rows.apart]
    if len(joined) == 1:
        joined, apart = rows[:0], rows
    if len(joined):
        sheet.band(main, joined.x, joined, "mean", look, shade)
    if len(apart):
        sheet.bars(main, apart.x, apart, "mean", look)
    for strip in strips:
        thin = {"markersize": 2.2, "linewidth": 0.8}
        small = as_point(look) | {"markersize": 3 if look["marker"] else 6, "markevery": 1}
        for part, changes in ((joined, thin), (apart, small)):
            if len(part):
                sheet.line(strip, part.x, 100 * part.unsolved_share, look, **changes)
        strip.set(ylim=(-6, 106), yticks=[0, 50, 100])


def _axis(table: pd.DataFrame, view: View) -> Axis:
    key, plot = str(view.arrangement.x), view.plot
    axis = axis_of(view.labels, key, list(dict.fromkeys(table[key])), plot.xscale)
    return axis._replace(label=text.either(plot.xlabel, axis.label))


def _set_scale(axes: Axes, means: pd.Series, scale: str | None) -> None:
    if scale == "log" and (means > 0).any():
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], means[means > 0].min() / 3))
    elif axes.get_yscale() == "linear" and not (means < -1e-3 * means.abs().max()).any():
        axes.update_datalim([(0, 0)], updatex=False)
        if means.min() > 0.03 * means.max():  # or else a margin keeps the markers at zero whole
            axes.patch.sticky_edges.y.append(0)
        axes.autoscale_view(scalex=False)
