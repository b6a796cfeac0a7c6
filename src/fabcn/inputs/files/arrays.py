"""The numeric arrays of a file by name, with complex values put together from their parts."""

import re
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fabcn.errors import StudyError, shortened
from fabcn.inputs.files.formats import file_format
from fabcn.inputs.files.headings import quantity_named
from fabcn.inputs.files.libraries import NOT_NUMBERS, Value, list_variables
from fabcn.inputs.files.text import MEGABYTE, check_size
from fabcn.model.arrays import Array

ARRAY_LIMIT = 2000 * MEGABYTE
SMALL_ARRAY = 20 * MEGABYTE
MOST_LISTED = 30


@dataclass
class Contents:
    arrays: dict[str, Array] = field(default_factory=dict)  # the numeric ones
    others: dict[str, str] = field(default_factory=dict)  # what each of the rest is
    axes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # where the format names them

    def add(self, name: str, value: Value, axes: tuple[str, ...] = ()) -> None:
        if isinstance(value, dict):
            for part, inner in value.items():
                self.add(f"{name}.{part}", inner, axes)
        elif isinstance(value, str):
            self.others[name] = value
        elif value.dtype.names:  # a record of fields
            spelled = {"r": "real", "i": "imag"}
            self.add(name, {spelled.get(f, f): value[f] for f in value.dtype.names}, axes)
        elif value.dtype.kind in "iufc":
            self.arrays[name], self.axes[name] = value, axes if len(axes) == value.ndim else ()
        else:
            self.others[name] = NOT_NUMBERS

    def describe(self, name: str) -> str:
        if name in self.others:
            return self.others[name]
        shape = self.arrays[name].shape
        axes = self.axes[name] or [""] * len(shape)
        return " x ".join(f"{size} {axis}".strip() for size, axis in zip(shape, axes)) or "1"

    def __str__(self) -> str:
        listed = [f"{name} ({self.describe(name)})" for name in [*self.arrays, *self.others]]
        return shortened(listed, ", ", MOST_LISTED) or "nothing"


def read_arrays(path: Path, is_wanted: Callable[[str], object]) -> Contents:
    """Of a file that is no table. A large array is loaded only if its name is wanted."""
    kind, contents, needed = file_format(path), Contents(), []
    try:
        with ExitStack() as open_files, warnings.catch_warnings(action="ignore"):
            for variable in list_variables(path, kind, open_files):
                is_struct = variable.shape == (1, 1)  # whose fields are not known yet
                if variable.size < SMALL_ARRAY or is_struct or is_wanted(variable.name):
                    needed.append(variable)
                else:
                    contents.add(variable.name, f"{' x '.join(map(str, variable.shape))}, unread")
            check_size(path, sum(variable.size for variable in needed), ARRAY_LIMIT)
            for variable in needed:
                contents.add(variable.name, variable.load(), variable.axes)
    except StudyError:
        raise
    except Exception as error:  # each library has its own ways to say that a file is damaged
        raise StudyError(f"cannot read {path} as {kind.value}: {error}") from None
    check_size(path, 16 * sum(array.size for array in contents.arrays.values()), ARRAY_LIMIT)
    _join_parts(path, contents)
    return contents


def outermost(names: list[str]) -> list[str]:
    """Those in the fewest structs or groups."""
    depth = min((name.count(".") for name in names), default=0)
    return [name for name in names if name.count(".") == depth]


def _join_parts(path: Path, contents: Contents) -> None:
    """Make `x` of `x_real` and `x_imag`, of `x.re` and `x.im`, or of a real `x` and `x_imag`."""
    parts: dict[tuple[str, str], dict[str | None, str]] = defaultdict(dict)
    for name, values in contents.arrays.items():
        group, _, last = name.rpartition(".")
        stem, part = quantity_named(last)
        if values.dtype.kind != "c":
            parts[group, stem][part] = name
    for (group, stem), names in parts.items():
        real, imaginary = names.get("real") or (stem and names.get(None)), names.get("imag")
        if not real or not imaginary:
            continue
        if contents.describe(real) != contents.describe(imaginary):
            raise StudyError(f"{path}: {real} and {imaginary} differ in their axes")
        whole = re.sub(r"(?i)_re(al)?$", "", real)  # as the user spelled it, where that is plain
        if whole == names.get("real"):
            whole = ".".join(filter(None, [group, stem])) or "real+imag"
        with np.errstate(invalid="ignore"):  # the readers report what is not finite
            values = contents.arrays.pop(real) + 1j * contents.arrays.pop(imaginary)
        contents.add(whole, np.asarray(values), contents.axes[real])
