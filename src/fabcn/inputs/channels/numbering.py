"""The numbers that a file gives its subcarriers. Other files are matched to it by them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fabcn.inputs.channels.axes import role_of
from fabcn.inputs.files.arrays import Contents
from fabcn.model.arrays import Array


class Numbering(NamedTuple):
    numbers: Array  # of the problem's subcarriers, in their order; in some files, frequencies
    was_sorted: bool = False  # whether the file lists them in another order

    @classmethod
    def of_rows(cls, labels: Iterable[float | None]) -> "Numbering":
        """Of a table, whose subcarriers are put in rising order."""
        listed = [label for label in dict.fromkeys(labels) if label is not None]
        return cls(np.sort(listed), listed != sorted(listed))

    @classmethod
    def of_array(cls, contents: Contents, name: str) -> "Numbering | None":
        """From the coordinate of its axis of subcarriers, as NetCDF and HDF5 store one."""
        axes = {axis for axis in contents.axes[name] if role_of(axis) == "subcarrier"}
        for other, values in contents.arrays.items():
            is_coordinate = other.rpartition(".")[2] in axes and values.ndim == 1
            if is_coordinate and np.isrealobj(values) and len(set(values)) == len(values):
                return cls(values)
        return None

    @classmethod
    def or_counted(cls, found: "Numbering | None", length: int) -> "Numbering":
        """Without numbers of their own, subcarriers are counted from 0 in the file's order."""
        return found if found and len(found.numbers) == length else cls(np.arange(length))

    @property
    def is_signed(self) -> bool:
        """Whether they are counted from the carrier, in both directions."""
        return bool(self.numbers.min() < 0)

    def __str__(self) -> str:
        return f"numbered {self.numbers.min():g} to {self.numbers.max():g}"


def fft_order(numbers: Array) -> Array:
    """The indices that put the carrier first, then those above it, and then those below."""
    return np.lexsort([numbers, numbers < 0])
