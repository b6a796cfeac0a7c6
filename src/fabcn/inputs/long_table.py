"""Channel realisations in a table: a row for each value, or for each value of all four links."""

import re
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.headings import HERTZ, Heading
from fabcn.inputs.names import LINK_WORDS, axis_counted, quantity_named
from fabcn.inputs.table import Table
from fabcn.inputs.table_search import read_table
from fabcn.inputs.text import TEXT_LIMIT
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS

LAST_AXES = ("subcarrier", "tap")
LINK_COLUMNS = ("link", "link_name", "link_type", "channel", "channel_name", "name", "type")
VALUE_STEMS = ("", "h", "csi", "coefficient", "coeff", "coef", "gain", "val", "complex")
Index = tuple[float, float, float]  # the labels of the seed, the device and the subcarrier
Values = dict[Index, complex]


def read_long_table(
    path: Path, decimal_mark: str | None
) -> tuple[dict[str, Array], set[str | None]]:
    """Each link as a (seed, device, subcarrier or tap) array, and the names of these axes."""
    expected = "the columns link, seed, device, subcarrier (or tap), and real and imag (or value)"
    table = read_table(path, is_header, expected, decimal_mark, TEXT_LIMIT)
    header = [heading.text for heading in table.headings]
    table = table.select(row.cells != header for row in table.rows)  # files joined end to end
    names = {heading.name for heading in table.headings}
    last = next(axis for axis in LAST_AXES if axis in names) if names & set(LAST_AXES) else None
    last = last or next(axis for axis in LAST_AXES if _axis_columns(table.headings, axis))
    axes = ("seed", "device", last)
    indices = list(zip(*(_labels(table, axis) for axis in axes)))

    values: dict[str, Values] = {link: {} for link in LINKS}
    for row, link, value in _entries(table):
        seed, device, position = indices[row]
        index = (seed, 0 if link == "legacy" else device, position)
        if None in index:
            raise table.fault(row, f"{axes[index.index(None)]} is blank")
        # Beside each device, a table may repeat the legacy link.
        if index in values[link] and (link != "legacy" or values[link][index] != value):
            absent = [axis for axis in axes if not _axis_columns(table.headings, axis)]
            advice = f"; call the column that tells them apart {' or '.join(absent)}"
            problem = f"{link} already has a value for this {', '.join(axes)}"
            raise table.fault(row, problem + (advice if absent else ""))
        values[link][index] = value
    if missing := [link for link in LINKS if not values[link]]:
        raise StudyError(f"{path} has no values for {', '.join(missing)}")
    return {link: _dense(path, link, values, axes) for link in LINKS}, set(axes)


def is_header(headings: Sequence[Heading]) -> bool:
    has_last_axis = any(_axis_columns(headings, axis) for axis in LAST_AXES)
    has_links = any(heading.name in LINK_COLUMNS for heading in headings)
    stems = [*LINK_WORDS, *VALUE_STEMS] if has_links else LINK_WORDS
    return has_last_axis and any(_value_columns(headings, stem) for stem in stems)


def _axis_columns(headings: Sequence[Heading], axis: str) -> list[int]:
    """Those with the axis's own name, or else with another; a frequency only as a last resort."""
    columns = [i for i, heading in enumerate(headings) if axis_counted(heading.text) == axis]
    exact = [column for column in columns if headings[column].name == axis]
    return exact or [i for i in columns if not _is_frequency(headings[i])] or columns


def _is_frequency(heading: Heading) -> bool:
    return heading.has(("freq", "frequency", *HERTZ))


def _labels(table: Table, axis: str) -> list:
    """Each row's label, or None for a blank. Without the column, the axis has one entry."""
    columns = _axis_columns(table.headings, axis)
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


def _entries(table: Table) -> list[tuple[int, str, complex]]:
    """The row, the link and the value of everything in the table."""
    names = [heading.name for heading in table.headings]
    stems = [word for word in LINK_WORDS if _value_columns(table.headings, word)]
    listed = [name for name in LINK_COLUMNS if name in names]
    if not listed or ("link" not in listed and len(stems) > 1):
        return [entry for stem in stems for entry in _entries_of_link(table, stem)]

    column = table.only([i for i, name in enumerate(names) if name == listed[0]], "link")
    links = {
        cell: LINK_WORDS.get(quantity_named(str(cell)).stem) for cell in set(table.cells(column))
    }
    for row, cell in enumerate(table.cells(column)):
        if not links[cell]:
            raise table.fault(row, f"link must be one of {', '.join(LINKS)}, not {cell!r:.60}")
    stem = next((stem for stem in VALUE_STEMS if _value_columns(table.headings, stem)), "")
    pairs = zip(table.cells(column), _complex_values(table, stem).tolist())
    return [(row, str(links[cell]), value) for row, (cell, value) in enumerate(pairs)]


def _entries_of_link(table: Table, stem: str) -> list[tuple[int, str, complex]]:
    """A link's own columns. Blanks are fine where other rows have its values, or past its taps."""
    columns = [i for found in _value_columns(table.headings, stem).values() for i in found]
    is_given = [set(cells) != {""} for cells in zip(*map(table.cells, columns))]
    if not any(is_given):
        return []
    values = _complex_values(table.select(is_given), stem).tolist()
    return [(row, LINK_WORDS[stem], v) for row, v in zip(np.flatnonzero(is_given).tolist(), values)]


def _value_columns(headings: Sequence[Heading], stem: str) -> dict[str | None, list[int]]:
    """The columns of each part of a quantity."""
    parts: dict[str | None, list[int]] = {}
    for column, heading in enumerate(headings):
        own_stem, part = quantity_named(heading.text)
        is_other = heading.name in LINK_COLUMNS or axis_counted(heading.text) or not heading.words
        if own_stem == stem and not is_other:
            in_decibels = part is None and heading.has(["db"])
            parts.setdefault("magnitude" if in_decibels else part, []).append(column)
    return parts


def _complex_values(table: Table, stem: str) -> Array:
    parts = _value_columns(table.headings, stem)
    name = stem or "value"

    def column(part: str | None) -> int:
        plain = [i for i in parts[part] if table.headings[i].name.endswith(part or name)]
        return table.only(plain or parts[part], f"{name} {part or ''}".strip())

    if "real" in parts and "imag" in parts:
        values = table.reals(column("real")).astype(complex)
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


def _dense(path: Path, link: str, values: dict[str, Values], axes: tuple[str, ...]) -> Array:
    """The link's values in the order of their labels. The links must share these labels."""

    def labels(axis: int, links: tuple[str, ...]) -> list[float]:
        return sorted({index[axis] for name in links for index in values[name]})

    seeds, positions = labels(0, LINKS), labels(2, LINKS)
    devices = [0.0] if link == "legacy" else labels(1, LINKS[:3])
    if axes[-1] == "tap":  # links differ in length, and a tap's label is its delay
        first, last = positions[0], labels(2, (link,))[-1]
        positions = [first + tap for tap in range(int(min(last - first, len(values[link]))) + 1)]
    for index in product(seeds, devices, positions):
        if index not in values[link]:
            where = [
                f"{a} {i:.12g}" for a, i in zip(axes, index) if (a, link) != ("device", "legacy")
            ]
            raise StudyError(f"{path} has no {link} value for {', '.join(where)}")
    ordered = [values[link][index] for index in product(seeds, devices, positions)]
    return np.reshape(ordered, (len(seeds), len(devices), len(positions)))
