"""The named arrays in a NumPy, MATLAB or NetCDF file. Nothing is ever unpickled."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array

PARTS = (("_real", "_imag"), ("_re", "_im"))


class Contents(NamedTuple):
    arrays: dict[str, Array]  # the numeric ones
    others: dict[str, str]  # what each of the rest is
    axes: dict[str, tuple[str, ...]]  # names, where the format has them

    def __str__(self) -> str:
        shapes = {name: " x ".join(map(str, a.shape)) or "1" for name, a in self.arrays.items()}
        return (
            ", ".join(f"{name} ({what})" for name, what in (shapes | self.others).items())
            or "nothing"
        )


def read_arrays(path: Path) -> Contents:
    readers = {".npz": _numpy, ".npy": _numpy, ".mat": _matlab, ".nc": _netcdf, ".nc4": _netcdf}
    if path.suffix.lower() not in readers:
        raise StudyError(
            f"{path} is of no known format; use .nc, .npz, .mat or, for realisations, .csv"
        )
    contents = Contents({}, {}, {})
    try:
        found = readers[path.suffix.lower()](path, contents.axes)
    except Exception as error:  # each library has its own ways to say that a file is damaged
        raise StudyError(f"cannot read {path} as a {path.suffix} file: {error}") from None
    for name, value in found.items():
        if isinstance(value, np.ndarray) and value.dtype.names in (("real", "imag"), ("r", "i")):
            value = value[value.dtype.names[0]] + 1j * value[value.dtype.names[1]]
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc":
            contents.arrays[name] = value
        else:
            contents.others[name] = "not a plain numeric array"
    _join_parts(path, contents)
    return contents


def _join_parts(path: Path, contents: Contents) -> None:
    """Make `x` of `x_real` and `x_imag`."""
    arrays, _, axes = contents
    for real, imaginary in PARTS:
        for name in [name.removesuffix(real) for name in arrays if name.endswith(real)]:
            if name + imaginary in arrays:
                parts = arrays.pop(name + real), arrays.pop(name + imaginary)
                if parts[0].shape != parts[1].shape or axes.get(name + real) != axes.get(
                    name + imaginary
                ):
                    raise StudyError(
                        f"{path}: {name + real} and {name + imaginary} differ in their axes"
                    )
                arrays[name], axes[name] = parts[0] + 1j * parts[1], axes.get(name + real, ())


def _numpy(path: Path, _: Any) -> dict[str, Any]:
    with path.open("rb") as stream:
        if not stream.read(6).startswith((b"PK", b"\x93NUMPY")):
            raise ValueError("NumPy did not write it")
        stream.seek(0)
        file = np.load(stream, allow_pickle=False)
        if isinstance(file, np.ndarray):
            return {path.stem: file}
        found: dict[str, Any] = {}
        for name in file:
            try:
                found[name] = file[name]
            except ValueError:  # pickled objects
                found[name] = None
        return found


def _matlab(path: Path, _: Any) -> dict[str, Any]:
    import h5py

    if h5py.is_hdf5(path):  # version 7.3, which stores the axes in reverse
        with h5py.File(path, "r", locking=False) as file:
            return {
                name: np.asarray(item[()]).T if _is_numeric(item) else None
                for name, item in file.items()
                if not name.startswith("#")
            }
    from scipy.io import loadmat

    return {name: value for name, value in loadmat(path).items() if not name.startswith("__")}


def _is_numeric(item: Any) -> bool:
    text_or_empty = item.attrs.get("MATLAB_class") == b"char" or "MATLAB_empty" in item.attrs
    return hasattr(item, "dtype") and not text_or_empty


def _netcdf(path: Path, axes: dict[str, tuple[str, ...]]) -> dict[str, Any]:
    import netCDF4

    found = {}
    with netCDF4.Dataset(path, auto_complex=True) as file:
        for name, variable in file.variables.items():
            value = variable[...]
            gaps = np.ma.is_masked(value) and value.dtype.kind in "iufc"
            found[name] = np.ma.filled(value * 1.0, np.nan) if gaps else np.asarray(value)
            axes[name] = variable.dimensions
    return found
