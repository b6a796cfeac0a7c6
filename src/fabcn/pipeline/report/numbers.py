"""A figure's numbers and an experiment's ranking, as HTML. Users' text is escaped."""

import math
from html import escape

import pandas as pd

MOST_ROWS = 400
HEADINGS = {"low": "95% from", "high": "to", "optimality_gap": "gap, where solved"}
RANKING = (
    "<h3>Ranking</h3><p>Over all grid points. A share is of the optimum of the same duplex mode, "
    "on the same realisations, with its paired 95% interval.</p>"
)


def numbers_html(table: pd.DataFrame) -> str:
    """Without the columns that say nothing. Units and names that never change stand above."""
    is_idle = table.isna().all() | (table.isin([0, ""]).all() & (table.dtypes != "float64"))
    of_all = () if "objective_unit" in table else ("metric", "unit")
    constant = [name for name in of_all if name in table and table[name].nunique() == 1]
    above = ", in ".join(filter(None, (str(table[name].dropna().iloc[0]) for name in constant)))
    shown = table.loc[:, ~is_idle].drop(columns=constant, errors="ignore")
    shown = shown.head(MOST_ROWS).rename(columns=HEADINGS)
    html = f"<p>Values: {escape(above)}</p>" if above else ""
    html += _table(shown.rename(columns=lambda name: str(name).replace("_", " ")))
    if len(table) > MOST_ROWS:
        html += f"<p>These are the first {MOST_ROWS} of {len(table):,} rows; the CSV has all.</p>"
    return html


def ranking_html(ranking: pd.DataFrame) -> str:
    settings = list(ranking.columns[2 : ranking.columns.get_loc("mean")])
    rows = [
        {
            "Scheme": row["label"],
            "Name": row["scheme"],
            **{key: row[key] for key in settings},
            "Mean objective": f"{_text(row['mean'])} {row['unit']}",
            "Share of the optimum": _share(row),
            "No allocation": f"{row['unsolved_share']:.1%}",
            "Failed": row["failed"],
            "Time a solve": f"{_text(1000 * row['run_time'], digits=2)} ms",
        }
        for row in ranking.to_dict("records")
    ]
    return RANKING + _table(pd.DataFrame(rows))


def _share(row: dict[str, float]) -> str:
    if math.isnan(share := row["share_of_optimum"]):
        return ""
    if math.isnan(row["low"]) or row["low"] == row["high"]:
        return f"{share:.1%}"
    return f"{share:.1%} ({100 * row['low']:.1f} to {100 * row['high']:.1f})"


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
    return f"{float(f'{value:.{digits}g}'):g}" if isinstance(value, float) else str(value)
