"""What a simulated waveform measures, against the formulas."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fabcn.analysis import signal_check, wide
from fabcn.analysis.statistics import percent
from fabcn.figures.labels import Labels
from fabcn.figures.looks import Look, series
from fabcn.figures.sheet import Sheet
from fabcn.figures.theme import PAGE, ink

TITLES = {
    "device_snr": "(a) Device SNR (dB)",
    "legacy_sinr": "(b) Legacy SINR (dB)",
    "energy": "(c) Harvested energy (µJ)",
}
COMBINERS = ("MRC", "(6), optimised powers", "(6), equal powers")
BY_PREFIX = {"device_snr_by_prefix": "Device SNR", "legacy_sinr_by_prefix": "Legacy SINR"}

tabulate = signal_check.waveform


def widen(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    return wide.widen(table, [], ["quantity"], ["measured", "formula", "prefix"])


def draw(table: pd.DataFrame, labels: Labels) -> Sheet:
    sheet = Sheet(PAGE, 4.5)
    *agreement, prefix = sheet.figure.subplots(2, 2).ravel()
    best, optimised, equal = (look | {"label": name} for name, look in zip(COMBINERS, series()))
    for axes, (quantity, title) in zip(agreement, TITLES.items()):
        rows = table[table.quantity == quantity]
        _scatter(axes, rows, best)
        ends = _shown(rows, "formula").agg(["min", "max"])
        axes.plot(ends, ends, color=ink(0.8), linewidth=0.6, zorder=0)
        worst = f"{rows.deviation.abs().max():.1f} standard errors"
        if quantity == "energy":  # which has no Monte Carlo error
            worst = f"{(rows.measured / rows.formula - 1).abs().max():.0e}, relative"
        title += f"; largest deviation {worst}" if len(rows) else ""
        axes.set(title=title, xlabel="Formula", ylabel="Measured")
    printed = table[table.quantity == "printed_combiner_snr"]
    for even, rows in printed.groupby(printed.scheme.astype(str).str.startswith("equal")):
        _scatter(agreement[0], rows, equal if even else optimised)
    agreement[0].legend()

    for (quantity, name), look in zip(BY_PREFIX.items(), series()):
        loss = signal_check.prefix_loss(table, quantity)
        sheet.bands(prefix, [(look | {"label": name}, loss)], "prefix", "loss_db")
    prefix.legend()
    prefix.set(
        title="(d) Loss with a short prefix (mean, 95% interval)",
        xlabel="Cyclic prefix (samples)",
        ylabel="Loss (dB)",
    )
    unsolved = percent(table.unsolved_share.max()) if len(table) else "all"
    sheet.notes.append(
        f"{labels.seeds} realisations, {unsolved} of the solves without an allocation. "
        "(6) is the paper's printed combiner."
    )
    return sheet


def _scatter(axes: Axes, rows: pd.DataFrame, look: Look) -> None:
    style: Look = look | {"linestyle": "", "markersize": 3.7, "mec": ink(0), "mew": 0.3}
    axes.plot(_shown(rows, "formula"), _shown(rows, "measured"), **style)


def _shown(rows: pd.DataFrame, column: str) -> pd.Series:
    values = rows[column]
    if (rows.quantity == "energy").all():
        return 1e6 * values
    return 10 * np.log10(values.where(values > 0))
