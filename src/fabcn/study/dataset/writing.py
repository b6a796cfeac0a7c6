"""Writes an experiment's dataset, one grid point at a time, so that memory stays small."""

from __future__ import annotations

import json
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.study.dataset.constraints import slack_variable, write_prices
from fabcn.study.dataset.netcdf import Axis, File, Index
from fabcn.study.dataset.optima import REFERENCES, references
from fabcn.study.dataset.pricing import price_records
from fabcn.study.problems.network import Network
from fabcn.study.sameness import changing_axes
from fabcn.study.solutions.constraint_records import PRICE, SLACK
from fabcn.study.solutions.records import BEAMS, STATUSES, VARIABLES, Variable, kept_variables

if TYPE_CHECKING:
    import netCDF4
    import xarray as xr

EVERY_SCHEME = slice(None)
LINK_DIMS = {
    "forward": ("device", "subcarrier", "antenna"),
    "backward": ("device", "subcarrier", "receive_antenna"),
    "interference": ("device", "subcarrier"),
    "legacy": ("subcarrier", "antenna"),
}

Solves = Mapping[str, Sequence[Array]]  # at one point: each scheme's records, in the seeds' order


class Tag(NamedTuple):
    """Text for each grid point, or for each scheme at each grid point."""

    long_name: str
    dims: tuple[str, ...]
    values: Array


@dataclass(frozen=True)
class Layout:
    schemes: list[str]
    uses: list[str]  # of each scheme
    swept: dict[str, Axis]
    seeds: range
    networks: list[Network]  # of the grid points; the last swept key varies fastest
    keep: tuple[str, ...]
    backend: str  # for the prices
    units: dict[str, str]  # of "rate" and "objective"
    conditions: list[str]  # of the grid points, as JSON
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
    messages, rows, histories = [], [], {}  # these wait for the last point, as do the prices
    prices: defaultdict[str, list[tuple[Index, Array]]] = defaultdict(list)
    places = np.ndindex(layout.shape)
    for place, network, solves in zip(places, layout.networks, points, strict=True):
        by_scheme, here = [solves[scheme] for scheme in layout.schemes], (EVERY_SCHEME, *place)
        messages.append(_messages(by_scheme))
        rows += _rows(by_scheme[0]) if "channels" in layout.keep else []
        values = {name: _gathered(name, by_scheme) for name in _numbers(by_scheme, layout.keep)}
        if "history" in values:
            histories[place] = values.pop("history")
        for name, array in values.items():
            file.put(name, VARIABLES[name], outer, here, array)
        for name, array in references(layout.uses, values).items():
            file.put(name, REFERENCES[name], outer, here, array)
        for name in _present(by_scheme):
            if name.startswith(SLACK) and "slack" in layout.keep:
                file.put(name, slack_variable(name), outer, here, _gathered(name, by_scheme))
        if "prices" in layout.keep:
            priced = [
                [price_records(own, network, layout.seeds, layout.backend)] for own in by_scheme
            ]
            for name in (name for name in _present(priced) if name.startswith(PRICE)):
                prices[name].append((here, _gathered(name, priced)))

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
    conditions = np.reshape(layout.conditions * len(layout.schemes), (-1, *layout.shape))
    file.put_tag("conditions", "what the metrics need, as JSON", outer[:-1], conditions)
    if "channels" in layout.keep:
        _write_problems(file, layout)
    if any(rows):
        title = "what the user's functions returned, as compressed JSON"
        file.put_text("rows", title, outer[1:], np.array(rows, object).reshape(*layout.shape, -1))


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


def _rows(records: Sequence[Array]) -> list[str]:
    """For each seed, what the user's functions gave, if there are any."""
    return [one["rows"].decode() if "rows" in _fields(one) else "" for one in chain(*records)]


def _write_problems(file: File, layout: Layout) -> None:
    """The true channels, only along the swept keys that change them, and the problems' numbers."""
    varying = changing_axes([network.source for network in layout.networks], layout.shape)
    outer = (*(list(layout.swept)[axis] for axis in varying), "seed")
    distinct = {
        tuple(place[axis] for axis in varying): network.source
        for place, network in zip(np.ndindex(layout.shape), layout.networks)
    }
    for place, source in distinct.items():
        drawn = source.realisations(layout.seeds)
        users = np.array([one.legacy_user for one in drawn], float)
        file.put("legacy_user", Variable("legacy user", dims=("subcarrier",)), outer, place, users)
        for link, dims in LINK_DIMS.items():
            responses = np.array([getattr(one.channels, link) for one in drawn])
            if "antenna" in dims[-1]:  # an axis only if some grid point has several
                responses = responses.reshape(*responses.shape[: len(dims)], -1)
                if len(file.axes[dims[-1]].values) == 1:
                    responses, dims = responses[..., 0], dims[:-1]
            for part, array in (("real", responses.real), ("imag", responses.imag)):
                variable = Variable(f"{link} {part}", dims=dims)
                file.put(f"{link}_{part}", variable, outer, place, array)
    problems = np.reshape([_written(network) for network in layout.networks], layout.shape)
    file.put_tag("problem", "the problem's numbers, as JSON", tuple(layout.swept), problems)


def _written(network: Network) -> str:
    size = {"devices": network.source.devices, "subcarriers": network.source.subcarriers}
    if max(network.source.antennas) > 1:
        size |= dict(zip(("antennas", "receive_antennas"), network.source.antennas))
    return json.dumps(size | {"arguments": network.arguments, "profile": network.profile})
