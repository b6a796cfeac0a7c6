"""The numeric arrays of a file by name, with complex values put together from their parts."""

import warnings
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.formats import file_format
from fabcn.inputs.libraries import NOT_NUMBERS, Variable, check_values, read_variables
from fabcn.inputs.names import quantity_named
from fabcn.model.arrays import Array

MOST_LISTED = 30


@dataclass
class Contents:
    arrays: dict[str, Array] = field(default_factory=dict)  # the numeric ones
    others: dict[str, str] = field(default_factory=dict)  # what each of the rest is
    axes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # where the format names them

    def add(self, variable: Variable) -> None:
        name, value, axes = variable
        if isinstance(value, str):
            self.others[name] = value
        elif value.dtype.names:  # a record of fields
            for part in value.dtype.names:
                spelled = "real" if part == "r" else "imag" if part == "i" else part
                self.add(Variable(f"{name}.{spelled}", value[part], axes))
        elif value.dtype.kind in "iufc":
            self.arrays[name] = value
            self.axes[name] = axes if len(axes) == value.ndim else ()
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
        if len(listed) > MOST_LISTED:
            listed[MOST_LISTED:] = [f"and {len(listed) - MOST_LISTED} more"]
        return ", ".join(listed) or "nothing"


def read_arrays(path: Path) -> Contents:
    """Of a file that is no table."""
    kind, contents = file_format(path), Contents()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about variables that are then listed as unreadable
            for variable in read_variables(path, kind):
                contents.add(variable)
    except StudyError:
        raise
    except Exception as error:  # each library has its own ways to say that a file is damaged
        raise StudyError(f"cannot read {path} as {kind.value}: {error}") from None
    check_values(path, (array.shape for array in contents.arrays.values()))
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
        whole = _whole_name(real, group, stem) if "real" in names else real
        with np.errstate(invalid="ignore"):  # the readers report what is not finite
            contents.arrays[whole] = contents.arrays.pop(real) + 1j * contents.arrays.pop(imaginary)
        contents.axes[whole] = contents.axes[real]


def _whole_name(real: str, group: str, stem: str) -> str:
    """As the user spelled it, where the part is a suffix."""
    for suffix in ("_real", "_re"):
        if real.lower().endswith(suffix):
            return real[: -len(suffix)]
    return ".".join(filter(None, [group, stem])) or "real+imag"
