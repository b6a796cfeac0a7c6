"""From a dataset to its table and its figure."""

from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from fabcn.analysis import signal_check, tables
from fabcn.figures import allocations, checks, curves, style
from fabcn.figures.layout import Context
from fabcn.pipeline.lookup import settings
from fabcn.pipeline.store import atomic, write_table

KINDS = {
    "sweep": (tables.sweep, curves.sweep),
    "gains": (tables.gains, curves.gains),
    "convergence": (tables.convergence, curves.convergence),
    "power": (tables.power, allocations.power),
    "region": (tables.region, allocations.region),
    "gap": (tables.gap, checks.gap),
    "waveform": (signal_check.waveform, checks.waveform),
}


def render(dataset: xr.Dataset, unsolved: str, table_path: str, pictures: Iterable[str]) -> None:
    experiment = settings(dataset)
    tabulate, draw = KINDS[experiment["figure"]]
    table = tabulate(dataset, unsolved).reset_index(drop=True)
    write_table(table_path, table)

    keys = list(experiment.get("sweep", ()))
    profiled = "profile" in keys or experiment["scenario"]["profile"] is not None
    style.apply()
    figure = draw(
        table, Context(keys, dataset.throughput.units, dataset.sizes["seed"], unsolved, profiled)
    )
    for path in map(Path, pictures):
        undated = {"CreationDate": None} if path.suffix == ".pdf" else None
        with atomic(path) as scratch:
            figure.savefig(scratch, format=path.suffix[1:], metadata=undated)
        figure.set_layout_engine("none")  # the first save laid it out
