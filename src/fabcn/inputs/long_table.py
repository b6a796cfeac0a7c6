"""Channel realisations in a table: a row for each value, or for each value of all four links."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.headings import Heading
from fabcn.inputs.long_columns import (
    LINK_COLUMNS,
    VALUE_STEMS,
    axis_columns,
    axis_labels,
    complex_values,
    value_columns,
    value_stem,
)
from fabcn.inputs.names import LINK_WORDS, quantity_named
from fabcn.inputs.table import Table
from fabcn.inputs.table_search import read_table
from fabcn.inputs.text import TEXT_LIMIT
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS

LAST_AXES = ("subcarrier", "tap")
Index = tuple[float, float, float]  # the labels of the seed, the device and the subcarrier
Values = dict[Index, complex]


def read_long_table(
    path: Path, decimal_mark: str | None
) -> tuple[dict[str, Array], set[str | None]]:
    """Each link as a (seed, device, subcarrier or tap) array, and the names of these axes."""
    expected = "the columns link, seed, device, subcarrier (or tap), and real and imag (or value)"
    table = read_table(path, is_header, expected, decimal_mark, TEXT_LIMIT)
    table = table.without_repeated_header()
    names = {heading.name for heading in table.headings}
    last = next(axis for axis in LAST_AXES if axis in names) if names & set(LAST_AXES) else None
    last = last or next(axis for axis in LAST_AXES if axis_columns(table.headings, axis))
    axes = ("seed", "device", last)
    indices = list(zip(*(axis_labels(table, axis) for axis in axes)))

    values: dict[str, Values] = {link: {} for link in LINKS}
    for row, link, value in _entries(table):
        seed, device, position = indices[row]
        index = (seed, 0 if link == "legacy" else device, position)
        if None in index:
            raise table.fault(row, f"{axes[index.index(None)]} is blank")
        # Beside each device, a table may repeat the legacy link.
        if index in values[link] and (link != "legacy" or values[link][index] != value):
            absent = [axis for axis in axes if not axis_columns(table.headings, axis)]
            advice = f"; call the column that tells them apart {' or '.join(absent)}"
            problem = f"{link} already has a value for this {', '.join(axes)}"
            raise table.fault(row, problem + (advice if absent else ""))
        values[link][index] = value
    if missing := [link for link in LINKS if not values[link]]:
        raise StudyError(f"{path} has no values for {', '.join(missing)}")
    return {link: _dense(path, link, values, axes) for link in LINKS}, set(axes)


def is_header(headings: Sequence[Heading]) -> bool:
    has_last_axis = any(axis_columns(headings, axis) for axis in LAST_AXES)
    has_links = any(heading.name in LINK_COLUMNS for heading in headings)
    stems = [*LINK_WORDS, *VALUE_STEMS] if has_links else LINK_WORDS
    return has_last_axis and any(value_columns(headings, stem) for stem in stems)


def _entries(table: Table) -> list[tuple[int, str, complex]]:
    """The row, the link and the value of everything in the table."""
    names = [heading.name for heading in table.headings]
    stems = [word for word in LINK_WORDS if value_columns(table.headings, word)]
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
    values = complex_values(table, value_stem(table.headings) or "")
    pairs = zip(table.cells(column), values.tolist())
    return [(row, str(links[cell]), value) for row, (cell, value) in enumerate(pairs)]


def _entries_of_link(table: Table, stem: str) -> list[tuple[int, str, complex]]:
    """A link's own columns. Blanks are fine where other rows have its values, or past its taps."""
    columns = [i for found in value_columns(table.headings, stem).values() for i in found]
    is_given = [set(cells) != {""} for cells in zip(*map(table.cells, columns))]
    if not any(is_given):
        return []
    values = complex_values(table.select(is_given), stem).tolist()
    return [(row, LINK_WORDS[stem], v) for row, v in zip(np.flatnonzero(is_given).tolist(), values)]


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
