"""A figure's numbers and an experiment's ranking, as HTML. Users' text is escaped."""

import math
from html import escape
from typing import Any

import pandas as pd

from fabcn.analysis.unconverged import COLUMNS, in_words

MOST_ROWS = 400
HEADINGS = {
    "low": "95% from",
    "high": "to",
    "optimality_gap": "gap, with an allocation",
    "gap_to_bound": "gap to the bound",
}
UNCONVERGED = (
    "<p><b>Some of these numbers rest on unconverged solves.</b> Their share of a row's "
    "realisations is {}.</p>"
)
NO_OPTIMUM = (
    "<p><b>The search for the optimum stayed open on some realisations.</b> There, the best "
    "allocation that any scheme found stands in for it. A scheme's true share lies between its "
    "share of the bound and its share of that best.</p>"
)
IN_BLOCKS = (
    "<p>Solving realisations in blocks is quicker than solving them one by one, so compare only "
    "times of the same kind.</p>"
)
RANKING = (
    "<h3>Ranking</h3><p>Over all grid points. A share is of the optimum of the same duplex mode, "
    "on the same realisations, with its paired 95% interval.</p>"
)


def numbers_html(table: pd.DataFrame) -> str:
    """Without the columns that say nothing. Units and names that never change stand above."""
    is_open = "unconverged_share" in table and table.unconverged_share.any()
    if not is_open:
        table = table.drop(columns=["gap_to_bound", *COLUMNS], errors="ignore")
    is_idle = table.isna().all() | (table.isin([0, ""]).all() & (table.dtypes != "float64"))
    of_all = () if "objective_unit" in table else ("metric", "unit")
    constant = [name for name in of_all if name in table and table[name].nunique() == 1]
    above = ", in ".join(filter(None, (str(table[name].dropna().iloc[0]) for name in constant)))
    shown = table.loc[:, ~is_idle].drop(columns=constant, errors="ignore")
    shown = shown.head(MOST_ROWS).rename(columns=HEADINGS)
    html = f"<p>Values: {escape(above)}</p>" if above else ""
    if is_open:
        html += UNCONVERGED.format(escape(in_words(table)))
    html += _table(shown.rename(columns=lambda name: str(name).replace("_", " ")))
    if len(table) > MOST_ROWS:
        html += f"<p>These are the first {MOST_ROWS} of {len(table):,} rows; the CSV has all.</p>"
    return html


def ranking_html(ranking: pd.DataFrame) -> str:
    settings = list(ranking.columns[2 : ranking.columns.get_loc("mean")])
    is_open = bool(ranking.open_optimum.any())
    rows = [
        {
            "Scheme": row["label"],
            "Name": row["scheme"],
            **{key: row[key] for key in settings},
            "Mean objective": f"{_text(row['mean'])} {row['unit']}",
            f"Share of the {'best known' if is_open else 'optimum'}": _share(row),
            "Share of the bound": _percent(row["share_of_bound"]),
            "Own model, not certified": row["model"],
            "No allocation": _percent(row["unsolved_share"]),
            "Unconverged": in_words(pd.DataFrame([row])),
            "Failed": row["failed"],
            "Time a solve": _time(row),
        }
        for row in ranking.to_dict("records")
    ]
    table = pd.DataFrame(rows)
    if not ranking.model.any():
        del table["Own model, not certified"]
    if not is_open:
        del table["Share of the bound"]
    if not ranking.unconverged_share.any():
        del table["Unconverged"]
    is_mixed = ranking.in_blocks.nunique() > 1
    return RANKING + NO_OPTIMUM * is_open + _table(table) + IN_BLOCKS * is_mixed


def _percent(share: float) -> str:
    return "" if math.isnan(share) else f"{share:.1%}"


def _time(row: dict[str, Any]) -> str:
    return f"{_text(1000 * row['run_time'], digits=2)} ms{', in blocks' * row['in_blocks']}"


def _share(row: dict[str, float]) -> str:
    share = _percent(row["share_of_optimum"])
    if math.isnan(row["low"]) or row["low"] == row["high"]:
        return share
    return f"{share} ({100 * row['low']:.1f} to {100 * row['high']:.1f})".replace("inf", "∞")


def _table(table: pd.DataFrame) -> str:
    head = "".join(f"<th>{escape(str(name))}</th>" for name in table.columns)
    rows = [
        "<tr>" + "".join(f"<td>{escape(_text(value))}</td>" for value in row) + "</tr>"
        for row in table.itertuples(index=False)
    ]
    body = "\n".join(rows)
    return f'<div class="numbers"><table><thead><tr>{head}</tr></thead>{body}</table></div>\n'


def _text(value: object, digits: int = 4) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    return f"{float(f'{value:.{digits}g}'):g}".replace("inf", "∞")
