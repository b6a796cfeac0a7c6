"""Which dimension of the results goes where in a plot. It needs no results, so it can run first."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from fabcn.analysis.metrics import Metric
from fabcn.config.changes import checked_changes
from fabcn.config.functions import owner
from fabcn.config.plot import Plot
from fabcn.config.sweep import as_text
from fabcn.errors import StudyError, choices

MOST_PANELS = 24
MOST_LINES = 32  # in one panel
# The horizontal axis takes these before any swept key, and a metric's other dimensions after.
SEQUENCES = ("iteration", "subcarrier")

Dimensions = Mapping[str, Sequence[object]]  # the values of each, the schemes first


@dataclass(frozen=True)
class Arrangement:
    kept: dict[str, list[int]]  # for each dimension, the positions of the values to draw
    x: str | None
    rows: str | None
    lines: list[str]
    panels: list[str]

    def count(self, dims: Sequence[str]) -> int:
        return math.prod(len(self.kept[dim]) for dim in dims)


def arrange(plot: Plot, dimensions: Dimensions, metrics: Sequence[Metric]) -> Arrangement:
    """Follow the plot's keys, and place the dimensions that they leave open."""
    _check_keys(plot, dimensions, metrics)
    kept = {dim: list(range(len(values))) for dim, values in dimensions.items()}
    for dim, wanted in plot.at.items():
        kept[dim] = _positions(f"at.{dim}", dim, wanted, dimensions[dim])
    if plot.schemes:
        kept["scheme"] = _positions("schemes", "scheme", plot.schemes, dimensions["scheme"])

    free = [dim for dim in dimensions if dim not in _named(plot)]
    shared = [dim for dim in free if dim != "scheme" and _is_shared(dim, metrics)]
    candidates = sorted(shared, key=lambda dim: _fitness_as_axis(dim, len(kept[dim]), metrics))
    x, rows = plot.x, plot.rows
    if plot.kind != "cdf" and x is None:
        x = candidates.pop() if candidates else "scheme"
    if plot.kind == "heatmap" and rows is None:
        rows = candidates.pop() if candidates else "scheme"
    if x == rows == "scheme" or ("scheme" not in free and "scheme" in {x, rows} - _named(plot)):
        raise StudyError(f"kind: {plot.kind} has no dimension left for an axis; sweep another key")

    if plot.xscale and x is not None:
        _check_scale(plot.xscale, x, [dimensions[x][place] for place in kept[x]])

    lines, panels = list(plot.lines), list(plot.panels)
    for dim in free:
        if dim in (x, rows):
            continue
        if plot.kind != "heatmap" and (dim == "scheme" or owner(dim)):
            lines.append(dim)
        else:
            panels.append(dim)
    return Arrangement(kept, x, rows, lines, panels)


def check_size(arrangement: Arrangement, metrics: Sequence[Metric]) -> None:
    """Refuse a plot that nobody could read."""
    common = [dim for dim in arrangement.panels if _is_shared(dim, metrics)]
    panels = sum(
        arrangement.count([dim for dim in arrangement.panels if dim in (*common, *metric.dims)])
        for metric in metrics
    )
    if panels > MOST_PANELS:
        raise StudyError(
            f"panels: there would be {panels}, over the limit of {MOST_PANELS}; choose values of "
            f"{' or '.join(arrangement.panels)} with `at`"
        )
    options = [dim for dim in arrangement.lines if owner(dim)]
    others = [dim for dim in arrangement.lines if not owner(dim)]
    lines = max(arrangement.count(others), arrangement.count(options))
    if lines > MOST_LINES:
        raise StudyError(
            f"lines: there would be {lines} in a panel, over the limit of {MOST_LINES}; choose "
            f"values of {' or '.join(arrangement.lines)} with `at`, or give them to `panels`"
        )


def check_styles(plot: Plot, schemes: Collection[str]) -> None:
    for scheme, style in plot.styles.items():
        if scheme not in schemes:
            raise unknown("styles", "scheme", scheme, schemes)
        try:
            line_style(style)
        except (AttributeError, TypeError, ValueError) as error:
            raise StudyError(f"styles.{scheme}: {error}") from None


