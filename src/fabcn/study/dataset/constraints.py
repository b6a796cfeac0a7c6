"""The variables that a dataset has for each constraint: `price_<name>` and `slack_<name>`."""

from collections.abc import Mapping

import numpy as np

from fabcn.model.arrays import Array
from fabcn.study.dataset.netcdf import Axis, File, Index
from fabcn.study.solutions.constraint_records import PRICE, SLACK
from fabcn.study.solutions.records import Variable

BUILT_IN = {  # the unit of its number, and what it has one of for each
    "min_legacy_rate": ("rate", "user"),
    "min_energy": ("J", "device"),
    "min_device_rate": ("rate", "device"),
    "total_power": ("W", ""),
    "peak_power": ("W", "subcarrier"),
    "max_reflection": ("unit", "device"),
}
OWN = ("unit", "")


def unit_of(constraint: str) -> str:
    return BUILT_IN.get(constraint, OWN)[0]


def slack_variable(field: str) -> Variable:
    return Variable(f"relative slack of {field.removeprefix(SLACK)}")


def write_prices(
    file: File, outer: tuple[str, ...], prices: Mapping[str, list[tuple[Index, Array]]]
) -> None:
    """`prices` has each field's values over (scheme, seed, ...), at each place in the grid.

    If a price has more dimensions in some solves than in others, as under a swept mask, the most
    keep the plain name. The others go by their number, as in `price_peak_power_0d`.
    """
    for field, places in prices.items():
        name, _, count = field.rpartition(":")
        constraint = name.removeprefix(PRICE)
        if any(other.startswith(f"{name}:") and other > field for other in prices):
            name += f"_{count}d"
        sizes = np.max([values.shape[2:] for _, values in places], axis=0)
        unit, dim = BUILT_IN.get(constraint, OWN)
        dims = (dim,) * len(sizes) if dim else _own_dims(file, name.removeprefix(PRICE), sizes)
        per = f"{file.units['objective']} per {file.units.get(unit, unit)}"
        for place, values in places:
            file.put(name, Variable(f"price of {constraint}", per, dims), outer, place, values)


def _own_dims(file: File, constraint: str, sizes: Array) -> tuple[str, ...]:
    words = ["row", "column", *(f"axis_{axis}" for axis in range(2, len(sizes)))]
    axes = {
        f"{constraint}_{word}": Axis(np.arange(size), f"{word} of {constraint}")
        for word, size in zip(words, sizes)
    }
    file.axes |= axes
    return tuple(axes)
