"""From a dataset back to the problems and allocations behind it."""

import json
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import xarray as xr

from fabcn.errors import StudyError
from fabcn.model.channels import Channels
from fabcn.model.problem import Problem
from fabcn.pipeline import store
from fabcn.pipeline.coverage import overlap, stored_cover
from fabcn.solvers.solution import Solution
from fabcn.study.realisations import read_channels
from fabcn.study.solving import unpack


def load(
    dataset: xr.Dataset | Path | str, /, scheme: str, seed: int, **point: Any
) -> tuple[Problem, Solution]:
    """The problem, with its channels, and the solution behind one value of a dataset.

    Args:
        dataset: A file in results/datasets, or that file opened with xarray.
        scheme: One of its schemes.
        seed: One of its seeds.
        **point: A value for each swept key.
    """
    if not isinstance(dataset, xr.Dataset):
        dataset = open_dataset(dataset)
    chosen = dataset
    for key, value in {"scheme": scheme, "seed": seed, **point}.items():
        if key not in dataset.dims or value not in dataset[key].values.tolist():
            known = dataset[key].values if key in dataset.dims else list(dataset.throughput.dims)
            raise StudyError(f"the dataset has no {key}={value!r}; it has {known}")
        chosen = chosen.sel({key: [value] if key == "seed" else value})
    if open_keys := [str(key) for key, size in chosen.point_key.sizes.items() if size > 1]:
        raise StudyError(f"give a value for {', '.join(open_keys)}")
    return next(solves(chosen))


def grid_points(dataset: xr.Dataset) -> Iterator[tuple[dict[str, Any], xr.Dataset]]:
    """The coordinates of each scheme at each grid point, and the dataset there."""
    axes = {str(key): dataset[key].values.tolist() for key in dataset.method_key.dims}
    for values in product(*axes.values()):
        point = dict(zip(axes, values))
        yield point, dataset.sel(point)


def solves(selection: xr.Dataset) -> Iterator[tuple[Problem, Solution]]:
    """Each seed's problem and solution in turn, for one scheme at one grid point."""
    source = selection.encoding.get("source")
    results = Path(source).parents[1] if source else store.RESULTS
    point, method = str(selection.point_key.item()), str(selection.method_key.item())
    seeds = range(int(selection.seed[0]), int(selection.seed[-1]) + 1)
    blocks = stored_cover(point, [method], seeds, results)
    while seeds:
        block = next(block for block in blocks if seeds[0] in block.seeds)
        names = (f"{method}_{part}" for part in ("records", "power", "history"))
        identity, arrays = store.read_arrays(block.path(results), block.identity(), names)
        links, part = (
            read_channels(identity["channels"], block.seeds, results),
            overlap(seeds, block.seeds),
        )
        for solution, *realisation in zip(unpack(*arrays)[part], *(link[part] for link in links)):
            yield Problem(Channels(*realisation), **identity["problem"]), solution
        seeds = range(block.seeds.stop, seeds.stop)


def open_dataset(path: Path | str) -> xr.Dataset:
    try:
        dataset = xr.open_dataset(path, engine="netcdf4")
        version = dataset.attrs["format_version"]
    except FileNotFoundError:
        raise StudyError(f"there is no dataset {path}") from None
    except (OSError, KeyError, ValueError) as error:
        raise StudyError(
            f"{path} is damaged or foreign ({error}); delete it and run snakemake again"
        ) from None
    if version > store.FORMAT_VERSION:
        raise StudyError(f"{path} has format {version}, which needs a newer fabcn")
    return dataset


def settings(dataset: xr.Dataset) -> dict[str, Any]:
    """The experiment that made a dataset, as it would be written in a config."""
    return json.loads(dataset.attrs["config"])["experiments"][dataset.attrs["title"]]
