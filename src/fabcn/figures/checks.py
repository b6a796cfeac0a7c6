"""Tests of the paper: its algorithm against the optimum, its formulas against a waveform."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fabcn.figures.layout import Context, finish, groups
from fabcn.figures.style import PAGE, looks, series

AGREEMENT = {
    "device_snr": ("(a) Device SNR (dB)", "MRC"),
    "legacy_sinr": ("(b) Legacy SINR (dB)", None),
    "energy": ("(c) Harvested energy (µJ)", None),
}


def gap(table: pd.DataFrame, context: Context) -> Figure:
    """For each scheme, the distribution of its share of the optimum; and how often it has none."""
    styles = looks(table.scheme)
    figure = Figure((PAGE, 2.7), layout="constrained")
    *curves, bars = figure.subplots(1, len(styles) + 1)
    points = [point for point, _ in groups(table, context.keys)]
    lines = series(context.title(point) or "All realisations" for point in points)
    for place, ((scheme, style), axes) in enumerate(zip(styles.items(), curves)):
        for index, ((_, rows), look) in enumerate(
            zip(groups(table[table.scheme == scheme], context.keys), lines)
        ):
            own = rows[rows.statistic == "share_of_optimum"]
            axes.step(
                100 * own.value, 100 * own.cumulative, where="post", **look.line(markevery=0.15)
            )
            missed, width = rows[rows.statistic == "no_allocation"], 0.8 / len(lines)
            x = place + (index + 0.5) * width - 0.4
            bars.vlines(x, 100 * missed.low, 100 * missed.high, color=look.color)
            bars.plot(x, 100 * missed.value, **look.line(linestyle="", markersize=5, label=None))
        axes.set(
            title=style.label,
            xlabel="Share of its optimum reached (%)",
            ylabel="Realisations at or below (%)",
            xlim=(0, 102),
            ylim=(0, 101),
        )
    bars.set_xticks(range(len(styles)), [style.label for style in styles.values()])
    bars.set(
        title="Feasible, but no allocation",
        ylabel="Feasible realisations (%)",
        ylim=(0, None),
        xlim=(-0.5, len(styles) - 0.5),
    )
    note = (
        f"{context.seeds} realisations. The distributions cover those with an allocation. "
        "Bars are 95% intervals."
    )
    return finish(figure, note, table)


def waveform(table: pd.DataFrame, context: Context) -> Figure:
    figure = Figure((PAGE, 4.7), layout="constrained")
    *agreement, prefix = figure.subplots(2, 2).ravel()
    first, *others = series([""] * 3)
    for axes, (quantity, (title, label)) in zip(agreement, AGREEMENT.items()):
        rows = table[table.quantity == quantity]
        _scatter(axes, rows, label=label, color=first.color, marker=first.marker)
        ends = _shown(rows, "formula").agg(["min", "max"])
        axes.plot(ends, ends, color="0.3", linewidth=0.6, zorder=0)
        worst = f"{rows.deviation.abs().max():.1f} standard errors"
        if quantity == "energy":  # which has no Monte Carlo error
            worst = f"{(rows.measured / rows.formula - 1).abs().max():.0e}, relative"
        axes.set(title=f"{title}; largest deviation {worst}", xlabel="Formula", ylabel="Measured")
    printed = table[table.quantity == "printed_combiner_snr"]
    for (even, rows), look in zip(printed.groupby(printed.scheme.str.startswith("equal")), others):
        label = f"(6), {'equal' if even else 'optimised'} powers"
        _scatter(agreement[0], rows, label=label, color=look.color, marker=look.marker)

    short = table[table.quantity.str.endswith("_by_prefix")]
    for (_, rows), look in zip(short.groupby("quantity"), series(["Device SNR", "Legacy SINR"])):
        loss = _shown(rows, "formula") - _shown(rows, "measured")
        loss = (
            loss.groupby([rows.prefix, rows.seed]).mean().droplevel("seed")
        )  # seeds are independent
        sns.lineplot(x=loss.index, y=loss.values, errorbar=("se", 1.96), ax=prefix, **look.line())
    prefix.set(
        title="(d) Loss with a short prefix (mean, 95% interval)",
        xlabel="Cyclic prefix (samples)",
        ylabel="Loss (dB)",
    )
    note = (
        f"{context.seeds} realisations, "
        f"{table.unsolved_share.max():.0%} of the solves without an allocation. "
        "(6) is the paper's printed combiner."
    )
    return finish(figure, note, table)


def _scatter(axes: Axes, rows: pd.DataFrame, **style: object) -> None:
    sns.scatterplot(
        x=_shown(rows, "formula"), y=_shown(rows, "measured"), s=12, linewidth=0.3, ax=axes, **style
    )


def _shown(rows: pd.DataFrame, column: str) -> pd.Series:
    values = rows[column].astype(float)
    return (
        1e6 * values
        if (rows.quantity == "energy").all()
        else 10 * np.log10(values.where(values > 0))
    )
