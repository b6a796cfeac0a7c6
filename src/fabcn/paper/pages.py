"""The claims and the sensitivity study as Markdown."""

import re
from collections.abc import Iterable
from textwrap import indent

import pandas as pd

from fabcn.analysis.statistics import percent
from fabcn.paper.variants import MORE_ENERGY
from fabcn.paper.verdicts import FAILS, HOLDS, NOT_RUN, OPEN, RULES

PLURALS = {HOLDS: "hold", FAILS: "do not hold", OPEN: "are inconclusive", NOT_RUN: "were not run"}
SINGULARS = {HOLDS: HOLDS, FAILS: FAILS, OPEN: "is inconclusive", NOT_RUN: "was not run"}


def claims_page(table: pd.DataFrame, unsolved: str) -> str:
    treatment = "counts as zero in" if unsolved == "zero" else "is left out of"
    parts = [
        "# What holds of the paper",
        tally(table),
        "The paper leaves several conventions open, so a number that does not hold here may well "
        "hold under its authors' choices. It labels its rates bps/Hz; ours carry their true unit. "
        f"A realisation without an allocation {treatment} a mean throughput; "
        "the last column gives their share, for the scheme with most.",
    ]
    for experiment, rows in table.groupby("experiment", sort=False):
        parts += [
            f"## {experiment}",
            *_settings(rows),
            markdown(readable(rows).drop(columns="Figure")),
        ]
    parts += ["## Rules", "\n".join(f"- **{name}**: {rule}" for name, rule in RULES.items())]
    return "\n\n".join(parts) + "\n"


def claims_section(table: pd.DataFrame) -> str:
    """The same in reStructuredText, for the report's front page."""
    rows = indent(
        readable(table).drop(columns="Basis").to_csv(index=False, lineterminator="\n"), "   "
    )
    return "\n\n".join(
        [tally(table), *_settings(table), ".. csv-table::\n   :header-rows: 1", rows]
    )


def sensitivity_page(table: pd.DataFrame) -> str:
    cells = table.assign(
        Claim=_figure(table) + ": " + table.claim,
        cell=[f"{_interval(row)}: **{row.verdict}**" for _, row in table.iterrows()],
    )
    wide = cells.set_index(["Claim", "paper", "variant"]).cell.unstack(sort=False)
    counts = [f"- `{name}`: {tally(rows)}" for name, rows in table.groupby("variant", sort=False)]
    parts = [
        "# How the verdicts move with the open conventions",
        "Each column changes one setting. A cell has our value, its 95% interval and the verdict, "
        "by the rules of claims.md.",
        f"`{MORE_ENERGY}` raises every stated E_min. It was the best of 13 tries to fit Figures 6 "
        "to 8, found after the fact, and is no knowledge of what the authors did.",
        *_settings(table[table.variant == table.variant.iloc[0]]),
        markdown(wide.reset_index().rename(columns={"paper": "Paper"})),
        "\n".join(counts),
    ]
    return "\n\n".join(parts) + "\n"


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The claims table as text, for people."""
    rows = [row for _, row in table.iterrows()]
    return pd.DataFrame(
        {
            "Figure": _figure(table),
            "Claim": table.claim,
            "Paper": table.paper,
            "Ours (95% interval)": list(map(_interval, rows)),
            "Verdict": "**" + table.verdict + "**",
            "Basis": table.rule + ": " + table.detail,
            "Unsolved": list(map(_unsolved, rows)),
        }
    )


def tally(table: pd.DataFrame) -> str:
    parts = []
    for verdict, plural in PLURALS.items():
        if count := (table.verdict == verdict).sum():
            parts.append(f"{count} {SINGULARS[verdict] if count == 1 else plural}")
    return f"Of {len(table)} statements: {', '.join(parts)}."


def markdown(table: pd.DataFrame) -> str:
    def line(cells: Iterable[object]) -> str:
        return "| " + " | ".join(map(str, cells)) + " |"

    return "\n".join([line(table.columns), "|---" * table.shape[1] + "|", *map(line, table.values)])


def _settings(table: pd.DataFrame) -> list[str]:
    """A paragraph for each set of experiments with the same seeds and the same changed settings."""
    paragraphs = []
    ran = table[table.seeds > 0]
    for (seeds, changed), rows in ran.groupby(["seeds", "departures"], sort=False):
        settings = "at the default settings"
        if changed:
            settings = f"**with changed settings:** {_as_text(changed)}"
        paragraphs.append(f"{', '.join(_figure(rows).unique())}: {seeds} realisations, {settings}.")
    return paragraphs


def _as_text(words: str) -> str:
    """Escape what Markdown or reStructuredText would act on, as in a user's file name."""
    markup = r"[\\`*<>|&$~]|_(?![^\W_])|(?<![^\W_])_|(?<=\])[(\[]"
    return re.sub(markup, r"\\\g<0>", " ".join(words.split()))


def _figure(table: pd.DataFrame) -> pd.Series:
    return table.experiment.str.replace(r"fig(\d+).*", r"Fig. \1", regex=True)


def _interval(row: pd.Series) -> str:
    if pd.isna(row.ours):
        return "none"
    interval = "" if pd.isna(row.low) else f" ({row.low:.3g} to {row.high:.3g})"
    return f"{row.ours:.3g}{interval} {row.unit}".strip()


def _unsolved(row: pd.Series) -> str:
    share = "" if pd.isna(row.unsolved_share) else percent(row.unsolved_share)
    counts = [f"{row[status]} {status}" for status in ("failed", "unconverged") if row[status]]
    return ", ".join([share, *counts])
