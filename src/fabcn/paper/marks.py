"""An experiment's figure and table, with the values that the paper quotes marked on them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.figures.labels import Labels
from fabcn.figures.render import Drawing, kind_of_figure
from fabcn.figures.sheet import Curve, Sheet
from fabcn.figures.style import Look, journal_style
from fabcn.paper.statements import PaperFigure, figures, is_comparable
from fabcn.study.dataset.reading import describe

NOTHING_QUOTED = PaperFigure(claims=[], swept=[], powers=[])
HOLLOW = {"linestyle": "", "markersize": 7, "markerfacecolor": "none", "markeredgewidth": 1.1}
LEGEND = {"power": "The paper's realisation", "region": "The paper's realisation, 20 dB"}
MOST_TOGETHER = 4  # values of a key in one pair of axes


def experiment_drawing(dataset: xr.Dataset, unsolved: str) -> Drawing:
    """The `figure` of any experiment. One of the paper's is marked, unless it was changed."""
    about = describe(dataset)
    original = figures().get(about.name, NOTHING_QUOTED)
    quoted = original if is_comparable(about.name, about.experiment) else NOTHING_QUOTED
    kind = kind_of_figure(about.figure)
    table = with_quotes(kind.tabulate(dataset, unsolved), about.figure, quoted)
    with journal_style():
        labels = Labels(dataset, unsolved)
        few = 1 < dataset.sizes.get(original.together, 0) <= MOST_TOGETHER
        if about.figure == "sweep" and few and len(labels.keys) > 1:
            sheet = kind.draw(table, labels, together=[original.together])
        else:
            sheet = kind.draw(table, labels)
        for curve in sheet.curves:
            _mark(sheet, curve, about.figure)
        return Drawing(table, kind.widen(table, labels), sheet.finish())


def with_quotes(table: pd.DataFrame, kind: str, quoted: PaperFigure) -> pd.DataFrame:
    """The table with the column `paper`, and a sweep's with `paper_note` too."""
    if kind == "power":
        return table.assign(paper=_quoted_powers(table, quoted))
    if kind not in ("sweep", "region", "convergence"):
        return table
    table = table.assign(paper=np.nan, paper_note="")
    for claim in quoted.claims:
        if claim.printed and claim.quantity == "throughput":
            here = _rows_at(table, {"scheme": claim.scheme, **claim.at})
            if not claim.over:
                table.loc[here, "paper"] = float(claim.printed)
            elif table.paper[here].isna().all():
                table.loc[here, "paper_note"] = f"{claim.printed}% over {claim.over}"
    if kind == "region":  # the paper shows one realisation
        paper = table.pop("paper").where(table["sample"] != "mean")
        table.insert(table.columns.get_loc("sample"), "paper", paper)
    if "outage" in table:  # last, for those who read the older columns by their position
        table["outage"] = table.pop("outage")
    return table if kind == "sweep" else table.drop(columns="paper_note")


def _quoted_powers(table: pd.DataFrame, quoted: PaperFigure) -> pd.Series:
    column = pd.Series(np.nan, table.index)
    for powers in quoted.powers:
        by_rank = dict(enumerate(powers.values, 1))
        column = column.mask(_rows_at(table, powers.at), table["rank"].map(by_rank))
    return column


def _rows_at(table: pd.DataFrame, point: Mapping[str, object]) -> pd.Series:
    """Where the table has these values; nowhere if it lacks one of the columns."""
    return (table.reindex(columns=list(point)).astype(object) == list(point.values())).all(axis=1)


def _mark(sheet: Sheet, curve: Curve, kind: str) -> None:
    axes, x, rows, look = curve
    if "paper" in rows and rows.paper.notna().any():
        y = rows.paper.to_numpy()
        if kind == "region":
            x, y = y * rows.share_1.to_numpy(), y * (1 - rows.share_1.to_numpy())
            look = look._replace(color="black", marker="o")
        elif kind == "convergence":  # the paper quotes the final value
            x, y = x[-1:], y[-1:]
        style = look.line(label=None, marker=look.marker or "o", **HOLLOW)
        axes.plot(x, y, clip_on=False, zorder=5, **style)
        sheet.explain(Look(LEGEND.get(kind, "Quoted in the paper"), "black", "o", ()), **HOLLOW)
    if "paper_note" in rows:
        for place, value, note in zip(curve.x, rows.throughput, rows.paper_note):
            if note:
                words = "Paper: +" + note.replace("half_duplex_bcd", "half duplex")
                arrow = {"arrowstyle": "->", "color": "0.3", "linewidth": 0.6}
                axes.annotate(
                    words, (place, value), (0.3, 0.7), textcoords="axes fraction", arrowprops=arrow
                )
