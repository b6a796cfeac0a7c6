"""Writes an experiment's dataset, one grid point at a time, so that memory stays small."""

from __future__ import annotations

import json
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.named_arrays import from_bytes
from fabcn.study.dataset import own_metrics
from fabcn.study.dataset.channels import ChannelWriter
from fabcn.study.dataset.netcdf import Axis, File, Index
from fabcn.study.dataset.optima import REFERENCES, references
from fabcn.study.dataset.own_arrays import DECISION, write_arrays
from fabcn.study.dataset.prices import price_records, slack_variable, write_prices
from fabcn.study.dataset.stored import Solves
from fabcn.study.problems.network import Network
from fabcn.study.solutions.records import (
    BEAMS,
    PRICE,
    SLACK,
    STATUSES,
    VARIABLES,
    kept_variables,
)

if TYPE_CHECKING:
    import netCDF4
    import xarray as xr

EVERY_SCHEME = slice(None)


class Tag(NamedTuple):
    """Text for each grid point, or for each scheme at each grid point."""

    long_name: str
    dims: tuple[str, ...]
    values: Array


@dataclass(frozen=True)
class Layout:
    schemes: list[str]
    uses: list[str]  # of each scheme
    models: list[str]  # the name of each scheme's model, if it has one
    swept: dict[str, Axis]
    seeds: range
    networks: list[Network]  # of the grid points; the last swept key varies fastest
    keep: tuple[str, ...]
    backend: str  # for the prices
    units: dict[str, str]  # of "rate" and "objective"
    conditions: list[dict[str, object]]  # of the grid points
    metrics: list[own_metrics.Wanted]  # of the grid points, if there are any
    attributes: dict[str, object]
    tags: dict[str, Tag] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.swept.values())


def in_memory(layout: Layout, points: Iterable[Solves]) -> xr.Dataset:
    """The dataset just as its file would give it."""
    import netCDF4
    import xarray as xr

    with netCDF4.Dataset(f"in-memory-{id(layout)}", "w", diskless=True, persist=False) as file:
        write(file, layout, points)
        dataset = xr.decode_cf(xr.backends.NetCDF4DataStore(file)).load()
    dataset.set_close(None)
    for variable in dataset.variables.values():
        variable.encoding = {"source": "fabcn.run"}  # what is computed from it loses this
        if variable.dtype.kind in "OU":  # so that `to_netcdf` too writes what Octave can read
            variable.encoding = {"dtype": "S1"}
    return dataset


def write(target: netCDF4.Dataset, layout: Layout, points: Iterable[Solves]) -> None:
    target.setncatts(layout.attributes)
    file, outer = File(target, _axes(layout), layout.units), ("scheme", *layout.swept, "seed")
    uses, seeds = dict(zip(layout.schemes, layout.uses)), layout.seeds
    held_against = [None if model else use for use, model in zip(layout.uses, layout.models)]
    if "channels" in layout.keep:
        swept = dict(zip(layout.swept, layout.shape))
        channels = ChannelWriter(file, layout.networks, swept, seeds)

    # These are written after the last point, when their sizes are known.
    messages, histories, decisions = [], {}, {}
    prices: defaultdict[str, list[tuple[Index, Array]]] = defaultdict(list)
    metrics: dict[tuple[int, ...], dict[str, own_metrics.Values]] = {}

    grid = zip(np.ndindex(layout.shape), layout.networks, points, strict=True)
    for number, (place, network, solves) in enumerate(grid):
        if layout.metrics:
            solves, metrics[place] = own_metrics.measure(
                layout.metrics[number], solves, network, seeds, uses, layout.backend
            )
        by_scheme, here = [solves.records[scheme] for scheme in uses], (EVERY_SCHEME, *place)
        messages.append(_messages(by_scheme))
        values = {name: _gathered(name, by_scheme) for name in _numbers(by_scheme, layout.keep)}
        if any(layout.models):
            values |= _worst_under_models(values, network)
        if "history" in values:
            histories[place] = values.pop("history")
        for name, array in values.items():
            file.put(name, VARIABLES[name], outer, here, array)
        for name, array in references(held_against, values).items():
            file.put(name, REFERENCES[name], outer, here, array)
        for name in _present(by_scheme):
            if name.startswith(SLACK) and "slack" in layout.keep:
                file.put(name, slack_variable(name), outer, here, _gathered(name, by_scheme))
        if "prices" in layout.keep:
            priced = [[own] for own in price_records(solves, network, seeds, uses, layout.backend)]
            for name in (name for name in _present(priced) if name.startswith(PRICE)):
                prices[name].append((here, _gathered(name, priced)))
        if "channels" in layout.keep:
            channels.add(place, network, solves)
        for index, scheme in enumerate(uses) if "decision" in layout.keep else ():
            stored = (bytes(row.get("decision", b"")) for row in solves.rows(scheme))
            decisions[index, *place] = [from_bytes(own) if own else {} for own in stored]

    for metric in layout.metrics[0].metrics if layout.metrics else ():
        found = {place: by_name[metric.name] for place, by_name in metrics.items()}
        own_metrics.write_metric(file, metric, outer, found)
    write_arrays(file, DECISION, outer, decisions)
    write_prices(file, outer, prices)
    longest = max((history.shape[-1] for history in histories.values()), default=0)
    file.axes["iteration"] = Axis(1 + np.arange(longest), "iteration")
    for place, history in histories.items():
        file.put("history", VARIABLES["history"], outer, (EVERY_SCHEME, *place), history)
    texts = np.stack(messages, axis=1).reshape(-1, *layout.shape, len(layout.seeds))
    file.put_text("message", VARIABLES["message"].long_name, outer, texts)
    flags = np.arange(len(STATUSES), dtype=np.int8)
    target["status"].setncatts({"flag_values": flags, "flag_meanings": " ".join(STATUSES)})
    for name, tag in layout.tags.items():
        file.put_tag(name, tag.long_name, tag.dims, tag.values)
    conditions = [
        json.dumps(own | ({"model": model} if model else {}))
        for model in layout.models
        for own in layout.conditions
    ]
    title = "what the metrics need, as JSON"
    file.put_tag("conditions", title, outer[:-1], np.reshape(conditions, (-1, *layout.shape)))
    if "channels" in layout.keep:
        channels.finish()


