"""Solutions as rows of a NumPy record array. Its fields are the variables of a dataset."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.limits import TECHNICAL
from fabcn.model.named_arrays import Decision, as_bytes, from_bytes
from fabcn.solvers.solution import Rejected, Solution, Status
from fabcn.solvers.task import Task

STATUSES = tuple(Status)
LONGEST_MESSAGE = 300
PRICE, SLACK = "price_", "slack_"  # there is such a field for each constraint
RANGES = {name for name in TECHNICAL if not name.isidentifier()}


class Variable(NamedTuple):
    long_name: str
    unit: str = "1"  # "rate" and "objective" stand for the experiment's own
    dims: tuple[str, ...] = ()  # after the scheme, the swept keys and the seed
    keep: str | None = None  # a dataset has it only if this is in its experiment's `keep`


MEASURED = {  # each is the attribute of that name of a Solution
    "throughput": Variable("least device rate, R under a profile, or the rates' sum", "rate"),
    "objective_value": Variable("value of the objective", "objective"),
    "upper_bound": Variable("proven bound on the objective", "objective"),
    "lower_bound": Variable("proven bound on a minimised objective", "objective"),
    "legacy_rate": Variable("legacy users' total rate", "rate"),
    "transmit_power": Variable("mean transmit power", "W"),
    "violation": Variable("largest relative violation of a constraint"),
    "legacy_rates": Variable("legacy user's rate", "rate", ("user",)),
    "device_rates": Variable("device rate", "rate", ("device",)),
    "energy": Variable("energy harvested in a frame", "J", ("device",)),
    "reflection": Variable("power reflection coefficient", dims=("device",)),
}
_measured = attrgetter(*MEASURED)
VARIABLES = MEASURED | {
    "worst_value": Variable("objective that a solve without an allocation counts as", "objective"),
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
BEAMS = {
    f"{slot}beams_{part}": Variable(f"{title}, {part}", dims=(*dims, "antenna"), keep="power")
    for slot, title, dims in [
        ("", "beam in the device's slot", ("device", "subcarrier")),
        ("legacy_slot_", "beam in the legacy slot", ("subcarrier",)),
    ]
    for part in ("real", "imag")
}
VARIABLES |= BEAMS
ALLOCATION = ("slot_time", "reflection", "power", "legacy_slot_time", "legacy_slot_power")
VARIABLES |= {
    f"rejected_{name}": VARIABLES[name]._replace(
        long_name=f"{VARIABLES[name].long_name}, of an allocation that was turned down",
        keep="power",
    )
    for name in (*ALLOCATION, *BEAMS)
}


def pack(
    timed: Iterable[tuple[Solution, float]],
    keep: Collection[str] | None = None,
    keeps_decision: bool = False,
) -> Array:
    """A record for each solution and its seconds; by default with everything."""
    rows = []
    for solution, seconds in timed:
        rows.append(row := _fields(solution, seconds))
        row |= slack_fields(solution) if keep is None or "slack" in keep else {}
        if keeps_decision:  # as bytes, since its shapes and types may differ from seed to seed
            row["decision"] = as_bytes(solution.decision) if solution.decision else b""
    unwanted = set() if keep is None else set(VARIABLES) - set(kept_variables(keep))
    return from_rows(rows, unwanted)


@cache
def variable_name(constraint: str) -> str:
    return re.sub(r"\W", "_", constraint)


def price_fields(solution: Solution) -> dict[str, object]:
    """A field's name ends in its number of dimensions, which may differ between solves."""
    prices = solution.prices.items()
    return {f"{PRICE}{variable_name(name)}:{np.ndim(price)}": price for name, price in prices}


def slack_fields(solution: Solution) -> dict[str, object]:
    """But for the ranges of the variables themselves, like `power >= 0`."""
    return {
        SLACK + variable_name(name): room
        for name, room in solution.slack.items()
        if name not in RANGES
    }


def from_rows(rows: Sequence[Mapping[str, object]], unwanted: Collection[str] = ()) -> Array:
    names = [name for name in dict.fromkeys(chain(*rows)) if name not in unwanted]
    return as_records({name: _column([row.get(name) for row in rows]) for name in names})


def kept_variables(keep: Collection[str]) -> list[str]:
    return [name for name, variable in VARIABLES.items() if variable.keep in (None, *keep)]


