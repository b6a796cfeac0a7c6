"""A dataset's file. Its attribute `key` says which settings it was made from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from fabcn.errors import StudyError
from fabcn.pipeline.storage.atomic import atomic
from fabcn.study.dataset import writing
from fabcn.study.versions import FORMAT_VERSION

if TYPE_CHECKING:
    import xarray as xr


def write_dataset(
    path: Path | str, key: str, layout: writing.Layout, points: Iterable[writing.Solves]
) -> None:
    import netCDF4

    with atomic(path) as scratch:
        try:
            with netCDF4.Dataset(scratch, "w") as file:
                writing.write(file, layout, points)
                file.setncattr("key", key)
        except RuntimeError as error:  # all that the library says of a full disk
            raise OSError(f"{error}; is the disk full?") from None


def open_dataset(path: Path | str) -> xr.Dataset:
    import xarray as xr

    try:
        dataset = xr.open_dataset(path, engine="netcdf4")
        version = dataset.attrs["format_version"]
    except FileNotFoundError:
        raise StudyError(f"there is no dataset {path}") from None
    except (OSError, KeyError, ValueError) as error:
        raise StudyError(
            f"{path} is damaged or foreign ({error}); delete it and run snakemake again"
        ) from None
    if version > FORMAT_VERSION:
        raise StudyError(f"{path} has format {version}, which needs a newer fabcn")
    return dataset


def open_current(path: Path | str, keys: Mapping[str, str]) -> xr.Dataset:
    """The dataset, if it has its experiment's key. `--allowed-rules` can pass on a stale one."""
    dataset = open_dataset(path)
    if dataset.attrs.get("key") not in keys.values():
        raise StudyError(
            f"{path} is out of date: it was made from other settings or code. "
            "Delete it and run snakemake again, with all its rules allowed"
        )
    return dataset
