"""Figures that the paper draws for one realisation, each beside the mean over all."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fabcn.figures.layout import Context, band, finish, groups, mark_paper
from fabcn.figures.style import PAGE, PAPER, Look, looks, series

RANKS_SHOWN = 8


def power(table: pd.DataFrame, context: Context) -> Figure:
    """Figure 3."""
    figure = Figure((PAGE, 2.9), layout="constrained")
    axes = figure.subplot_mosaic([["power", "mean"], ["gain", "mean"]], height_ratios=(2, 1))
    axes["gain"].sharex(axes["power"])
    parts, styles = groups(table, ["scheme", *context.keys]), looks(table.scheme)
    names = [(styles[point.pop("scheme")].label, context.title(point)) for point, _ in parts]
    labels = [", ".join(filter(None, name[len(styles) == 1 and bool(name[1]) :])) for name in names]
    for index, ((_, rows), look) in enumerate(zip(parts, series(labels))):
        one, means = rows[rows["sample"] != "mean"], rows[rows["rank"] <= RANKS_SHOWN]
        width = 0.8 / len(parts)
        place = one.subcarrier + (index + 0.5) * width - 0.4
        hatch = ("", "/////", "\\\\\\\\\\", "....")[index % 4]
        axes["power"].bar(
            place, one.power_W, width, color=look.color, hatch=hatch, edgecolor="white", linewidth=0
        )
        axes["power"].axhline(
            one.peak_power_W.iloc[0], **look.line(label=None, marker="", linewidth=0.7)
        )
        axes["gain"].plot(
            one.subcarrier,
            10 * np.log10(one.backscatter_gain.where(lambda g: g > 0)),
            color="0.2",
            marker=".",
        )
        label = f"{look.label} ({means.unsolved_share.iloc[0]:.0%} unsolved)"
        band(axes["mean"], means["rank"], means, "power_W", look._replace(label=label))
        mark_paper(axes["mean"], means["rank"], means.paper, look, "The paper's realisation")
    axes["power"].set(
        title=f"(a) One realisation ({table['sample'].iloc[0]}); lines mark the peak power",
        ylabel="Power $P_k$ (W)",
    )
    axes["power"].tick_params(labelbottom=False)
    axes["gain"].set(xlabel="Subcarrier $k$", ylabel="$|F_k G_k|^2$ (dB)")
    axes["mean"].set(
        title="(b) Mean of the sorted powers",
        xlabel="Subcarrier, in order of power",
        ylabel="Power (W)",
        ylim=(0, None),
    )
    for name in ("gain", "mean"):
        axes[name].locator_params("x", integer=True)
    return finish(
        figure,
        f"(b): means over the solved ones of {context.seeds} realisations, with 95% intervals.",
        table,
    )


def region(table: pd.DataFrame, context: Context) -> Figure:
    """Figure 4."""
    figure = Figure((PAGE, 3.5), layout="constrained")
    one, mean = figure.subplots(1, 2, sharex=True, sharey=True)
    parts = groups(
        table.sort_values("share_1", kind="stable"),
        [key for key in context.keys if key != "profile"],
    )
    styles = looks(table.scheme)
    for (point, rows), look in zip(parts, series(context.title(point) for point, _ in parts)):
        for (scheme, sample), own in rows.groupby(["scheme", "sample"], sort=False):
            boundary = look._replace(label="", dashes=styles[scheme].dashes)
            _boundary(mean if sample == "mean" else one, own, boundary)
        if point:
            one.plot([], [], **look.line(linestyle="-"))
    for scheme, look in styles.items():
        unsolved = table[table.scheme == scheme].unsolved_share.mean()
        one.plot(
            [],
            [],
            **look.line(color="0.15", marker="", label=f"{look.label} ({unsolved:.0%} unsolved)"),
        )
    one.plot([], [], "*", color="0.15", markersize=7, label="Max-min point")
    ends = table.paper * table.share_1, table.paper * (1 - table.share_1)
    mark_paper(one, *ends, PAPER, "The paper's realisation, 20 dB")
    for axes, title in (
        (one, f"(a) One realisation ({table['sample'].iloc[0]})"),
        (mean, "(b) Mean"),
    ):
        axes.set(title=title, xlabel=f"Throughput of device 1 ({context.rate_unit})")
    one.set(ylabel=f"Throughput of device 2 ({context.rate_unit})", xlim=(0, None), ylim=(0, None))
    return finish(figure, f"(b): {context.method}", table)


def _boundary(axes: Axes, rows: pd.DataFrame, look: Look) -> None:
    """The points psi R; each interval of R lies along its ray."""
    fill = "none" if look.dashes else "full"
    axes.plot(rows.rate_1, rows.rate_2, clip_on=False, **look.line(fillstyle=fill))
    rays = np.array([rows.share_1, 1 - rows.share_1])
    if rows.low.notna().all():
        outline = np.hstack([rays * rows.low.values, (rays * rows.high.values)[:, ::-1]])
        axes.fill(*outline, color=look.color, alpha=0.12, linewidth=0)
    fair = rows[rows.share_1 == 0.5]
    axes.plot(
        fair.rate_1,
        fair.rate_2,
        "*",
        color=look.color,
        markersize=9,
        markeredgecolor="0.15",
        markeredgewidth=0.4,
    )
