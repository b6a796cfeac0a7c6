"""Figures of means against one key: a sweep, the gains, and convergence."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fabcn.figures.layout import (
    Context,
    band,
    finish,
    groups,
    label_left,
    main_key,
    mark_paper,
    panel_grid,
    set_x_axis,
)
from fabcn.figures.style import LOOKS, Look, looks

BASELINES = {"half_duplex": "Gain over half duplex", "equal": "Gain over equal allocation"}
PAIRS = {
    "optimal": Look(
        "Like for like: optimum over optimum, or over equal at full power", "0.15", "D", ()
    ),
    "bcd": LOOKS["bcd"]._replace(label="As the paper compares them", dashes=(4, 1.5)),
}


def sweep(table: pd.DataFrame, context: Context) -> Figure:
    """Figures 5 to 7, and any new experiment. The strip below shows the unsolved share."""
    key = main_key(table, context.keys)
    parts = groups(table, [other for other in context.keys if other != key])
    figure, panels = panel_grid(len(parts), (1.75, 0.5))
    styles = looks(table.scheme)
    for (point, rows), (main, strip) in zip(parts, panels):
        rows = _draw(rows, "throughput", key, main, strip, styles, context)
        main.set_title(context.title(point))
        label_left([main, strip], context.throughput_label, "Unsolved\n(%)")
        for scheme, own in rows.groupby("scheme", sort=False):
            mark_paper(main, own.x, own.paper, styles[scheme])
        for row in rows[rows.paper_note != ""].itertuples():
            note = "Paper: " + row.paper_note.replace("half_duplex_bcd", "half duplex")
            main.annotate(
                note,
                (row.x, row.throughput),
                (0.03, 0.9),
                textcoords="axes fraction",
                fontsize=7,
                arrowprops={"arrowstyle": "->", "color": "0.3", "linewidth": 0.6},
            )
    panels[0][0].set_ylim(bottom=0)
    return finish(figure, context.method, table, len(parts))


def gains(table: pd.DataFrame, context: Context) -> Figure:
    key = main_key(table, context.keys)
    table = table.assign(baseline=table.over.str.extract(f"({'|'.join(BASELINES)})")[0])
    parts = groups(table, [*(other for other in context.keys if other != key), "baseline"])
    figure, panels = panel_grid(len(parts), (1.75, 0.5))
    for (point, rows), (main, strip) in zip(parts, panels):
        _draw(rows, "gain_percent", key, main, strip, PAIRS, context)
        main.set_title(
            ", ".join(filter(None, [BASELINES[point.pop("baseline")], context.title(point)]))
        )
        label_left([main, strip], "Gain in mean throughput (%)", "Either\nunsolved (%)")
    panels[0][0].set_ylim(bottom=min(0, panels[0][0].get_ylim()[0]))
    return finish(figure, context.method, table, len(parts))


def convergence(table: pd.DataFrame, context: Context) -> Figure:
    """Figure 8."""
    parts = groups(table, context.keys)
    figure, panels = panel_grid(len(parts), (1.9,))
    styles = looks(table.scheme)
    for (point, rows), (axes,) in zip(parts, panels):
        for scheme, own in rows.groupby("scheme", sort=False):
            band(axes, own.iteration, own, "throughput", styles[scheme])
            mark_paper(axes, own.iteration.tail(1), own.paper.tail(1), styles[scheme])
        shares = rows.groupby("scheme", sort=False).unsolved_share.first()
        unsolved = "\n".join(
            f"{styles[name].label}: {share:.0%} unsolved" for name, share in shares.items()
        )
        axes.text(0.97, 0.04, unsolved, transform=axes.transAxes, ha="right", fontsize=7)
        axes.set(title=context.title(point), xlabel="Iteration")
        axes.locator_params("x", integer=True)
        label_left([axes], context.throughput_label)
    panels[0][0].set_ylim(bottom=0)
    return finish(figure, context.method, table, len(parts))


def _draw(
    rows: pd.DataFrame,
    column: str,
    key: str | None,
    main: Axes,
    strip: Axes,
    styles: dict[str, Look],
    context: Context,
) -> pd.DataFrame:
    """A line for each scheme; without a swept key, a point. Return the rows with their `x`."""
    if key:
        rows = rows.assign(
            x=rows[key].map(set_x_axis(strip, context, key, list(rows[key].unique())))
        )
    else:
        rows = rows.assign(x=range(len(rows)))
        strip.set(xticks=[], xlabel="Scheme", xlim=(-0.5, len(rows) - 0.5))
    for scheme, own in rows.groupby("scheme", sort=False):
        band(main, own.x, own, column, styles[scheme])
        marker = styles[scheme].marker or ("_" if len(own) == 1 else "")
        strip.plot(
            own.x,
            100 * own.unsolved_share,
            **styles[scheme].line(marker=marker, markersize=2.2, linewidth=0.8),
        )
    strip.set(ylim=(-6, 106), yticks=[0, 50, 100])
    return rows
