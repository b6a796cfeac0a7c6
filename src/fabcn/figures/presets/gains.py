"""The gain over half duplex and over equal allocation."""

import numpy as np
import pandas as pd

from fabcn.analysis import comparisons, tables, wide
from fabcn.analysis.metrics import Metric
from fabcn.analysis.pairs import GAINS
from fabcn.config.plot import Plot
from fabcn.figures.labels import PANEL, Labels
from fabcn.figures.plots import lines
from fabcn.figures.presets.sweep import as_lines
from fabcn.figures.sheet import Sheet

NAMES = {
    "optimal": "Like for like: optimum over optimum, or over equal at full power",
    "bcd": "Algorithm 2 over its benchmarks",
}
TITLES = {pair.over: f"Gain over {pair.baseline}" for pair in GAINS}
ENDLESS = (
    "An interval that reaches the frame has no end, as the baseline's mean is not clearly above 0."
)

tabulate = comparisons.gains


def widen(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    key = max(reversed(labels.keys), key=lambda key: len(labels.values[key]), default="scheme")
    series = [name for name in ("scheme", "over", *labels.keys) if name != key]
    return wide.widen(table, [key], series, ["gain_percent", "low", "high", "unsolved_share"])


def draw(table: pd.DataFrame, labels: Labels) -> Sheet:
    metric = tables.headline(labels.dataset)
    gain = Metric(f"Gain in mean {metric.removesuffix('_value')}")
    labels.schemes |= NAMES
    table = table.assign(mean=table.gain_percent, unit="%", **{PANEL: table.over.map(TITLES)})
    is_endless = np.isinf(table[["low", "high"]]).any(axis=None)
    table, limits = _ended_at_the_frame(table) if is_endless else (table, None)
    measured = labels.measure(metric)._replace(metric=gain)
    rows, view = as_lines(table, labels, Plot(ylim=limits), measured)
    sheet = lines.draw(rows, view, strip_label="Either\nunsolved (%)")
    sheet.notes += [ENDLESS] if is_endless else []
    return sheet


def _ended_at_the_frame(table: pd.DataFrame) -> tuple[pd.DataFrame, tuple[float, float]]:
    """The table with no end beyond the limits, which leave a margin around all finite numbers."""
    numbers = table[["mean", "low", "high"]].to_numpy(float)
    finite = np.append(numbers[np.isfinite(numbers)], 0)
    margin = np.ptp(finite) / 8 or 1
    limits = finite.min() - margin, finite.max() + margin
    return table.assign(**table[["low", "high"]].clip(*limits)), limits
