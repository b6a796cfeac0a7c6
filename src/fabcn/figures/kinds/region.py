"""The throughput region of two devices: for one realisation, and on average."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fabcn.analysis import tables, wide
from fabcn.analysis.dimensions import groups
from fabcn.analysis.statistics import percent
from fabcn.figures.labels import Labels
from fabcn.figures.sheet import Curve, Sheet
from fabcn.figures.style import INK, PAGE, Look, series

tabulate = tables.region


def widen(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    lines = ["scheme", *(key for key in labels.keys if key != "profile"), "sample"]
    columns = wide.widen(table, ["share_1"], lines, ["throughput", "rate_1", "rate_2"])
    return columns.sort_values("share_1")


def draw(table: pd.DataFrame, labels: Labels) -> Sheet:
    sheet = Sheet(PAGE, 3.0)
    one, mean = sheet.figure.subplots(1, 2, sharex=True, sharey=True)
    keys = [key for key in labels.keys if key != "profile"]
    parts = groups(table.sort_values("share_1", kind="stable"), keys)
    schemes = labels.looks(table.scheme)
    for (point, rows), look in zip(parts, series(labels.title(point) for point, _ in parts)):
        for (scheme, sample), own in rows.groupby(["scheme", "sample"], sort=False):
            axes = mean if sample == "mean" else one
            boundary = look._replace(dashes=schemes[scheme].dashes)
            _boundary(axes, own, boundary)
            sheet.curves.append(Curve(axes, own.rate_1.to_numpy(), own, boundary))
        if point:
            sheet.explain(look._replace(dashes=()))
    for scheme, look in schemes.items():
        unsolved = percent(table[table.scheme == scheme].unsolved_share.mean())
        sheet.explain(Look(f"{look.label} ({unsolved} unsolved)", INK, "", look.dashes))
    sheet.explain(Look("Max-min point", INK, "*", ()), linestyle="", markersize=7)

    xlabel, ylabel = (f"Throughput of device {device} ({labels.rate_unit})" for device in (1, 2))
    one.set(title=f"(a) One realisation ({table['sample'].iloc[0]})", xlabel=xlabel, ylabel=ylabel)
    mean.set(title="(b) Mean", xlabel=xlabel, xlim=(0, None), ylim=(0, None))
    sheet.notes.append(f"(b): {labels.method()}")
    sheet.note_failures(table, labels)
    return sheet


def _boundary(axes: Axes, rows: pd.DataFrame, look: Look) -> None:
    """The points psi R; each interval of R lies along its ray."""
    fill = "none" if look.dashes else "full"
    axes.plot(rows.rate_1, rows.rate_2, clip_on=False, **look.line(fillstyle=fill))
    rays = np.array([rows.share_1, 1 - rows.share_1])
    if rows.low.notna().all():
        outline = np.hstack([rays * rows.low.values, (rays * rows.high.values)[:, ::-1]])
        axes.fill(*outline, color=look.color, alpha=0.12, linewidth=0)
    fair = rows[rows.share_1 == 0.5]
    axes.plot(fair.rate_1, fair.rate_2, "*", color=look.color, markersize=9, mec=INK, mew=0.4)