def line_style(style: Mapping[str, Any]) -> dict[str, Any]:
    """An entry of `styles`, with Matplotlib's long names. It is tried on a line."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    style = normalize_kwargs(dict(style), Line2D)
    if "dashes" in style:
        style["linestyle"] = (0, tuple(style.pop("dashes")))
    Line2D([], []).set(**style)
    return style


def unknown(key: str, what: str, name: str, known: Collection[str]) -> StudyError:
    return StudyError(f"{key}: there is no {what} {name}; {choices(name, known)}")


def _named(plot: Plot) -> set[str | None]:
    return {plot.x, plot.rows, *plot.lines, *plot.panels}


def _is_shared(dim: str, metrics: Sequence[Metric]) -> bool:
    """Whether every one of the metrics has this dimension."""
    return len({dim in metric.dims for metric in metrics}) == 1


def _fitness_as_axis(dim: str, size: int, metrics: Sequence[Metric]) -> tuple[int, ...]:
    return size > 1, dim in SEQUENCES, dim not in metrics[0].dims, size


def _check_keys(plot: Plot, dimensions: Dimensions, metrics: Sequence[Metric]) -> None:
    if plot.rows and plot.kind != "heatmap":
        raise StudyError("rows: only a heatmap has rows; did you mean lines or panels?")
    if plot.lines and plot.kind == "heatmap":
        raise StudyError("lines: a heatmap has no lines; did you mean rows or panels?")
    for key in ("xscale", "xlim"):
        if getattr(plot, key) and plot.kind == "heatmap":
            raise StudyError(f"{key}: a heatmap has a column for each value, and no scale")
    for key, scale in (("xlim", plot.xscale), ("ylim", plot.yscale)):
        ends = [end for end in getattr(plot, key) or () if end is not None]
        if scale == "log" and min(ends, default=1) <= 0:
            raise StudyError(f"{key}: a log scale cannot reach {min(ends):g}")
    if plot.x and plot.kind == "cdf":
        raise StudyError("x: a cdf has the metric y on that axis; did you mean y, or lines?")
    if plot.kind == "cdf" and any(metric.is_share for metric in metrics):
        raise StudyError("y: a share of the realisations has no distribution; use kind: lines")

    placed = [("x", plot.x), ("rows", plot.rows)]
    placed += [("lines", dim) for dim in plot.lines] + [("panels", dim) for dim in plot.panels]
    places: dict[str, str] = {}
    for key, dim in placed:
        if dim is None:
            continue
        if dim not in dimensions:
            raise unknown(key, "dimension", dim, dimensions)
        if dim in places:
            raise StudyError(f"{key}: {dim} is in {places[dim]} already")
        if key != "panels" and not _is_shared(dim, metrics):
            raise StudyError(f"{key}: not every metric of y has a value for each {dim}")
        places[dim] = key
    for dim in plot.at:
        if dim not in dimensions:
            raise unknown("at", "dimension", dim, dimensions)


def _check_scale(scale: str, dim: str, values: Sequence[object]) -> None:
    numbers = numeric(values)
    if numbers is None:
        raise StudyError(f"xscale: the values of {dim} are not numbers, so they have no scale")
    if scale == "log" and min(numbers[0]) <= 0:
        raise StudyError(f"xscale: log cannot show {dim} = {min(numbers[0]):g}")


def _positions(key: str, dim: str, wanted: object, values: Sequence[object]) -> list[int]:
    """Where the wanted value, or each of a list of them, stands among the dimension's."""
    texts = [as_text(value) for value in values]

    def position(written: object) -> int | None:
        for text in (as_text(written), as_text(_parsed(dim, written))):
            if text in texts:
                return texts.index(text)
        files = [PurePath(text).name for text in texts]
        name = PurePath(as_text(written)).name
        return files.index(name) if files.count(name) == 1 else None

    if (whole := position(wanted)) is not None:
        return [whole]
    found = []
    for item in wanted if isinstance(wanted, list | tuple) and wanted else [wanted]:
        if (place := position(item)) is None:
            known = "; ".join(texts) if len(texts) <= 20 else f"{texts[0]} to {texts[-1]}"
            raise StudyError(f"{key}: there are no results for {item}, only for {known}")
        found.append(place)
    return list(dict.fromkeys(found))


def _parsed(dim: str, written: object) -> object:
    """The value in base units, as the scenario would read it."""
    try:
        return checked_changes({dim: written})[dim]
    except ValueError:
        return written


def components(value: object) -> list[float]:
    """The numbers in a value such as 3 or "2.5, 4"; none if it is other text."""
    try:
        numbers = [float(part) for part in as_text(value).split(",")]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def numeric(values: Sequence[object]) -> tuple[list[float], int | None] | None:
    """The values as numbers, if they can be; of lists, the one entry that varies, and where."""
    lists = [components(value) for value in values]
    if len({len(entries) for entries in lists}) != 1:
        return None
    entries = [list(entry) for entry in zip(*lists)]
    if len(entries) == 1:
        return entries[0], None
    varying = [place for place, entry in enumerate(entries) if len(set(entry)) > 1]
    return (entries[varying[0]], varying[0]) if len(varying) == 1 else None
