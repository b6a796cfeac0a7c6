"""The variables of a NumPy, MATLAB, NetCDF or HDF5 file, as each format's library lists them.

Listing loads nothing, so that sizes can be checked first. Nothing is ever unpickled.
"""

import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from math import prod
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

import numpy as np

from fabcn.inputs.files.formats import Format
from fabcn.model.arrays import Array

if TYPE_CHECKING:
    import h5py
    import netCDF4

NOT_NUMBERS = "not a plain numeric array"
Value = Array | str | dict[str, "Value"]  # numbers, a few words on what else it is, or a struct


class Variable(NamedTuple):
    name: str  # dotted, within a group
    shape: tuple[int, ...]
    load: Callable[[], Value]
    axes: tuple[str, ...] = ()
    stored: int = 0  # its bytes in the file, unpacked

    @property
    def size(self) -> int:
        """In memory, each value will be a complex number of 16 bytes."""
        return max(16 * prod(self.shape), self.stored)


def list_variables(path: Path, kind: Format, open_files: ExitStack) -> Iterator[Variable]:
    """They can be loaded until `open_files` is closed."""
    keep = open_files.enter_context
    if kind is Format.NUMPY and zipfile.is_zipfile(path):
        archive = keep(zipfile.ZipFile(path))
        for member in archive.namelist():
            if member.endswith(".npy"):
                yield _numpy(member.removesuffix(".npy"), keep(archive.open(member)))
    elif kind is Format.NUMPY:
        yield _numpy(path.stem, keep(path.open("rb")))
    elif kind is Format.MATLAB:
        yield from _matlab(keep(path.open("rb")))
    elif kind is Format.NETCDF:
        import netCDF4

        yield from _netcdf("", keep(netCDF4.Dataset(path, auto_complex=True)))
    else:
        import h5py

        file, names = keep(h5py.File(path, "r", locking=False)), list[str]()
        file.visit(names.append)
        for name in names:
            if isinstance(file[name], h5py.Dataset) and not name.startswith("#"):
                yield _hdf5(name, file[name], from_matlab=kind is Format.MATLAB_HDF5)


def _numpy(name: str, stream: IO[bytes]) -> Variable:
    npy = np.lib.format
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    stream.seek(0)
    if dtype.hasobject:
        return Variable(name, (), lambda: f"pickled objects, {NOT_NUMBERS}; use numpy.savez")
    load = partial(npy.read_array, stream, allow_pickle=False)
    return Variable(name, shape, load, stored=dtype.itemsize * prod(shape))


def _matlab(stream: IO[bytes]) -> Iterator[Variable]:
    from scipy.io.matlab import MatlabOpaque, loadmat, whosmat

    def plain(value: object) -> Value:
        if isinstance(value, MatlabOpaque) or not isinstance(value, np.ndarray):
            return f"a table, an object or a sparse matrix, {NOT_NUMBERS}"
        if value.dtype.names and value.size == 1:
            return {field: plain(value[field].item()) for field in value.dtype.names}
        if value.dtype.kind in "OV":
            what = "struct" if value.dtype.names else "cell"
            return f"{value.size} {what}s, {NOT_NUMBERS}; join them with cat"
        return value

    def load(name: str) -> Value:
        return plain(loadmat(stream, variable_names=[name]).get(name))

    sizes = iter(list(_matlab_sizes(stream)))
    for (name, shape, _), stored in ((listed, next(sizes, 0)) for listed in whosmat(stream)):
        if not name.startswith("__"):
            yield Variable(name, shape, partial(load, name), stored=stored)


def _matlab_sizes(stream: IO[bytes]) -> Iterator[int]:
    """Each variable starts with its type and size, also within a compressed one (type 15)."""
    order = {b"IM": "<", b"MI": ">"}.get(stream.read(128)[126:])
    while order and len(tag := stream.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = stream.tell() + size
        if kind == 15:
            tag = zlib.decompressobj().decompress(stream.read(min(size, 4096)), 8)
        yield struct.unpack(f"{order}II", tag)[1]
        stream.seek(end)


def _hdf5(name: str, dataset: "h5py.Dataset", from_matlab: bool) -> Variable:
    from_octave = "OCTAVE_NEW_FORMAT" in dataset.parent.attrs
    name = (name.replace("/value", "") if from_octave else name).replace("/", ".")
    is_text = dataset.attrs.get("MATLAB_class") == b"char"
    is_other = {"MATLAB_empty", "MATLAB_object_decode"} & set(dataset.attrs)
    if is_text or is_other or dataset.dtype.kind not in "iufcV" or dataset.shape is None:
        return Variable(name, (), lambda: NOT_NUMBERS)
    if from_matlab or from_octave:  # both store the axes in reverse
        return Variable(name, dataset.shape[::-1], lambda: np.asarray(dataset[()]).T)
    # An axis has a label, or the name of the dataset that holds its coordinates.
    axes = [ax.label or (Path(ax[0].name or "").name if len(ax) else "") for ax in dataset.dims]
    return Variable(name, dataset.shape, lambda: np.asarray(dataset[()]), tuple(axes))


def _netcdf(prefix: str, group: "netCDF4.Dataset") -> Iterator[Variable]:
    def load(name: str) -> Array:
        value = group[name][...]
        has_gaps = np.ma.is_masked(value) and value.dtype.kind in "iufc"
        return np.asarray(np.ma.filled(value * 1.0, np.nan) if has_gaps else value)

    for name, variable in group.variables.items():
        yield Variable(prefix + name, variable.shape, partial(load, name), variable.dimensions)
    for name, inner in group.groups.items():
        yield from _netcdf(f"{prefix}{name}.", inner)
