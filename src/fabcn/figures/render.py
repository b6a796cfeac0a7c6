"""From a dataset to a table and its picture."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from pydantic import ValidationError

from fabcn.analysis.dimensions import row_dims, whole
from fabcn.analysis.summarise import measure
from fabcn.config.messages import explain
from fabcn.config.plot import Plot
from fabcn.figures.arrangement import arrange, check_size
from fabcn.figures.kinds import KINDS
from fabcn.figures.labels import Labels
from fabcn.figures.plots.view import View
from fabcn.figures.style import journal_style


class Drawing(NamedTuple):
    table: pd.DataFrame
    wide: pd.DataFrame  # the same numbers, with a column for each line
    figure: Figure


def plot(results: xr.Dataset, *, unsolved: str = "zero", **keys: object) -> Figure:
    """A print-ready figure of any metric: as lines, as distributions or as a heat map.

    Args:
        results: A dataset from `fabcn.run` or results/datasets, or a selection of one.
        unsolved: As in `fabcn.summarise`.
        **keys: Those of an entry of `plots`: `kind`, `y`, `x`, `rows`, `lines`, `panels`, `at`,
            `schemes`, `xscale`, `yscale`, `xlabel`, `ylabel`, `title`, `width`, `bands`,
            `sharey` and `notes`.
    """
    try:
        settings = Plot.model_validate(keys)
    except ValidationError as error:
        raise explain(error, Plot) from None
    return plot_drawing(results, settings, unsolved).figure


def plot_drawing(dataset: xr.Dataset, plot: Plot, unsolved: str) -> Drawing:
    """One entry of an experiment's `plots`."""
    dataset = whole(dataset)
    metrics = {name: measure(dataset, name, unsolved)[0] for name in plot.y}
    own_dims = [dim for metric in metrics.values() for dim in metric.dims]
    dims = list(dict.fromkeys([*row_dims(dataset.status), *own_dims]))
    dimensions = {dim: dataset[dim].values.tolist() for dim in dims}
    arrangement = arrange(plot, dimensions, list(metrics.values()))
    check_size(arrangement, list(metrics.values()))

    kind = import_module(f"fabcn.figures.plots.{plot.kind}")
    kept = {dim: [dimensions[dim][place] for place in own] for dim, own in arrangement.kept.items()}
    chosen = dataset.sel({dim: kept.pop(dim) for dim in row_dims(dataset.status)})
    parts = [kind.tabulate(chosen, name, unsolved).assign(metric=name) for name in metrics]
    table = pd.concat(parts, ignore_index=True)
    for dim, values in kept.items():  # only now, since a metric such as fairness needs all devices
        table = table[table[dim].isin(values) | table[dim].isna()]
    table = table[list(dict.fromkeys([*dims, "metric", *table.columns]))]

    with journal_style():
        view = View(plot, arrangement, metrics, Labels(dataset, unsolved))
        sheet = kind.draw(table, view)
        sheet.note_failures(table, view.labels)
        if not plot.notes:
            sheet.notes.clear()
        return Drawing(table, kind.widen(table, view), sheet.finish())


def kind_of_figure(name: str) -> ModuleType:
    return import_module(KINDS[name].module)


def save(figure: Figure, path: Path | str, format: str) -> None:
    """Write a figure as "pdf" or "png". It is laid out once, however many files it goes to."""
    if layout := figure.get_layout_engine():
        with journal_style():
            layout.execute(figure)
            figure.set_layout_engine(None)
    if format == "pdf":
        figure.savefig(path, format=format, metadata={"CreationDate": None})
    else:
        quickly = {"compress_level": 3}  # and no larger
        figure.savefig(path, format=format, pil_kwargs=quickly)
