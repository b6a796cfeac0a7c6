"""Aggregation: one xarray dataset for each experiment."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fabcn.config.scenario import describe
from fabcn.config.schema import Experiment, optimum_of
from fabcn.errors import StudyWarning
from fabcn.model.arrays import Array
from fabcn.pipeline import store
from fabcn.pipeline.coverage import overlap, stored_cover
from fabcn.pipeline.identity import expect, versions
from fabcn.study.grid import Point, dataset_key, grid
from fabcn.study.solving import STATUSES

PACKAGES = ("fabcn", "numpy", "numba", "cvxpy", "clarabel", "xarray", "netCDF4", "snakemake")
SCALARS = {
    "throughput": ("least device rate, or R under a profile", "rate"),
    "upper_bound": ("proven bound on the throughput", "rate"),
    "legacy_rate": ("legacy user's rate", "rate"),
    "status": ("how the solve ended", "1"),
    "iterations": ("iterations, or branch-and-bound nodes", "1"),
    "run_time": ("wall time of the solve", "s"),
    "message": ("why the status is not solved", "1"),
}
PER_DEVICE = {
    "device_rates": ("device rate", "rate"),
    "energy": ("energy harvested in a frame", "J"),
    "reflection": ("power reflection coefficient", "1"),
    "slot_time": ("share of the frame in the device's slot", "1"),
}
DERIVED = {
    "optimality_gap": ("share of the optimum of the same duplex mode that is missed", "1"),
    "point_key": ("names the grid point's intermediate files", "1"),
    "method_key": ("names the scheme in the intermediate files", "1"),
}
TYPES = {"status": np.int8, "iterations": np.int32, "message": object}


def assemble(name: str, job: Mapping[str, Any]) -> xr.Dataset:
    """Gather the stored solves. A missing or damaged file is an error, never a gap."""
    experiment = Experiment.model_validate(job["experiment"])
    with warnings.catch_warnings(action="ignore", category=StudyWarning):  # the plan gave them
        points = grid(experiment)
    expect(job["dataset_key"], dataset_key(experiment, points), "the code or an input file")
    schemes, seeds = list(points[0].methods), experiment.seed_range
    devices = max(point.supply.devices for point in points)
    shape = (len(schemes), len(points), len(seeds))
    data = {key: np.empty(shape, TYPES.get(key, float)) for key in SCALARS}
    data |= {key: np.full((*shape, devices), np.nan) for key in PER_DEVICE}
    for index, point in enumerate(points):
        _fill({key: values[:, index] for key, values in data.items()}, point, seeds)

    dims, sizes = ("scheme", *experiment.sweep, "seed", "device"), (len(schemes), *experiment.shape)
    dataset = xr.Dataset(
        {
            key: (dims[: len(sizes) + v.ndim - 2], v.reshape(*sizes, *v.shape[2:]))
            for key, v in data.items()
        },
        coords={
            "scheme": schemes,
            **{key: coordinate(values) for key, values in experiment.sweep.items()},
            "seed": np.array(seeds),
            "device": np.arange(1, devices + 1),
        },
    )
    dataset["optimality_gap"] = _gap(dataset.throughput)
    dataset["point_key"] = dims[1:-2], np.reshape([p.key for p in points], experiment.shape)
    dataset["method_key"] = (
        dims[:-2],
        np.reshape([[p.method_keys[s] for p in points] for s in schemes], sizes),
    )
    _describe(dataset, name, experiment)
    return dataset


def _fill(data: dict[str, Array], point: Point, seeds: range) -> None:
    """Copy one grid point's records into arrays over (scheme, seed)."""
    keys, devices = list(point.method_keys.values()), point.supply.devices
    for block in stored_cover(point.key, keys, seeds, store.RESULTS):
        present = [key for key in keys if key in block.methods]
        _, tables = store.read_arrays(
            block.path(), block.identity(), (f"{key}_records" for key in present)
        )
        for key, table in zip(present, tables):
            rows, where = (
                table[overlap(seeds, block.seeds)],
                (keys.index(key), overlap(block.seeds, seeds)),
            )
            for name in SCALARS:
                data[name][where] = rows[name]
            for name in PER_DEVICE:
                data[name][where][:, :devices] = rows[name.removeprefix("slot_")][:, -devices:]


def coordinate(values: tuple[Any, ...]) -> Array:
    """Swept values as numbers if they are single numbers, or else as text like `2.5, 4`."""
    lists = [value if isinstance(value, tuple) else (value,) for value in values]
    if all(len(items) == 1 and isinstance(items[0], int | float) for items in lists):
        return np.array([items[0] for items in lists])
    return np.array(
        [
            ", ".join(f"{x:.15g}" if isinstance(x, float) else str(x) for x in items)
            for items in lists
        ]
    )


def _gap(throughput: xr.DataArray) -> xr.DataArray:
    gap = xr.full_like(throughput, np.nan)
    for scheme in throughput.scheme.values:
        if (best := optimum_of(scheme)) in throughput.scheme.values.tolist():
            optimum = throughput.sel(scheme=best)
            gap.loc[scheme] = 1 - throughput.sel(scheme=scheme) / optimum.where(optimum > 0)
    return gap


def _describe(dataset: xr.Dataset, name: str, experiment: Experiment) -> None:
    rate_units = experiment.sweep.get("rate_unit", [experiment.scenario.rate_unit])
    rate = f"{rate_units[0] if len(rate_units) == 1 else 'rate_unit'}/s/Hz"
    swept = {key: (describe(key)[0], describe(key)[2] or "1") for key in experiment.sweep}
    axes = {
        "scheme": ("scheme", "1"),
        "seed": ("channel realisation", "1"),
        "device": ("device", "1"),
    }
    for key, (long_name, unit) in (SCALARS | PER_DEVICE | DERIVED | swept | axes).items():
        dataset[key].attrs = {"long_name": long_name, "units": rate if unit == "rate" else unit}
    dataset["status"].attrs |= {
        "flag_values": np.arange(len(STATUSES), dtype=np.int8),
        "flag_meanings": " ".join(STATUSES),
    }
    dataset.attrs = {
        "title": name,
        "format_version": store.FORMAT_VERSION,
        "config": json.dumps({"experiments": {name: experiment.written()}}),
        "versions": json.dumps(versions(*PACKAGES)),
    }


def write_dataset(dataset: xr.Dataset, path: Path | str) -> None:
    # Built in memory, because HDF5 needs file locks that some network file systems lack.
    content = dataset.to_netcdf(engine="netcdf4")
    with store.atomic(path) as scratch:
        scratch.write_bytes(content)
