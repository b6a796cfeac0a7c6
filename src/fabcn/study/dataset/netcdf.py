"""Labelled arrays in a NetCDF file, with checksums.

Text is stored as characters, which every reader takes.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import chain, count
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.study.solutions.records import Variable

if TYPE_CHECKING:
    import netCDF4

Index = tuple[int | slice, ...]


class Axis(NamedTuple):
    values: Array
    long_name: str
    unit: str = "1"


class File:
    def __init__(
        self, file: netCDF4.Dataset, axes: dict[str, Axis], units: Mapping[str, str]
    ) -> None:
        """An axis is written when a variable first has it. `units` spells out stand-ins."""
        self.file, self.axes, self.units = file, axes, units

    def put(
        self, name: str, variable: Variable, outer: tuple[str, ...], place: Index, values: Array
    ) -> None:
        """Write a part of a variable over `outer` and its own dimensions. The rest stays NaN."""
        if name not in self.file.variables:
            dims = self._dimensions((*outer, *variable.dims))
            missing = np.nan if values.dtype.kind == "f" else False
            self.file.createVariable(name, values.dtype, dims, fill_value=missing, fletcher32=True)
            self._describe(name, variable.long_name, variable.unit)
        open_sizes = values.shape[sum(isinstance(index, slice) for index in place) :]
        self.file[name][(*place, *map(slice, open_sizes))] = values

    def numbered_axes(self, owner: str, sizes: Iterable[int]) -> tuple[str, ...]:
        """The names of new axes for an array of a user's, which are only counted."""
        words = chain(["row", "column"], (f"axis_{axis}" for axis in count(2)))
        axes = {
            f"{owner}_{word}": Axis(np.arange(size), f"{word} of {owner}")
            for size, word in zip(sizes, words)
        }
        self.axes |= axes
        return tuple(axes)

    def put_tag(self, name: str, long_name: str, dims: tuple[str, ...], texts: Array) -> None:
        """Text with a last dimension of one entry: xarray's `where` fails on text without any."""
        if "tag" not in self.file.dimensions:
            self.file.createDimension("tag", 1)
        self.put_text(name, long_name, (*dims, "tag"), texts[..., None])

    def put_text(self, name: str, long_name: str, dims: tuple[str, ...], texts: Array) -> None:
        encoded = {text: text.encode(errors="replace") for text in set(texts.ravel().tolist())}
        width = max(1, *map(len, encoded.values()))
        self.file.createDimension(f"{name}_characters", width)
        row_shape = (*texts.shape[-1:], width)
        variable = self.file.createVariable(
            name,
            "S1",
            (*self._dimensions(dims), f"{name}_characters"),
            zlib=True,
            complevel=1,
            fletcher32=True,
            chunksizes=(*[1] * len(dims[:-1]), *row_shape),
        )
        variable.setncattr("_Encoding", "utf-8")
        variable.set_auto_chartostring(False)
        self._describe(name, long_name, "1")
        rows = texts.reshape(-1, *texts.shape[-1:] or [1])
        for place, row in zip(np.ndindex(texts.shape[:-1]), rows):
            padded = np.array([encoded[text] for text in row.tolist()], f"S{width}")
            variable[(*place, ...)] = padded.view("S1").reshape(row_shape)

    def _dimensions(self, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in self.file.dimensions:
                values, long_name, unit = self.axes[name]
                self.file.createDimension(name, len(values))
                if values.dtype.kind == "U":
                    self.put_text(name, long_name, (name,), values)
                else:
                    self.file.createVariable(name, values.dtype, (name,), fletcher32=True)
                    self.file[name][:] = values
                self._describe(name, long_name, unit)
        return names

    def _describe(self, name: str, long_name: str, unit: str) -> None:
        self.file[name].setncatts({"long_name": long_name, "units": self.units.get(unit, unit)})
