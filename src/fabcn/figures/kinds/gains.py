"""The gain over half duplex and over equal allocation."""

import math

import pandas as pd

from fabcn.analysis import comparisons, wide
from fabcn.analysis.dimensions import groups
from fabcn.analysis.pairs import GAINS
from fabcn.figures import text
from fabcn.figures.arrangement import MOST_PANELS
from fabcn.figures.axis import axis_of
from fabcn.figures.labels import Labels
from fabcn.figures.plots.lines import MAIN, STRIP, draw_line, placed
from fabcn.figures.sheet import Sheet, as_point, share_y
from fabcn.figures.style import BLUE, COLUMN, INK, NORMAL, PAGE, Look

LOOKS = {
    "optimal": Look(
        "Like for like: optimum over optimum, or over equal at full power", INK, "D", ()
    ),
    "bcd": Look("Algorithm 2 over its benchmarks", BLUE, "o", (4, 1.5)),
}

tabulate = comparisons.gains


def widen(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    key, others = _keys(labels)
    series = [name for name in ("scheme", "over", *others) if name != key]
    return wide.widen(table, [key], series, ["gain_percent", "low", "high", "unsolved_share"])


def draw(table: pd.DataFrame, labels: Labels) -> Sheet:
    key, others = _keys(labels)
    baselines = {pair.over: pair.baseline for pair in GAINS}
    table = table.assign(baseline=table.over.map(baselines), mean=table.gain_percent)
    parts = groups(table, [*others, "baseline"])
    count = min(len(parts), MOST_PANELS)
    columns = 2 if count == 4 else min(count, 3)
    width = COLUMN if columns == 1 else PAGE
    sheet = Sheet(width, math.ceil(count / columns) * (MAIN + STRIP + 0.55))
    stacks = sheet.stacks(count, columns, (MAIN, STRIP))
    share_y([main for main, _ in stacks], "Gain in mean throughput (%)")
    share_y([strip for _, strip in stacks], "Either\nunsolved (%)")
    axis = axis_of(labels, key, list(dict.fromkeys(table[key])))
    inches = width / columns - 0.4
    for (point, rows), stack in zip(parts, stacks):
        words = [f"Gain over {point.pop('baseline')}", labels.title(point)]
        stack[0].set_title(text.wrap(", ".join(filter(None, words)), inches, NORMAL))
        axis.apply(sheet, stack[1], inches)
        for index, (scheme, own) in enumerate(rows.groupby("scheme", sort=False)):
            look = LOOKS[scheme]
            draw_line(sheet, stack, placed(own, key, axis, index, rows.scheme.nunique()), look)
            sheet.explain(look, **({} if axis.is_numeric else as_point(look)))
    stacks[0][0].set_ylim(bottom=min(0, stacks[0][0].get_ylim()[0]))
    sheet.notes.append(labels.method())
    sheet.note_left_out(count, len(parts))
    sheet.note_failures(table, labels)
    return sheet


def _keys(labels: Labels) -> tuple[str, list[str]]:
    """The key with most values, or the last of several such; and the others."""
    key = max(reversed(labels.keys), key=lambda key: len(labels.values[key]), default="scheme")
    return key, [other for other in labels.keys if other != key]