def _worst_under_models(values: Mapping[str, Array], network: Network) -> dict[str, Array]:
    """A model's objective may pass the paper's worst value, and a failure must stay the worst."""
    sense, found = -1 if network.outline.objective == "min_power" else 1, values["objective_value"]
    usual = values.get("worst_value", np.zeros(found.shape))
    least = np.fmin.reduce(sense * found, axis=None)
    if not (least < sense * usual).any():
        return {}
    return {"worst_value": sense * np.minimum(sense * usual, least)}


def _axes(layout: Layout) -> dict[str, Axis]:
    sources = [network.source for network in layout.networks]
    return layout.swept | {
        "scheme": Axis(np.array(layout.schemes), "scheme"),
        "seed": Axis(np.array(layout.seeds), "channel realisation"),
        "device": Axis(1 + np.arange(max(source.devices for source in sources)), "device"),
        "user": Axis(np.arange(max(source.users.number for source in sources)), "legacy user"),
        "subcarrier": Axis(np.arange(max(source.subcarriers for source in sources)), "subcarrier"),
        "antenna": Axis(np.arange(max(s.antennas.transmit for s in sources)), "transmit antenna"),
        "receive_antenna": Axis(
            np.arange(max(s.antennas.receive for s in sources)), "receive antenna"
        ),
    }


def _numbers(by_scheme: Sequence[Sequence[Array]], keep: tuple[str, ...]) -> list[str]:
    """The numeric variables to write. Some are there only if any solve has them."""
    kept = kept_variables(keep)
    optional = {"worst_value", *BEAMS, *(name for name in kept if name.startswith("rejected_"))}
    left_out = {"message", *optional.difference(_present(by_scheme))}
    return [name for name in kept if name not in left_out]


def _present(by_scheme: Sequence[Sequence[Array]]) -> list[str]:
    return sorted({name for records in by_scheme for part in records for name in _fields(part)})


def _gathered(name: str, by_scheme: Sequence[Sequence[Array]]) -> Array:
    """One field of all records, over (scheme, seed, ...), filled up with NaN."""
    columns = [part[name] for records in by_scheme for part in records if name in _fields(part)]
    shapes = [column.shape[1:] for column in columns] or [(1,) * len(VARIABLES[name].dims)]
    shape = (len(by_scheme), sum(map(len, by_scheme[0])), *map(max, zip(*shapes)))
    is_whole = bool(columns) and columns[0].dtype.kind == "i"
    values = np.zeros(shape, columns[0].dtype) if is_whole else np.full(shape, np.nan)
    for row, records in zip(values, by_scheme):
        start = 0
        for part in records:
            if name in _fields(part):
                row[start:][tuple(map(slice, part[name].shape))] = part[name]
            start += len(part)
    return values


def _fields(records: Array) -> tuple[str, ...]:
    return records.dtype.names or ()


def _messages(by_scheme: Sequence[Sequence[Array]]) -> Array:
    """Over (scheme, seed). Equal ones share their memory."""
    rows = [np.concatenate([part["message"] for part in records]) for records in by_scheme]
    return np.array([list(map(sys.intern, row.tolist())) for row in rows], object)
