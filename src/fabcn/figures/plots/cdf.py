"""The distribution of a metric over the realisations."""

import pandas as pd

from fabcn.analysis import summarise, wide
from fabcn.figures import text
from fabcn.figures.plots.view import Lines, View, lay_out, scales
from fabcn.figures.sheet import Sheet, share_y
from fabcn.figures.theme import NORMAL

HEIGHT = 1.9  # inches

tabulate = summarise.distribution


def widen(table: pd.DataFrame, view: View) -> pd.DataFrame:
    return wide.widen(table, [], view.series, ["value", "cumulative", "low", "high"])


def draw(table: pd.DataFrame, view: View) -> Sheet:
    plot, lines, seeds = view.plot, Lines(table, view), view.labels.seeds
    sheet, panels = lay_out(table, view, [HEIGHT], lines.crowded)
    for label, unit, own in scales(panels, view, "value"):
        first = own[0].stack[0]
        for _, rows, (axes,), inches in own:
            if axes is not first and not view.axes:
                axes.sharex(first)
            rows = rows.assign(value=unit.factor * rows.value)
            for turn, (look, steps) in enumerate(lines.of(rows)):
                if steps.value.isna().all():
                    continue
                line = sheet.steps(axes, steps, look, turn)
                if lines.shade:
                    band = axes.fill_between(steps.value, steps.low, steps.high, step="post", lw=0)
                    sheet.shade(band, line, lines.shade / 2)
            axes.set_xlabel(text.wrap(text.either(plot.xlabel, label), inches, NORMAL))
            axes.set_ylabel("")
        for panel in own:
            if plot.xscale == "log" and any((other.rows.value > 0).any() for other in own):
                panel.stack[0].set_xscale("log")

    ylabel = text.wrap(text.either(plot.ylabel, "Share at or below"), HEIGHT, NORMAL)
    share_y([panel.stack[0] for panel in panels], ylabel)
    shares = (
        (0.5 / view.labels.dataset.sizes["seed"], 1.05) if plot.yscale == "log" else (-0.02, 1.02)
    )
    for panel in panels:
        panel.stack[0].set(yscale=plot.yscale or "linear", ylim=shares)
        panel.stack[0].set(**plot.limits)
    lines.explain(sheet)
    intervals = ", with pointwise 95% intervals" if plot.bands else ""
    method = f"{seeds} realisations{intervals}. {view.labels.counting(view.measured)}"
    sheet.notes[:0] = [method, *([lines.unsolved(table)] if table.unsolved_share.any() else [])]
    return sheet
