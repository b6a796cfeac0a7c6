"""The layout of an experiment's dataset: its axes, its units and what it says about itself."""

import json
from collections.abc import Sequence

import numpy as np

from fabcn.config.experiment import Experiment
from fabcn.config.scenario import describe
from fabcn.config.sweep import as_numbers, as_text
from fabcn.model import units
from fabcn.model.arrays import Array
from fabcn.study.dataset.netcdf import Axis
from fabcn.study.dataset.own_metrics import Wanted
from fabcn.study.dataset.writing import Layout
from fabcn.study.scenarios.grid import Point
from fabcn.study.versions import FORMAT_VERSION, versions

PACKAGES = (
    *("fabcn", "python", "numpy", "scipy", "numba", "llvmlite", "cvxpy", "clarabel"),
    *("xarray", "netCDF4", "snakemake"),
)


def layout_of(name: str, experiment: Experiment, points: list[Point]) -> Layout:
    swept = {}
    for key, values in experiment.sweep.items():
        label, _, unit = describe(key)
        swept[key] = Axis(coordinate(values), label, unit or "1")
    return Layout(
        schemes=[entry.name for entry in experiment.schemes],
        uses=[str(entry.use) for entry in experiment.schemes],
        models=[str(entry.model or "") for entry in experiment.schemes],
        swept=swept,
        seeds=experiment.seed_range,
        networks=[point.network for point in points],
        keep=experiment.keep,
        backend=experiment.backend,
        units=_units(points),
        conditions=[_conditions(point) for point in points],
        metrics=[_wanted(point) for point in points if point.metrics],
        attributes={
            "title": name,
            "format_version": FORMAT_VERSION,
            "config": json.dumps({"experiments": {name: experiment.written()}}),
            "versions": json.dumps(versions(*PACKAGES)),
        },
    )


def coordinate(values: Sequence[object]) -> Array:
    """Swept values as numbers if they are single numbers, or else as text like `2.5, 4`."""
    if numbers := as_numbers(values):
        array = np.array(numbers)
        return array.astype(float) if array.dtype == object else array  # integers beyond 64 bits
    return np.array([as_text(value) for value in values])


def _wanted(point: Point) -> Wanted:
    models = {name: method.model for name, method in point.methods.items() if method.model}
    return Wanted(point.metrics, models)


def _conditions(point: Point) -> dict[str, object]:
    """What the metrics need. Unlike the attributes, it survives `xarray.concat`."""
    scenario = point.scenario
    return {
        "objective": str(scenario.objective),
        "rate_unit": scenario.rate_unit,
        "circuit_power": scenario.circuit_power,
        "devices": point.network.source.devices,
        "has_profile": bool(scenario.profile),
    }


def _units(points: list[Point]) -> dict[str, str]:
    """Where a sweep changes a unit, the swept key's name stands in it."""
    rate_units = {point.scenario.rate_unit for point in points}
    unit = rate_units.pop() if len(rate_units) == 1 else "rate_unit"
    named = [point.scenario.objective for point in points]
    objectives = {units.of_objective(one, unit) if isinstance(one, str) else "1" for one in named}
    return {"rate": units.of_rates(unit), "objective": " or ".join(sorted(objectives))}