def as_records(columns: Mapping[str, Array]) -> Array:
    layout = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    records = np.empty(len(columns["status"]), layout)
    for name, column in columns.items():
        records[name] = column
    return records


def with_field(records: Array, name: str, values: Array) -> Array:
    """The records with a further field, if it has any values."""
    if not len(values):
        return records
    columns = {field: records[field] for field in records.dtype.names or ()}
    return as_records(columns | {name: values})


def _fields(solution: Solution, seconds: float) -> dict[str, object]:
    fields = dict(zip(MEASURED, _measured(solution))) | _allocation_fields(solution)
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
    fields: dict[str, object] = {
        "slot_time": found.time[-devices:],
        "reflection": found.reflection,
        "power": found.power[-devices:],
        "legacy_slot_time": np.nan,
    }
    if half_duplex := len(found.time) > devices:
        fields |= {"legacy_slot_time": found.time[0], "legacy_slot_power": found.power[0]}
    if found.beams is not None:
        for part, beams in (("real", found.beams.real), ("imag", found.beams.imag)):
            fields[f"beams_{part}"] = beams[-devices:]
            fields |= {f"legacy_slot_beams_{part}": beams[0]} if half_duplex else {}
    return fields


def _column(values: list[object]) -> Array:
    """The values in one array. NaN fills up where one is missing, or shorter than the others."""
    with suppress(ValueError):  # of unequal shapes
        if (column := np.array(values)).dtype != object:
            return column
    given = {row: np.asarray(value) for row, value in enumerate(values) if value is not None}
    shapes = {value.shape for value in given.values()}
    column = np.full((len(values), *map(max, zip(*shapes))), np.nan)
    for row, value in given.items():
        column[row, ...][tuple(map(slice, value.shape))] = value
    return column


def unpack(row: Mapping[str, Array], task: Task) -> Solution:
    """The solution of one record, or of one value of a dataset, which may be padded with NaN."""
    problem, status, message = task.problem, STATUSES[int(row["status"])], str(row["message"])
    sizes = {"device": problem.devices, "subcarrier": problem.subcarriers, "user": problem.users}
    sizes |= {"antenna": problem.channels.antennas, "iteration": int(row["iterations"])}
    fields = {
        name: np.asarray(row[name])[tuple(slice(sizes[dim]) for dim in variable.dims)]
        for name, variable in VARIABLES.items()
        if name in row
    }
    measured: dict[str, Any] = {name: fields[name] for name in MEASURED if name in fields}
    solution = replace(task.unsolved(status, message), **measured)
    allocation = _allocation(fields, "" if solution.has_allocation else "rejected_")
    if solution.has_allocation and row.get("decision"):
        solution = replace(solution, _decision=Decision(from_bytes(bytes(row["decision"]))))
    if problem.model is not None:  # only that could tell more, and stored results run no code
        rooms = {k.removeprefix(SLACK): float(v) for k, v in row.items() if k.startswith(SLACK)}
        slack = {name: room for name, room in rooms.items() if not np.isnan(room)}
        if not solution.has_allocation:
            return replace(solution, slack=slack)
        usual: dict[str, Any] = allocation._asdict() | {"beams": allocation.beams}
        return replace(solution, **usual, history=fields.get("history", np.empty(0)), slack=slack)
    if np.isnan(allocation.reflection).any():
        return solution
    [found] = task.measure(allocation)
    decided: dict[str, Any] = allocation._asdict() | {"beams": allocation.beams}
    if solution.has_allocation:
        history = fields.get("history", np.empty(0))
        return replace(solution, **decided, history=history, slack=found.slack)
    return replace(solution, rejected=Rejected(**vars(found), **decided), slack=found.slack)


def _allocation(fields: Mapping[str, Array], prefix: str) -> Allocation:
    time, reflection, power, legacy_time, legacy_power, real, imag, legacy_real, legacy_imag = (
        fields.get(prefix + name, np.array(np.nan)) for name in (*ALLOCATION, *BEAMS)
    )
    beams = None if np.isnan(real).any() else real + 1j * imag
    if not np.isnan(legacy_time):
        time, power = np.append(legacy_time, time), np.vstack([legacy_power, power])
        if beams is not None:
            beams = np.concatenate([[legacy_real + 1j * legacy_imag], beams])
    return Allocation(time, reflection, power, beams)
