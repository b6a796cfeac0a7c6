"""An experiment's figure and table, with the values that the paper quotes marked on them."""

from collections.abc import Mapping
from importlib import import_module

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis.dimensions import whole
from fabcn.figures.labels import PANEL, Labels
from fabcn.figures.looks import Look, look
from fabcn.figures.render import Drawing
from fabcn.figures.sheet import Curve, Sheet
from fabcn.figures.theme import ink, journal_theme
from fabcn.paper.printed import PaperFigure, figures, is_comparable
from fabcn.study.dataset.reading import describe

NOTHING_QUOTED = PaperFigure(claims=[], swept=[], powers=[])
HOLLOW = {"linestyle": "", "markersize": 7, "markerfacecolor": "none", "markeredgewidth": 1.1}
LEGEND = {"power": "The paper's realisation", "region": "The paper's realisation, 20 dB"}
OPTIMA, PAPERS = ("optimal", "half_duplex_optimal"), ("bcd", "equal", "half_duplex_bcd")
# These come last, for those who read the older columns by their position.
NEWER_COLUMNS = "^(outage|objective_.*|gap_to_bound|unconverged_share|widest_gap)$"
MOST_TOGETHER = 4  # values of a key in one pair of axes


def experiment_drawing(dataset: xr.Dataset, unsolved: str) -> Drawing:
    """The `figure` of any experiment. One of the paper's is marked, unless it was changed."""
    dataset = whole(dataset)
    about = describe(dataset)
    original = figures().get(about.name, NOTHING_QUOTED)
    quoted = original if is_comparable(about.name, about.experiment) else NOTHING_QUOTED
    kind = import_module(f"fabcn.figures.presets.{about.figure}")
    table = with_quotes(kind.tabulate(dataset, unsolved), about.figure, quoted)
    for name in table.filter(regex=NEWER_COLUMNS):
        table[name] = table.pop(name)
    with journal_theme():
        labels = Labels(dataset, unsolved)
        few = 1 < dataset.sizes.get(original.together, 0) <= MOST_TOGETHER
        if about.figure == "sweep" and few and len(labels.keys) > 1:
            sheet = kind.draw(_in_two_panels(table), labels, together=(original.together,))
        else:
            sheet = kind.draw(table, labels)
        for curve in sheet.curves:
            _mark(sheet, curve, about.figure)
        return Drawing(table, kind.widen(table, labels), sheet.finish())


def _in_two_panels(table: pd.DataFrame) -> pd.DataFrame:
    """The optima apart from the other schemes, which leaves each panel few enough lines."""
    is_optimum = table.scheme.isin(OPTIMA)
    if is_optimum.all() or not is_optimum.any():
        return table
    others = "The paper's schemes" if set(table.scheme) <= {*PAPERS, *OPTIMA} else "Schemes"
    optima = "Best found" if table[is_optimum].unconverged.any() else "Certified optima"
    titles = is_optimum.map({False: f"(a) {others}", True: f"(b) {optima}"})
    return table.assign(**{PANEL: titles}).sort_values(PANEL, kind="stable")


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
    axes, x, rows, own = curve
    if "paper" in rows and rows.paper.notna().any():
        y = rows.paper.to_numpy()
        if kind == "region":
            x, y = y * rows.share_1.to_numpy(), y * (1 - rows.share_1.to_numpy())
            own = look(ink())
        elif kind == "convergence":  # the paper quotes the final value
            x, y = x[-1:], y[-1:]
        style: Look = own | HOLLOW | {"label": None, "marker": own["marker"] or "o"}
        axes.plot(x, y, clip_on=False, zorder=5, **style)
        sheet.explain(look(ink(), "o", label=LEGEND.get(kind, "Quoted in the paper")) | HOLLOW)
    if "paper_note" in rows:
        for place, value, note in zip(curve.x, rows.throughput, rows.paper_note):
            if note:
                words = "Paper: +" + note.replace("half_duplex_bcd", "half duplex")
                arrow = {"arrowstyle": "->", "color": ink(0.8), "linewidth": 0.6}
                axes.annotate(
                    words, (place, value), (0.08, 0.8), textcoords="axes fraction", arrowprops=arrow
                )
