"""The columns of a table with a row for each value: labels along the axes, and complex values."""

import re
from collections.abc import Sequence

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.headings import HERTZ, WATTS, Heading
from fabcn.inputs.names import LINK_WORDS, axis_counted, quantity_named
from fabcn.inputs.table import Table
from fabcn.model.arrays import Array

LINK_COLUMNS = ("link", "link_name", "link_type", "channel", "channel_name", "name", "type")
VALUE_STEMS = ("", "h", "csi", "coefficient", "coeff", "coef", "gain", "val", "complex")


def axis_columns(headings: Sequence[Heading], axis: str) -> list[int]:
    """Those with the axis's own name, or else with another; a frequency only as a last resort."""
    columns = [i for i, heading in enumerate(headings) if axis_counted(heading.text) == axis]
    exact = [column for column in columns if headings[column].name == axis]
    return exact or [i for i in columns if not _is_frequency(headings[i])] or columns


def _is_frequency(heading: Heading) -> bool:
    return heading.has(("freq", "frequency", *HERTZ))


def axis_labels(table: Table, axis: str) -> list:
    """Each row's label, or None for a blank. Without the column, the axis has one entry."""
    columns = axis_columns(table.headings, axis)
    if not columns:
        return [0] * len(table.rows)
    column = table.only(columns, axis)
    cells = table.cells(column)
    is_given = [cell not in ("", "-", "NA", "N/A", "n/a", "NaN", "nan", "None") for cell in cells]
    given = table.select(is_given)
    tagged = [
        re.fullmatch(r"([^\W\d]+)[ -]?(\d{1,9})", str(cell)) for cell in set(given.cells(column))
    ]
    if all(tagged) and len({match[1].lower() for match in tagged if match}) == 1:  # BD1, BD2
        numbers = {match[0]: float(match[2]) for match in tagged if match}
        labels = [numbers[str(cell)] for cell in given.cells(column)]
    else:
        labels = given.reals(column).tolist()
    for row, label in enumerate(labels):
        if not label.is_integer() and not _is_frequency(table.headings[column]):
            raise given.fault(row, f"{axis} must be a whole number, not {label}")
    remaining = iter(labels)
    return [next(remaining) if has_label else None for has_label in is_given]


def value_columns(headings: Sequence[Heading], stem: str) -> dict[str | None, list[int]]:
    """The columns of each part of a quantity."""
    parts: dict[str | None, list[int]] = {}
    for column, heading in enumerate(headings):
        own_stem, part = quantity_named(heading.text)
        is_other = heading.name in LINK_COLUMNS or axis_counted(heading.text) or not heading.words
        if own_stem == stem and not is_other:
            in_decibels = part is None and heading.has(["db"])
            parts.setdefault("magnitude" if in_decibels else part, []).append(column)
    return parts


def value_stem(headings: Sequence[Heading]) -> str | None:
    """What the values are called where they are not named after a link: "csi", or just ""."""
    return next((stem for stem in VALUE_STEMS if value_columns(headings, stem)), None)


def complex_values(table: Table, stem: str) -> Array:
    parts = value_columns(table.headings, stem)
    name = stem or "value"

    def column(part: str | None) -> int:
        plain = [i for i in parts[part] if table.headings[i].name.endswith(part or name)]
        found = table.only(plain or parts[part], f"{name} {part or ''}".strip())
        if (heading := table.headings[found]).has((*WATTS, "percent")):
            raise StudyError(f"{table.path}: {heading.text!r} is no amplitude; save amplitudes")
        return found

    if "imag" in parts and ("real" in parts or None in parts):  # F_real or F, beside F_imag
        values = table.reals(column("real" if "real" in parts else None)).astype(complex)
        values.imag = table.reals(column("imag"))
        return values
    if None in parts and stem != "gain":  # a gain may be of power
        values = table.numbers(column(None))
    elif "magnitude" in parts:
        values = _amplitudes(table, column("magnitude"))
    elif stem in LINK_WORDS:
        raise StudyError(f"{table.path} needs a column {stem}, or {stem}_real and {stem}_imag")
    else:
        raise StudyError(f"{table.path} needs a column value, or real and imag")
    if "phase" in parts and not values.imag.any():
        return values * np.exp(1j * _radians(table, column("phase")))
    return values


def _amplitudes(table: Table, column: int) -> Array:
    values, units = table.measures(column, ("db", "linear"))
    if units is None:
        return values
    return np.where(np.array(units) == "db", 10 ** (np.minimum(values, 600) / 20), values)


def _radians(table: Table, column: int) -> Array:
    values, units = table.measures(column, ("deg", "rad"))
    if units:
        return np.where(np.array(units) == "deg", np.radians(values), values)
    if abs(values).max() > 6.3:
        raise StudyError(
            f"{table.path}: {table.headings[column]} is beyond 2 pi; end its name in _deg or _rad"
        )
    return values
