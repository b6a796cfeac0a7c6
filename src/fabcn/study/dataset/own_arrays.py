"""A user's named arrays as variables of a dataset, such as `decision_phase`, and back.

The shapes may differ between solves, and NaN fills up. A complex array becomes two variables.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array, read_only
from fabcn.study.dataset.netcdf import File
from fabcn.study.solutions.records import Variable

if TYPE_CHECKING:
    import xarray as xr

DECISION, EXTRA = "decision", "extra"
TYPES = {"b": bool, "i": int, "f": float, "c": complex}  # by NumPy's letter for their kind

Place = tuple[int, ...]


def write_arrays(
    file: File,
    group: str,
    outer: tuple[str, ...],
    given: Mapping[Place, Sequence[Mapping[str, Array]]],
) -> None:
    """`given` has each seed's arrays, at places along the dimensions of `outer` before the seed.

    If an entry has more dimensions in some solves than in others, the most keep the plain name.
    The others go by their number, as in `decision_power_1d`.
    """
    found: defaultdict[tuple[str, int], dict[Place, dict[int, Array]]] = defaultdict(dict)
    for place, seeds in given.items():
        for index, arrays in enumerate(seeds):
            for entry, array in arrays.items():
                found[entry, array.ndim].setdefault(place, {})[index] = array
    for (entry, ndim), places in found.items():
        has_larger = any(other == entry and more > ndim for other, more in found)
        name = f"{group}_{entry}{f'_{ndim}d' * has_larger}"
        every = [array for by_seed in places.values() for array in by_seed.values()]
        shape = [max(sizes) for sizes in zip(*(array.shape for array in every))]
        if 0 in shape:  # NetCDF has no empty axis
            continue
        kind = max((array.dtype.kind for array in every), key=list(TYPES).index)
        dims = file.numbered_axes(name, shape)
        for part in ("real", "imag") if kind == "c" else ("real",):
            variable = f"{name}_{part}" if kind == "c" else name
            if variable in file.file.variables:
                raise StudyError(f"two entries would both be stored as {variable}; rename one")
            for place, by_seed in places.items():
                values = np.full((len(given[place]), *shape), np.nan)
                for index, array in by_seed.items():
                    values[index, ...][tuple(map(slice, array.shape))] = getattr(array, part)
                file.put(
                    variable, Variable(variable.replace("_", " "), dims=dims), outer, place, values
                )
            file.file[variable].setncatts({"entry": f"{group} {entry} {kind} {part}"})


def read_arrays(selection: xr.Dataset, group: str, index: int) -> dict[str, Array]:
    """Those of the seed at this position, in a selection of one scheme at one grid point."""
    parts: defaultdict[tuple[str, str], dict[str, Array]] = defaultdict(dict)
    for name, variable in selection.data_vars.items():
        if str(name).startswith(f"{group}_") and "entry" in variable.attrs:
            _, entry, kind, part = variable.attrs["entry"].split()
            values = variable.isel(seed=index).values
            if (is_there := ~np.isnan(values)).any():
                parts[entry, kind][part] = values[tuple(map(slice, np.argwhere(is_there)[-1] + 1))]
    arrays = {}
    for (entry, kind), own in parts.items():
        values = own["real"] + 1j * own["imag"] if kind == "c" else own["real"]
        arrays[entry] = read_only(np.array(values, TYPES[kind]))
    return arrays
