"""The variables of a NumPy, MATLAB, NetCDF or HDF5 file, each read by its format's library.

The size is checked before anything is unpacked, and nothing is ever unpickled. A variable in a
struct or a group has a dotted name.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fabcn.inputs.formats import Format, unpacked_size
from fabcn.inputs.text import MEGABYTE, check_size, read_bytes
from fabcn.model.arrays import Array

if TYPE_CHECKING:
    import h5py
    import netCDF4

ARRAY_LIMIT = 2000 * MEGABYTE
COMPLEX_BYTES = 16
NOT_NUMBERS = "not a plain numeric array"


class Variable(NamedTuple):
    name: str
    value: Array | str  # or a few words on what it is
    axes: tuple[str, ...] = ()


def read_variables(path: Path, kind: Format) -> Iterator[Variable]:
    check_size(path, path.stat().st_size, ARRAY_LIMIT)
    if kind is Format.NUMPY:
        return _numpy(path)
    if kind is Format.MATLAB:
        return _matlab(path)
    if kind is Format.NETCDF:
        return _netcdf(path)
    return _hdf5(path, from_matlab=kind is Format.MATLAB_HDF5)


def check_values(path: Path, shapes: Iterable[tuple[int, ...]]) -> None:
    """Each value will be a complex number, however few bytes it takes in the file."""
    check_size(path, COMPLEX_BYTES * sum(map(prod, shapes)), ARRAY_LIMIT)


def _numpy(path: Path) -> Iterator[Variable]:
    if read_bytes(path, 2) != b"PK":
        try:
            mapped = np.load(path, mmap_mode="r", allow_pickle=False)
        except ValueError as error:
            if "Python objects" in str(error):
                raise ValueError("it holds pickled objects; use numpy.savez(**arrays)") from None
            raise
        check_values(path, [mapped.shape])
        yield Variable(path.stem, np.array(mapped))
        return
    check_size(path, unpacked_size(path), ARRAY_LIMIT)
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
        for name in file:
            try:
                yield Variable(name, np.asarray(file[name]))
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                yield Variable(name, f"pickled objects, {NOT_NUMBERS}")


def _matlab(path: Path) -> Iterator[Variable]:
    from scipy.io import loadmat

    check_size(path, _matlab_size(path), ARRAY_LIMIT)
    with path.open("rb") as stream:
        variables = loadmat(stream)
    for name, value in variables.items():
        if not name.startswith("__"):
            yield from _matlab_value(name, value)


def _matlab_size(path: Path) -> int:
    """Unpacked. Each variable starts with its type and size, also within a compressed one."""
    compressed, total = 15, 0
    with path.open("rb") as stream:
        order = {b"IM": "<", b"MI": ">"}.get(stream.read(128)[126:])
        while order and len(tag := stream.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = stream.tell() + size
            if kind == compressed:
                inner = zlib.decompressobj().decompress(stream.read(min(size, 4096)), 8)
                _, size = struct.unpack(f"{order}II", inner)
            total += size
            stream.seek(end)
    return total


def _matlab_value(name: str, value: object) -> Iterator[Variable]:
    from scipy.io.matlab import MatlabOpaque

    if isinstance(value, MatlabOpaque) or not isinstance(value, np.ndarray):
        yield Variable(name, f"a table, an object or a sparse matrix, {NOT_NUMBERS}")
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _matlab_value(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "OV":
        what = "struct" if value.dtype.names else "cell"
        yield Variable(name, f"{value.size} {what}s, {NOT_NUMBERS}; join them with cat")
    else:
        yield Variable(name, value)


def _hdf5(path: Path, from_matlab: bool) -> Iterator[Variable]:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        datasets: dict[str, h5py.Dataset] = {}

        def collect(name: str, item: object) -> None:
            if isinstance(item, h5py.Dataset) and not name.startswith("#"):
                datasets[name] = item

        file.visititems(collect)
        check_values(path, (dataset.shape or () for dataset in datasets.values()))
        for name, dataset in datasets.items():
            from_octave = "OCTAVE_NEW_FORMAT" in dataset.parent.attrs
            if from_octave and name.endswith("/type"):
                continue
            dotted = (name.replace("/value", "") if from_octave else name).replace("/", ".")
            if not _holds_numbers(dataset):
                yield Variable(dotted, NOT_NUMBERS)
            elif from_matlab or from_octave:  # both store the axes in reverse
                yield Variable(dotted, np.asarray(dataset[()]).T)
            else:
                yield Variable(dotted, np.asarray(dataset[()]), _hdf5_axes(dataset))


def _holds_numbers(dataset: "h5py.Dataset") -> bool:
    is_text = dataset.attrs.get("MATLAB_class") == b"char"
    is_other = {"MATLAB_empty", "MATLAB_object_decode"} & set(dataset.attrs)
    return dataset.dtype.kind in "iufcV" and not is_text and not is_other


def _hdf5_axes(dataset: "h5py.Dataset") -> tuple[str, ...]:
    """An axis has a label, or the name of the dataset that holds its coordinates."""
    return tuple(
        axis.label or (Path(axis[0].name or "").name if len(axis) else "") for axis in dataset.dims
    )


def _netcdf(path: Path) -> Iterator[Variable]:
    import netCDF4

    with netCDF4.Dataset(path, auto_complex=True) as file:
        variables = dict(_netcdf_group("", file))
        check_values(path, (variable.shape for variable in variables.values()))
        for name, variable in variables.items():
            value = variable[...]
            if np.ma.is_masked(value) and value.dtype.kind in "iufc":
                value = np.ma.filled(value * 1.0, np.nan)
            yield Variable(name, np.asarray(value), variable.dimensions)


def _netcdf_group(
    prefix: str, group: "netCDF4.Dataset"
) -> "Iterator[tuple[str, netCDF4.Variable]]":
    for name, variable in group.variables.items():
        yield prefix + name, variable
    for name, inner in group.groups.items():
        yield from _netcdf_group(f"{prefix}{name}.", inner)
