"""For each scheme, the distribution of its share of the optimum; and how often it has none."""

import math

import pandas as pd

from fabcn.analysis import comparisons, wide
from fabcn.analysis.dimensions import groups, without_repeats
from fabcn.figures import text
from fabcn.figures.axis import name_ticks
from fabcn.figures.labels import Labels
from fabcn.figures.looks import series
from fabcn.figures.plots.view import columns_for
from fabcn.figures.sheet import Sheet
from fabcn.figures.theme import NORMAL, PAGE

tabulate = comparisons.gap


def widen(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    steps = table[table.statistic == "share_of_optimum"]
    return wide.widen(steps, [], ["scheme", *labels.keys], ["value", "cumulative"])


def draw(table: pd.DataFrame, labels: Labels) -> Sheet:
    schemes = {name: labels.schemes[name] for name in table.scheme}
    count = len(schemes) + 1
    columns = columns_for(count)
    sheet = Sheet(PAGE, 2.3 * math.ceil(count / columns))
    *curves, bars = (axes for (axes,) in sheet.stacks(count, columns, [1]))
    inches = PAGE / columns - 0.6
    reference = "the best known value" if table.unconverged_share.any() else "its optimum"
    table = without_repeats(table, labels.keys)
    titles = dict.fromkeys(labels.title(point) for point, _ in groups(table, labels.keys))
    looks = {title: look | {"label": title} for title, look in zip(titles, series())}

    for place, ((scheme, label), axes) in enumerate(zip(schemes.items(), curves)):
        parts = groups(table[table.scheme == scheme], labels.keys)
        for index, (point, rows) in enumerate(parts):
            look = looks[labels.title(point)] if len(looks) > 1 else labels.look(scheme)
            if len(steps := rows[rows.statistic == "share_of_optimum"]):
                steps = steps.assign(value=100 * steps.value)
                sheet.steps(axes, steps, look, index, stat="percent")
            missed = 100 * rows[rows.statistic == "no_allocation"][["value", "low", "high"]]
            missed["x"] = place + 0.8 * (index + 0.5) / len(parts) - 0.4
            sheet.bars(bars, [(look, missed)], "x", "value")
            if len(looks) > 1:
                sheet.explain(look)
        axes.set(
            title=text.wrap(label, inches, NORMAL),
            xlabel=f"Share of {reference} reached (%)",
            ylabel="Realisations at or below (%)",
            xlim=(min(100 * table.value.fillna(0).min(), 0), 102),
            ylim=(0, 101),
        )
    if schemes:
        name_ticks(sheet, bars, dict(enumerate(schemes.values())), inches)
    bars.set(
        title="Feasible, but no allocation",
        ylabel="Feasible realisations (%)",
        xlim=(-0.5, max(len(schemes), 1) - 0.5),
        ylim=(0, None),
    )
    sheet.notes.append(
        f"{labels.seeds} realisations. The distributions cover those with an allocation. "
        "Bars are 95% intervals."
    )
    sheet.notes += labels.cautions(table, [labels.measure("optimality_gap")])
    return sheet
