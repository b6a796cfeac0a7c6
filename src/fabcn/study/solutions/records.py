"""Solutions as rows of a NumPy record array. Its fields are the variables of a dataset."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.solvers.solution import Rejected, Solution, Status
from fabcn.solvers.task import Task

STATUSES = tuple(Status)
LONGEST_MESSAGE = 300


class Variable(NamedTuple):
    long_name: str
    unit: str = "1"  # "rate" and "objective" stand for the experiment's own
    dims: tuple[str, ...] = ()  # after the scheme, the swept keys and the seed
    keep: str | None = None  # a dataset has it only if this is in its experiment's `keep`


MEASURED = {  # each is the attribute of that name of a Solution
    "throughput": Variable("least device rate, R under a profile, or the rates' sum", "rate"),
    "objective_value": Variable("value of the objective", "objective"),
    "upper_bound": Variable("proven bound on the objective", "objective"),
    "legacy_rate": Variable("legacy users' total rate", "rate"),
    "transmit_power": Variable("mean transmit power", "W"),
    "violation": Variable("largest relative violation of a constraint"),
    "legacy_rates": Variable("legacy user's rate", "rate", ("user",)),
    "device_rates": Variable("device rate", "rate", ("device",)),
    "energy": Variable("energy harvested in a frame", "J", ("device",)),
    "reflection": Variable("power reflection coefficient", dims=("device",)),
}
VARIABLES = MEASURED | {
    "status": Variable("how the solve ended"),
    "message": Variable("why the status is not solved"),
    "iterations": Variable("iterations, or branch-and-bound nodes"),
    "run_time": Variable("wall time of the solve", "s"),
    "slot_time": Variable("share of the frame in the device's slot", dims=("device",)),
    "history": Variable("objective after each iteration", "objective", ("iteration",), "history"),
    "power": Variable("power in the device's slot", "W", ("device", "subcarrier"), "power"),
    "legacy_slot_time": Variable("share of the frame in half duplex's legacy slot"),
    "legacy_slot_power": Variable("power in the legacy slot", "W", ("subcarrier",), "power"),
}
ALLOCATION = ("slot_time", "reflection", "power", "legacy_slot_time", "legacy_slot_power")
VARIABLES |= {
    f"rejected_{name}": VARIABLES[name]._replace(
        long_name=f"{VARIABLES[name].long_name}, of an allocation that was turned down",
        keep="power",
    )
    for name in ALLOCATION
}


def pack(timed: Iterable[tuple[Solution, float]], keep: Collection[str] | None = None) -> Array:
    """A record for each solution and its seconds; by default with everything that can be kept."""
    rows = [_fields(solution, seconds) for solution, seconds in timed]
    names = [name for name in VARIABLES if any(name in row for row in rows)]
    if keep is not None:
        names = [name for name in names if VARIABLES[name].keep in (None, *keep)]
    return as_records({name: _column([row.get(name) for row in rows]) for name in names})


def as_records(columns: Mapping[str, Array]) -> Array:
    layout = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    records = np.empty(len(columns["status"]), layout)
    for name, column in columns.items():
        records[name] = column
    return records


def _fields(solution: Solution, seconds: float) -> dict[str, object]:
    fields = {name: getattr(solution, name) for name in MEASURED} | _allocation_fields(solution)
    if solution.rejected:
        fields |= {f"rejected_{k}": v for k, v in _allocation_fields(solution.rejected).items()}
    return fields | {
        "status": np.int8(STATUSES.index(solution.status)),
        "message": solution.message[:LONGEST_MESSAGE],
        "iterations": np.int32(len(solution.history)),
        "run_time": seconds,
        "history": solution.history if len(solution.history) else np.full(1, np.nan),
    }


def _allocation_fields(found: Solution | Rejected) -> dict[str, object]:
    devices = len(found.reflection)
    fields = {
        "slot_time": found.time[-devices:],
        "reflection": found.reflection,
        "power": found.power[-devices:],
        "legacy_slot_time": np.nan,
    }
    if len(found.time) > devices:
        fields |= {"legacy_slot_time": found.time[0], "legacy_slot_power": found.power[0]}
    return dict(fields)


def _column(values: list[object]) -> Array:
    """The values in one array. NaN fills up where one is missing, or shorter than the others."""
    given = {row: np.asarray(value) for row, value in enumerate(values) if value is not None}
    shapes = {value.shape for value in given.values()}
    if len(given) == len(values) and len(shapes) == 1:
        return np.array(values)
    column = np.full((len(values), *max(shapes)), np.nan)
    for row, value in given.items():
        column[row, ...][tuple(map(slice, value.shape))] = value
    return column


def unpack(row: Mapping[str, Array], task: Task) -> Solution:
    """The solution of one record, or of one value of a dataset, which may be padded with NaN."""
    problem, status, message = task.problem, STATUSES[int(row["status"])], str(row["message"])
    sizes = {"device": problem.devices, "subcarrier": problem.subcarriers, "user": problem.users}
    sizes["iteration"] = int(row["iterations"])
    fields = {
        name: np.asarray(row[name])[tuple(slice(sizes[dim]) for dim in variable.dims)]
        for name, variable in VARIABLES.items()
        if name in row
    }
    solution = replace(task.unsolved(status, message), **{name: fields[name] for name in MEASURED})  # type: ignore[arg-type]
    if solution.has_allocation:
        time, _, power = _allocation(fields, "")
        return replace(solution, time=time, power=power, history=fields.get("history", np.empty(0)))
    allocation = _allocation(fields, "rejected_")
    if np.isnan(allocation.reflection).any():
        return solution
    rejected = Rejected(**vars(task.measure(allocation)[0]), **allocation._asdict())
    return replace(solution, rejected=rejected)


def _allocation(fields: Mapping[str, Array], prefix: str) -> Allocation:
    time, reflection, power, legacy_time, legacy_power = (
        fields.get(prefix + name, np.array(np.nan)) for name in ALLOCATION
    )
    if np.isnan(legacy_time):
        return Allocation(time, reflection, power)
    return Allocation(np.append(legacy_time, time), reflection, np.vstack([legacy_power, power]))
