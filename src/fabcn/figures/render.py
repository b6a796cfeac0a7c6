"""From a dataset to a table and its picture."""

from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pydantic import ValidationError

from fabcn.analysis.dimensions import row_dims, whole
from fabcn.analysis.samples import measure
from fabcn.config.messages import explain
from fabcn.config.plot import Plot
from fabcn.errors import StudyError
from fabcn.figures.arrangement import arrange, check_size, check_styles
from fabcn.figures.labels import Labels, all_schemes
from fabcn.figures.plots.view import View
from fabcn.figures.theme import journal_theme


class Drawing(NamedTuple):
    table: pd.DataFrame
    wide: pd.DataFrame  # the same numbers, with a column for each line
    figure: Figure


def plot(
    results: xr.Dataset,
    *,
    unsolved: str = "zero",
    ax: Axes | Sequence[Axes] | None = None,
    **keys: object,
) -> Figure:
    """A print-ready figure of any metric: as lines, as distributions or as a heat map.

    Args:
        results: A dataset from `fabcn.run` or results/datasets, or a selection or a join of such.
        unsolved: As in `fabcn.summarise`.
        ax: Your own axes to draw on, one for each panel. They keep your sizes and fonts.
        **keys: Those of an entry of `plots`: `kind`, `y`, `x`, `rows`, `lines`, `panels`, `at`,
            `schemes`, `xscale`, `yscale`, `xlim`, `ylim`, `xlabel`, `ylabel`, `title`, `styles`,
            `font`, `width`, `legend`, `bands`, `sharey` and `notes`.

    Example:
        >>> import fabcn
        >>> results = fabcn.run(schemes=["equal"], sweep={"snr_db": [10, 20]}, seeds=5)
        >>> figure = fabcn.plot(results, ylim=(0, 0.05), styles={"equal": {"marker": "*"}})
    """
    try:
        settings = Plot.model_validate(keys)
    except ValidationError as error:
        raise explain(error, Plot) from None
    axes = [] if ax is None else np.ravel(np.array(ax, object)).tolist()
    if ax is not None and not (axes and all(isinstance(one, Axes) for one in axes)):
        raise StudyError(f"ax: must be Matplotlib's axes, or several, not {type(ax).__name__}")
    if axes and (settings.width or settings.font):
        raise StudyError("ax: your figure has its own width and font; leave out these keys")
    return plot_drawing(results, settings, unsolved, axes).figure


def plot_drawing(
    dataset: xr.Dataset, plot: Plot, unsolved: str, axes: Sequence[Axes] = ()
) -> Drawing:
    """One entry of an experiment's `plots`."""
    dataset = whole(dataset)
    metrics = [measure(dataset, name, unsolved).metric for name in plot.y]
    own_dims = [dim for metric in metrics for dim in metric.dims]
    dims = list(dict.fromkeys([*row_dims(dataset.status), *own_dims]))
    dimensions = {dim: dataset[dim].values.tolist() for dim in dims}
    arrangement = arrange(plot, dimensions, metrics)
    check_size(arrangement, metrics)
    check_styles(plot, all_schemes(dataset))

    kind = import_module(f"fabcn.figures.plots.{plot.kind}")
    chosen = dataset.isel({dim: arrangement.kept[dim] for dim in row_dims(dataset.status)})
    measured = {name: measure(chosen, name, unsolved) for name in plot.y}
    parts = [kind.tabulate(chosen, one).assign(metric=name) for name, one in measured.items()]
    table = pd.concat(parts, ignore_index=True)
    for dim in own_dims:  # only now, since a metric such as fairness needs all devices
        kept = [dimensions[dim][place] for place in arrangement.kept[dim]]
        table = table[table[dim].isin(kept) | table[dim].isna()]
    table = table[list(dict.fromkeys([*dims, "metric", *table.columns]))]

    with nullcontext() if axes else journal_theme(plot.font):
        labels = Labels(dataset, unsolved, plot.styles, chosen)
        vertical = {"lines": "metric", "heatmap": arrangement.rows}.get(plot.kind)
        labels.given = {
            arrangement.x or "metric": plot.xlabel or "".join(one.get_xlabel() for one in axes),
            vertical: plot.ylabel or "".join(one.get_ylabel() for one in axes),
        }
        view = View(plot, arrangement, measured, labels, axes)
        sheet = kind.draw(table, view)
        if not plot.notes:
            sheet.notes.clear()
        return Drawing(table, kind.widen(table, view), sheet.finish(plot.legend))


def save(figure: Figure, path: Path | str, format: str) -> None:
    """Write a figure as "pdf" or "png". It is laid out once, however many files it goes to."""
    if layout := figure.get_layout_engine():
        with mpl.rc_context(getattr(figure, "theme", None)):
            layout.execute(figure)
            figure.set_layout_engine(None)
    if format == "pdf":
        figure.savefig(path, format=format, metadata={"CreationDate": None})
    else:
        quickly = {"compress_level": 3}  # and no larger
        figure.savefig(path, format=format, pil_kwargs=quickly)
