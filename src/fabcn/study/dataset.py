"""Writes an experiment's dataset as NetCDF, one grid point at a time, so that memory stays small.

Text is stored as arrays of characters, which every reader of NetCDF takes.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS
from fabcn.study.network import Network
from fabcn.study.records import STATUSES, VARIABLES, Variable
from fabcn.study.sameness import fingerprint

if TYPE_CHECKING:
    import netCDF4
    import xarray as xr

GAP = Variable("share of the optimum of the same duplex mode that is missed")
INNER_AXES = {  # with their first index
    "device": ("device", 1),
    "user": ("legacy user", 0),
    "subcarrier": ("subcarrier", 0),
    "iteration": ("iteration", 1),
}

Solves = Mapping[str, Sequence[Array]]  # at one point: each scheme's records, in the seeds' order


class Axis(NamedTuple):
    values: Array
    long_name: str
    unit: str = "1"


class Tag(NamedTuple):
    """Text for each grid point, or for each scheme at each grid point."""

    values: Array
    long_name: str


@dataclass(frozen=True)
class Layout:
    schemes: list[str]
    swept: dict[str, Axis]
    seeds: range
    networks: list[Network]  # of the grid points; the last swept key varies fastest
    references: dict[str, str]  # for a scheme, the one that gives its optimality gap
    keep: tuple[str, ...]
    units: dict[str, str]  # of "rate" and "objective"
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
    return dataset.drop_encoding()


def write(file: netCDF4.Dataset, layout: Layout, points: Iterable[Solves]) -> None:
    writer = _Writer(file, layout)
    for place, solves in zip(np.ndindex(layout.shape), points, strict=True):
        writer.add(place, solves)
    writer.finish()


class _Writer:
    def __init__(self, file: netCDF4.Dataset, layout: Layout) -> None:
        self.file, self.layout = file, layout
        self.outer = ("scheme", *layout.swept, "seed")
        sources = [network.source for network in layout.networks]
        self.sizes = {
            "device": max(source.devices for source in sources),
            "user": max(source.users.number for source in sources),
            "subcarrier": max(source.subcarriers for source in sources),
            "iteration": 1,
        }
        # The lengths of these two are known only at the end.
        self.histories: dict[tuple[int, ...], Array] = {}
        self.messages = np.empty((len(layout.schemes), *layout.shape, len(layout.seeds)), object)

        file.setncatts(layout.attributes)
        self._axis("scheme", Axis(np.array(layout.schemes), "scheme"))
        for key, axis in layout.swept.items():
            self._axis(key, axis)
        self._axis("seed", Axis(np.array(layout.seeds), "channel realisation"))

    def add(self, place: tuple[int, ...], solves: Solves) -> None:
        parts = [solves[scheme] for scheme in self.layout.schemes]
        present = {name for records in parts for part in records for name in part.dtype.names or ()}
        values = {}
        for name, variable in VARIABLES.items():
            is_empty = name.startswith("rejected_") and name not in present
            if variable.keep in (None, *self.layout.keep) and not is_empty:
                values[name] = self._gathered(name, parts)
        self.messages[:, *place] = values.pop("message")
        if "history" in values:
            self.histories[place] = values.pop("history")
        for name, array in values.items():
            self._variable(name, VARIABLES[name], array.dtype)[:, *place] = array
        self._variable("optimality_gap", GAP)[:, *place] = self._gaps(values)

    def finish(self) -> None:
        for place, history in self.histories.items():
            variable = self._variable("history", VARIABLES["history"])
            variable[:, *place, :, : history.shape[-1]] = history
        self._text("message", self.outer, self.messages, VARIABLES["message"].long_name)
        self.file["status"].flag_values = np.arange(len(STATUSES), dtype=np.int8)
        self.file["status"].flag_meanings = " ".join(STATUSES)
        for name, tag in self.layout.tags.items():
            by_scheme = tag.values.ndim > len(self.layout.shape)
            self._text(name, self.outer[0 if by_scheme else 1 : -1], tag.values, tag.long_name)
        if "channels" in self.layout.keep:
            self._channels()

    def _gathered(self, name: str, parts: list[Sequence[Array]]) -> Array:
        """One field of all records, over (scheme, seed, ...), filled up with NaN."""
        if name == "message":  # equal ones share their memory
            known: dict[str, str] = {}
            lists = [[m for part in records for m in part[name].tolist()] for records in parts]
            return np.array([[known.setdefault(m, m) for m in texts] for texts in lists], object)
        sizes = self.sizes
        if name == "history":
            longest = max(part[name].shape[1] for records in parts for part in records)
            sizes = {"iteration": longest}
            self.sizes["iteration"] = max(self.sizes["iteration"], longest)
        shape = [len(parts), len(self.layout.seeds), *(sizes[dim] for dim in VARIABLES[name].dims)]
        is_whole = name in ("status", "iterations")
        values = np.zeros(shape, parts[0][0][name].dtype) if is_whole else np.full(shape, np.nan)
        for row, records in zip(values, parts):
            start = 0
            for part in records:
                if name in (part.dtype.names or ()):
                    row[start:][tuple(map(slice, part[name].shape))] = part[name]
                start += len(part)
        return values

    def _gaps(self, values: Mapping[str, Array]) -> Array:
        achieved, schemes = values["objective_value"], self.layout.schemes
        # A scheme that plans on another model has no bound, and is no optimum of this one.
        optimum = np.where((achieved > 0) & ~np.isnan(values["upper_bound"]), achieved, np.nan)
        gaps = np.full_like(achieved, np.nan)
        for scheme, reference in self.layout.references.items():
            row = schemes.index(scheme)
            gaps[row] = 1 - achieved[row] / optimum[schemes.index(reference)]
        return gaps

    def _channels(self) -> None:
        """The true channels, only along the swept keys that change them, and the problems' numbers."""
        layout = self.layout
        networks = np.array(layout.networks, object).reshape(layout.shape)
        sources = np.reshape([fingerprint(n.source) for n in layout.networks], layout.shape)
        varies = [(sources != sources.take([0], axis)).any() for axis in range(sources.ndim)]
        outer = (*(key for key, changes in zip(layout.swept, varies) if changes), "seed")
        distinct = networks[(*(slice(None) if changes else 0 for changes in varies), ...)]
        for place in np.ndindex(distinct.shape):
            drawn = distinct[place].source.realisations(layout.seeds)
            arrays = {"legacy_user": np.array([r.legacy_user for r in drawn], float)}
            for link in LINKS:
                responses = np.array([getattr(r.channels, link) for r in drawn])
                arrays |= {f"{link}_real": responses.real, f"{link}_imag": responses.imag}
            for name, array in arrays.items():
                dims = ("device", "subcarrier") if array.ndim == 3 else ("subcarrier",)
                described = Variable(name.replace("_", " "), dims=dims)
                variable = self._variable(name, described, outer=outer)
                variable[(*place, *map(slice, array.shape))] = array
        problems = np.reshape([_written(network) for network in layout.networks], layout.shape)
        self._text("problem", self.outer[1:-1], problems, "the problem's numbers, as JSON")

    def _variable(
        self, name: str, described: Variable, dtype: object = float, outer: tuple[str, ...] = ()
    ) -> netCDF4.Variable:
        """The variable, which is made on first use, like its inner axes."""
        if name in self.file.variables:
            return self.file[name]
        for dim in described.dims:
            if dim not in self.file.dimensions:
                long_name, first = INNER_AXES[dim]
                self._axis(dim, Axis(first + np.arange(self.sizes[dim]), long_name))
        dims = (*(outer or self.outer), *described.dims)
        missing = np.nan if np.dtype(dtype).kind == "f" else False  # type: ignore[call-overload]
        variable = self.file.createVariable(name, dtype, dims, fill_value=missing)
        unit = self.layout.units.get(described.unit, described.unit)
        variable.setncatts({"long_name": described.long_name, "units": unit})
        return variable

    def _axis(self, name: str, axis: Axis) -> None:
        self.file.createDimension(name, len(axis.values))
        if axis.values.dtype.kind == "U":
            self._text(name, (name,), axis.values, axis.long_name)
        else:
            self.file.createVariable(name, axis.values.dtype, (name,))[:] = axis.values
        unit = self.layout.units.get(axis.unit, axis.unit)
        self.file[name].setncatts({"long_name": axis.long_name, "units": unit})

    def _text(self, name: str, dims: tuple[str, ...], texts: Array, long_name: str) -> None:
        encoded = {text: text.encode(errors="replace") for text in set(texts.ravel().tolist())}
        width = max(1, *map(len, encoded.values()))
        self.file.createDimension(f"{name}_characters", width)
        chunk = [1] * len(dims[:-1]) + list(texts.shape[-1:]) + [width]
        variable = self.file.createVariable(
            name, "S1", (*dims, f"{name}_characters"), zlib=True, complevel=1, chunksizes=chunk
        )
        variable.setncatts({"long_name": long_name, "units": "1", "_Encoding": "utf-8"})
        variable.set_auto_chartostring(False)
        for place in np.ndindex(texts.shape[:-1]):
            row = np.array([encoded[text] for text in texts[(*place, ...)].flat], f"S{width}")
            variable[(*place, ...)] = row.view("S1").reshape(*texts.shape[-1:], width)


def _written(network: Network) -> str:
    size = {"devices": network.source.devices, "subcarriers": network.source.subcarriers}
    return json.dumps(size | {"arguments": network.arguments, "profile": network.profile})
