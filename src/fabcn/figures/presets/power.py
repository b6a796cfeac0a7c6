"""The first device's powers: those of one realisation, beside the mean of the sorted ones."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fabcn.analysis import tables, unconverged, wide
from fabcn.analysis.dimensions import groups, without_repeats
from fabcn.analysis.statistics import percent
from fabcn.figures.labels import Labels
from fabcn.figures.looks import Look, series
from fabcn.figures.sheet import Sheet
from fabcn.figures.theme import PAGE, ink

RANKS_SHOWN = 8
HATCHES = ("", "/////", "\\\\\\\\\\", "....")

tabulate = tables.power


def widen(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """`x` is the subcarrier in one realisation's columns, and the rank in the mean's."""
    table = table.assign(x=table.subcarrier.fillna(table["rank"]))
    lines = ["scheme", *labels.keys, "sample"]
    return wide.widen(table, ["x"], lines, ["power_W", "low", "high"]).sort_values("x")


def draw(table: pd.DataFrame, labels: Labels) -> Sheet:
    sheet = Sheet(PAGE, 2.55)
    axes = sheet.figure.subplot_mosaic([["power", "mean"], ["gain", "mean"]], height_ratios=(2, 1))
    axes["gain"].sharex(axes["power"])
    dims = ["scheme", *labels.keys] if table.scheme.nunique() > 1 else labels.keys or ["scheme"]
    parts = groups(without_repeats(table, labels.keys), dims)
    for index, ((point, rows), look) in enumerate(zip(parts, series())):
        if dims == ["scheme"]:
            look = labels.look(str(point["scheme"]))
        one, means = rows[rows["sample"] != "mean"], rows[rows["rank"] <= RANKS_SHOWN]
        unsolved = percent(means.unsolved_share.iloc[0])
        look["label"] = f"{labels.title(point)} ({unsolved} unsolved)"
        _bars(axes["power"], one, look, index, len(parts))
        gain = one.backscatter_gain.where(one.backscatter_gain > 0)
        axes["gain"].plot(one.subcarrier, 10 * np.log10(gain), color=ink(), marker=".")
        sheet.bands(axes["mean"], [(look, means)], "rank", "power_W")
        sheet.explain(look)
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
    sheet.notes.append(
        f"(b): means over the solved ones of {labels.seeds} realisations, with 95% intervals."
    )
    sheet.notes += filter(None, [unconverged.note(table, labels.schemes)])
    return sheet


def _bars(axes: Axes, rows: pd.DataFrame, look: Look, index: int, count: int) -> None:
    width = 0.8 / count
    places = rows.subcarrier + (index + 0.5) * width - 0.4
    hatch = HATCHES[index % len(HATCHES)]
    axes.bar(places, rows.power_W, width, color=look["color"], hatch=hatch, ec=ink(0), lw=0)
    axes.axhline(rows.peak_power_W.iloc[0], **look).set(marker="", linewidth=0.7)
