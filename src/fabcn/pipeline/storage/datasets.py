"""A dataset's file. Its attribute `receipt` says what it was made from."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fabcn.errors import StudyError
from fabcn.pipeline.storage.atomic import atomic
from fabcn.pipeline.storage.intermediates import damage_named
from fabcn.study.digests import file_version
from fabcn.study.versions import FORMAT_VERSION

if TYPE_CHECKING:
    import xarray as xr

    from fabcn.study.dataset.stored import Solves
    from fabcn.study.dataset.writing import Layout

LARGEST_READ = 2**22  # values at a time


def write_dataset(
    path: Path, layout: Layout, points: Iterable[Solves], attributes: Callable[[], dict[str, str]]
) -> None:
    """`attributes` is asked last, when all is known of how the dataset was made."""
    import netCDF4

    from fabcn.study.dataset.writing import write

    with atomic(path) as scratch:
        try:
            with netCDF4.Dataset(scratch, "w") as file:
                write(file, layout, points)
                file.setncatts(attributes())
        except RuntimeError as error:  # all that the library says of a full disk
            raise OSError(f"{error}; is the disk full?") from None


def read_attribute(path: Path, name: str) -> str:
    """Empty, if the dataset is of a format without it."""
    import netCDF4

    with damage_named(path), netCDF4.Dataset(path) as file:
        _check_version(path, file.getncattr("format_version"))
        return str(file.getncattr(name)) if name in file.ncattrs() else ""


def open_dataset(path: Path | str) -> xr.Dataset:
    """The dataset, once every value in it has passed NetCDF's checksum."""
    import xarray as xr

    if not Path(path).exists():
        raise StudyError(f"there is no dataset {path}")
    with damage_named(path):
        _read_through(Path(path), file_version(Path(path)))
        return xr.open_dataset(path, engine="netcdf4")


@lru_cache
def _read_through(path: Path, _version: object) -> None:
    import netCDF4

    with netCDF4.Dataset(path) as file:
        _check_version(path, file.getncattr("format_version"))
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        for variable in file.variables.values():
            is_large = variable.size > LARGEST_READ
            for part in np.ndindex(variable.shape[:2]) if is_large else [...]:
                variable[part]


def _check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StudyError(f"{path} has format {version}, which needs a newer fabcn")
