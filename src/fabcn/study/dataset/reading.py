"""Reading a dataset: what it says about itself, and the solves that it has kept."""

import json
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fabcn.config.experiment import Experiment
from fabcn.config.scenario import Scenario
from fabcn.errors import StudyError
from fabcn.model.channels import LINKS
from fabcn.model.named_arrays import FunctionError, NamedArrays, as_bytes
from fabcn.model.problem import Problem, with_model
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solution import Solution
from fabcn.study.dataset.channels import DISTANCES
from fabcn.study.dataset.own_arrays import DECISION, EXTRA, read_arrays
from fabcn.study.dataset.stored import Row, stored_solution
from fabcn.study.problems.sources.source import Realisation, channels_of
from fabcn.study.problems.stored_rows import stored_problem
from fabcn.study.solutions.records import SLACK, VARIABLES
from fabcn.study.solutions.records import STATUSES as STATUSES


class SchemeInfo(NamedTuple):
    label: str
    use: str
    half_duplex: bool
    options: dict[str, object]
    assume: dict[str, object]
    model: str = ""  # its name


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
            settings = entry.options, entry.assume, str(entry.model or "")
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
    return not _to_keep(dataset)


def lacking(dataset: xr.Dataset) -> str:
    """Why a dataset cannot give its problems and solutions."""
    if "power" not in dataset:
        return "these results hold no allocations"
    return f"these results hold the allocations, but not their {_to_keep(dataset)[0]}"


def _to_keep(dataset: xr.Dataset) -> list[str]:
    run = describe(dataset)
    needs_decision = any(one.model and one.use not in SCHEMES for one in run.schemes.values())
    lacks = {
        "power": "power" not in dataset,
        "channels": "problem" not in dataset,
        "decision": needs_decision and "decision" not in run.experiment.keep,
    }
    return [name for name, is_lacking in lacks.items() if is_lacking]


def solves(selection: xr.Dataset) -> Iterator[tuple[Problem, Solution]]:
    """Each seed's problem and solution, for one scheme at one grid point."""
    if not has_solves(selection):
        keep = ", ".join(dict.fromkeys(["power", "channels", *_to_keep(selection)]))
        raise StudyError(f"{lacking(selection)}; run it with keep: [{keep}]")
    written = json.loads(selection.problem.item())
    devices, bins = slice(written["devices"]), slice(written["subcarriers"])
    names = [name for name in map(str, selection) if name in VARIABLES or name.startswith(SLACK)]
    arrays = {name: selection[name].values for name in names}
    distances = [
        selection[name].values[:, devices] for name in DISTANCES if name in list(selection)
    ]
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
        places = distances[0][index] if distances and np.isfinite(distances[0]).all() else None
        extra = NamedArrays(read_arrays(selection, EXTRA, index))
        realisation = Realisation(channels, users[bins], places, extra)
        row: Row = {name: values[index] for name, values in arrays.items()}
        if decision := read_arrays(selection, DECISION, index):
            row["decision"] = np.array(as_bytes(decision))[()]
        problem = stored_problem(realisation, written["arguments"], rows)
        yield solve_of(row, problem, written["profile"], describe(selection))


def solve_of(
    row: Row, problem: Problem, profile: list[float] | None, run: Description
) -> tuple[Problem, Solution]:
    """One record of the run's only scheme, and the problem on which that was judged."""
    (scheme,) = run.schemes.values()
    if scheme.model:
        problem = with_model(problem, partial(_absent_model, scheme.model))
    return problem, stored_solution(row, problem, profile, scheme.use, run.experiment.backend)


def _absent_model(name: str, problem: Problem, x: object) -> None:
    """Stored results run no code, and the paper's formulas would silently give other numbers."""
    raise FunctionError(
        f"this stored problem was judged by your model {name}, which is not stored with it. Give "
        "it back with dataclasses.replace(problem, model=...), with the options of this point in a "
        "functools.partial. For the paper's formulas, give model=None"
    )
