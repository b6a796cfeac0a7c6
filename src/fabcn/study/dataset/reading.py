"""Reading a dataset: what it says about itself, and the solves that it has kept."""

import json
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fabcn.config.experiment import Experiment
from fabcn.config.scenario import Scenario
from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS
from fabcn.model.problem import Problem, without_interference
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solution import Solution
from fabcn.solvers.solve import profile_weights
from fabcn.solvers.task import Task
from fabcn.study.dataset.pricing import with_pricing
from fabcn.study.problems.sources.source import Realisation, channels_of
from fabcn.study.problems.stored_rows import stored_problem
from fabcn.study.solutions.records import STATUSES as STATUSES
from fabcn.study.solutions.records import VARIABLES, unpack


class SchemeInfo(NamedTuple):
    label: str
    use: str
    half_duplex: bool
    options: dict[str, object]
    assume: dict[str, object]


class Description(NamedTuple):
    name: str
    experiment: Experiment  # as it was run; the dataset may be a selection of it
    swept: list[str]  # the swept keys that are still dimensions
    schemes: dict[str, SchemeInfo]  # those that are still there

    @property
    def figure(self) -> str:
        return self.experiment.figure

    @property
    def scenario(self) -> Scenario:
        return self.experiment.scenario


def describe(dataset: xr.Dataset) -> Description:
    if not isinstance(dataset, xr.Dataset) or "config" not in dataset.attrs:
        raise StudyError("these are not results of fabcn.run or of the workflow, with their attrs")
    name, experiment = _experiment(dataset.attrs["config"])
    entries = {entry.name: entry for entry in experiment.schemes}
    schemes = {}
    for scheme in np.atleast_1d(dataset.scheme.values).tolist():
        if entry := entries.get(scheme):
            settings = entry.options, entry.assume
            schemes[scheme] = SchemeInfo(
                entry.caption, str(entry.use), entry.half_duplex, *settings
            )
        else:  # from another dataset, that was joined to this one
            schemes[scheme] = SchemeInfo(scheme, scheme, False, {}, {})
    return Description(name, experiment, grid_dims(dataset), schemes)


@lru_cache
def _experiment(config: str) -> tuple[str, Experiment]:
    ((name, written),) = json.loads(config)["experiments"].items()
    return name, Experiment.model_validate(written)


def grid_dims(dataset: xr.Dataset) -> list[str]:
    """The dimensions of the swept keys."""
    return [str(dim) for dim in dataset.status.dims if dim not in ("scheme", "seed")]


def grid_points(dataset: xr.Dataset) -> Iterator[tuple[dict[str, Any], xr.Dataset]]:
    """The coordinates of each scheme at each grid point, and the dataset there."""
    axes = {str(dim): dataset[dim].values.tolist() for dim in dataset.status.dims if dim != "seed"}
    for values in product(*axes.values()):
        point = dict(zip(axes, values))
        yield point, dataset.sel(point)


def has_solves(dataset: xr.Dataset) -> bool:
    return "power" in dataset and "problem" in dataset


def lacking(dataset: xr.Dataset) -> str:
    """Why a dataset cannot give its problems and solutions."""
    if "power" in dataset:
        return "these results hold the allocations, but not their channels"
    return "these results hold no allocations"


def solves(selection: xr.Dataset) -> Iterator[tuple[Problem, Solution]]:
    """Each seed's problem and solution, for one scheme at one grid point."""
    if not has_solves(selection):
        raise StudyError(f"{lacking(selection)}; run it with keep: [power, channels]")
    written = json.loads(selection.problem.item())
    devices, bins = slice(written["devices"]), slice(written["subcarriers"])
    arrays = {name: selection[name].values for name in VARIABLES if name in selection}
    forward, backward, interference, legacy = (
        selection[f"{link}_real"].values + 1j * selection[f"{link}_imag"].values for link in LINKS
    )
    transmit, receive = (slice(written.get(key, 1)) for key in ("antennas", "receive_antennas"))
    for index, users in enumerate(selection.legacy_user.values):
        channels = channels_of(  # without the padding for larger grid points
            np.atleast_3d(forward[index])[devices, bins, transmit],
            np.atleast_3d(backward[index])[devices, bins, receive],
            interference[index, devices, bins],
            legacy[index].reshape(len(users), -1)[bins, transmit],
        )
        rows = selection["rows"].values[index] if "rows" in selection else ""
        problem = stored_problem(Realisation(channels, users[bins]), written["arguments"], rows)
        row = {name: values[index] for name, values in arrays.items()}
        yield problem, solution_of(row, problem, written["profile"], describe(selection))


def solution_of(
    row: Mapping[str, Array], problem: Problem, profile: list[float] | None, run: Description
) -> Solution:
    """One record of the run's only scheme. A certified one finds its prices on first use."""
    (scheme,) = run.schemes.values()
    if scheme.use in SCHEMES and SCHEMES[scheme.use].ignores_interference:
        problem = without_interference(problem)
    task = Task(problem, profile_weights(profile, problem), scheme.half_duplex)
    return with_pricing(unpack(row, task), task, run.experiment.backend)
