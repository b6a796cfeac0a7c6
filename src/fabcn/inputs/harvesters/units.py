"""Columns of powers in watts, and of efficiencies as fractions."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.files.headings import HERTZ, WATTS
from fabcn.inputs.files.table import Table
from fabcn.model.arrays import Array

LEVELS = {"dbm": 30, "dbw": 0}  # of 1 W
POWER_UNITS = (*LEVELS, *WATTS)
SHARE_UNITS = ("percent", "fraction", "linear", "db")


def watts(table: Table, column: int) -> Array:
    values, units = table.measures(column, (*POWER_UNITS, "db"))
    heading = table.headings[column]
    if re.search(r"(?i)(/|\bper\b|_per_)\s*([cm]?m\W*2|[kmg]?hz\b)", heading.text):
        raise StudyError(
            f"{table.path}: {heading.text!r} is a density; multiply it by the antenna's effective "
            "area, or by the bandwidth"
        )
    is_like_the_librarys = heading.name in ("input_power", "output_power")  # Harvester's, in W
    if units is None and is_like_the_librarys and abs(values).max() <= 1:
        warn(f"{table.path}: {heading} has no unit, and is taken to be in W; end its name in _w")
        return values
    if units is None or "db" in units:
        raise StudyError(
            f"{table.path}: {heading.text!r} needs a unit of power; end its name in dBm, W, mW or "
            f"uW, or name the column in harvester_columns, like {column + 1} dBm"
        )
    is_level = np.isin(units, list(LEVELS))
    table.refuse(column, is_level & np.isfinite(values) & (abs(values) > 300), "that is no level")
    each = zip(values, units)
    return np.array([x * WATTS[u] if u in WATTS else 10 ** ((x - LEVELS[u]) / 10) for x, u in each])


def if_readable(read: Callable[[Table, int], Array], table: Table, column: int) -> Array | None:
    """For a column that is not needed, and so may hold anything."""
    with suppress(StudyError), warnings.catch_warnings(action="ignore"):
        return read(table, column)
    return None


def shares(table: Table, column: int) -> Array:
    heading = table.headings[column]
    values, units = table.measures(column, SHARE_UNITS)
    values = values.clip(-1e3, 1e3)
    if units is None and heading.has(HERTZ) and len(heading.words) == 2:
        raise StudyError(f"{table.path}: {heading.text!r} needs a unit, such as % or uW")
    if units is None:
        units = ["percent" if values.max() > 1 else "fraction"] * len(values)
        if values.max() <= 2:  # noise may take a fraction above 1
            taken = "per cent" if values.max() > 1 else "a fraction"
            warn(
                f"{table.path}: {heading.text!r} has no unit, and is taken as {taken}; "
                "call it efficiency_fraction or efficiency_percent"
            )
    elif "percent" in units and values.max() <= 1:
        warn(
            f"{table.path}: {heading.text!r} never exceeds 1%. "
            "If it holds fractions, call it efficiency_fraction"
        )
    kinds = np.array(units)
    values = np.where(kinds == "percent", values / 100, values)
    return np.where(kinds == "db", 10 ** (values / 10), values)


def agree(table: Table, inputs: Array, power: int, efficiency: int) -> bool | None:
    """Whether the columns give the same outputs, to within rounding; None if one is unreadable."""
    outputs, share = if_readable(watts, table, power), if_readable(shares, table, efficiency)
    if outputs is None or share is None:
        return None
    factors = [1] if table.headings[efficiency].has(SHARE_UNITS) else [1, 0.01]  # it may be either
    slack = 0.03 * abs(outputs) + 1e-3 * inputs
    return any(np.mean(abs(f * share * inputs - outputs) <= slack) >= 0.7 for f in factors)
