"""The throughput region of two devices: for one realisation, and on average."""

from collections import defaultdict

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fabcn.analysis import tables, wide
from fabcn.analysis.dimensions import groups
from fabcn.analysis.statistics import percent
from fabcn.figures.labels import Labels
from fabcn.figures.looks import look, series
from fabcn.figures.prefixes import prefixed
from fabcn.figures.sheet import Curve, Parts, Sheet
from fabcn.figures.theme import PAGE, ink

tabulate = tables.region


def widen(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    lines = ["scheme", *(key for key in labels.keys if key != "profile"), "sample"]
    columns = wide.widen(table, ["share_1"], lines, ["throughput", "rate_1", "rate_2"])
    return columns.sort_values("share_1")


def draw(table: pd.DataFrame, labels: Labels) -> Sheet:
    sheet = Sheet(PAGE, 3.0)
    one, mean = sheet.figure.subplots(1, 2, sharex=True, sharey=True)
    unit = prefixed(labels.rate_unit, table.throughput)
    table = table.assign(**unit.factor * table[["rate_1", "rate_2", "low", "high"]])
    keys = [key for key in labels.keys if key != "profile"]
    dashes = {scheme: labels.look(scheme)["linestyle"] for scheme in table.scheme}
    parts = groups(table.sort_values("share_1", kind="stable"), keys)
    boundaries = defaultdict(list)
    for (point, rows), own in zip(parts, series()):
        for (scheme, sample), points in rows.groupby(["scheme", "sample"], sort=False):
            boundary = own | {"linestyle": dashes[scheme]} if point else labels.look(scheme)
            boundaries[mean if sample == "mean" else one].append((boundary, points))
        if point:
            key = own | {"label": labels.title(point), "linestyle": "-"}
            sheet.explain(key, by=("color", "marker"))
    for axes, drawn in boundaries.items():
        _boundaries(sheet, axes, drawn)
    for scheme, pattern in dashes.items():
        unsolved = percent(table[table.scheme == scheme].unsolved_share.mean())
        key = look(ink(), "", pattern) if keys else labels.look(scheme)
        label = f"{labels.schemes[scheme]} ({unsolved} unsolved)"
        sheet.explain(key | {"label": label}, by=("linestyle",))
    sheet.explain(look(ink(), "*", "", "Max-min point") | {"markersize": 7})

    xlabel, ylabel = (unit.after(f"Throughput of device {device}") for device in (1, 2))
    one.set(title=f"(a) One realisation ({table['sample'].iloc[0]})", xlabel=xlabel, ylabel=ylabel)
    mean.set(title="(b) Mean", xlabel=xlabel, xlim=(0, None), ylim=(0, None))
    sheet.notes += [f"(b): {labels.method({'': labels.measure()})}", *labels.cautions(table)]
    return sheet


def _boundaries(sheet: Sheet, axes: Axes, parts: Parts) -> None:
    """The points psi R; each interval of R lies along its ray."""
    for line, (own, rows) in zip(sheet.lines(axes, parts, "rate_1", "rate_2"), parts):
        line.set(fillstyle="full" if own["linestyle"] == "-" else "none", clip_on=False)
        rays = np.array([rows.share_1, 1 - rows.share_1])
        if rows.low.notna().all():
            outline = np.hstack([rays * rows.low.values, (rays * rows.high.values)[:, ::-1]])
            sheet.shade(axes.fill(*outline, linewidth=0)[0], line, 0.12)
        fair = rows[rows.share_1 == 0.5]
        axes.plot(fair.rate_1, fair.rate_2, "*", color=own["color"], ms=9, mec=ink(), mew=0.4)
        sheet.curves.append(Curve(axes, rows.rate_1.to_numpy(), rows, own))
