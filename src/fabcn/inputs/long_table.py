"""Channel realisations in a long CSV: a row for each value, or for each value of all four links."""

from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.text import Table, read_table
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS, SYMBOLS

LINK_NAMES = {name.lower(): link for link in LINKS for name in (link, SYMBOLS[link])}
LAST_AXES = ("subcarrier", "tap")
Values = dict[tuple[int, ...], complex]  # by (seed, device, subcarrier)


def read_long_table(path: Path) -> tuple[dict[str, Array], str]:
    """Each link as a (seed, device, subcarrier or tap) array, and the name of the last axis."""
    table = read_table(
        path,
        lambda header: (
            len(header) > 1
            and bool(set(header) & set(LAST_AXES))
            and any(name == "link" or name.split("_")[0] in LINK_NAMES for name in header)
        ),
        "the columns link, seed, device, subcarrier (or tap), and real and imag (or value)",
    )
    axes = ("seed", "device", next(name for name in LAST_AXES if name in table.header))
    values: dict[str, Values] = defaultdict(dict)
    indices = list(zip(*(_indices(table, axis) for axis in axes)))
    for row, link, value in _entries(table):
        seed, device, position = indices[row]
        index = (seed, 0 if link == "legacy" else device, position)
        if None in index:
            raise table.fault(row, f"{axes[index.index(None)]} is blank")
        repeats = index in values[link] and (link != "legacy" or values[link][index] != value)
        if repeats:
            raise table.fault(row, f"{link} already has a value for this {', '.join(axes)}")
        values[link][index] = value
    if missing := [link for link in LINKS if link not in values]:
        raise StudyError(f"{path} has no values for {', '.join(missing)}")
    return {link: _dense(path, link, values, axes) for link in LINKS}, axes[-1]


def _indices(table: Table, axis: str) -> list:
    """A column of whole numbers or blanks. Without the column, the axis has one entry."""
    if axis not in table.header:
        return [0] * len(table.rows)
    indices = []
    for row, text in enumerate(table.texts(axis)):
        value = table.number(row, axis, text) if text else None
        if value is not None and value != round(value.real):
            raise table.fault(row, f"{axis} must be a whole number, not {text}")
        indices.append(None if value is None else round(value.real))
    return indices


def _entries(table: Table) -> list[tuple[int, str, complex]]:
    if "link" not in table.header:
        columns = {name.split("_")[0] for name in table.header} & set(LINK_NAMES)
        return [
            (row, LINK_NAMES[name], value)
            for name in sorted(columns)
            for row, value in enumerate(_complex_column(table, name, f"{name}_"))
        ]
    entries = []
    for row, (name, value) in enumerate(
        zip(table.texts("link"), _complex_column(table, "value", ""))
    ):
        if name.lower() not in LINK_NAMES:
            raise table.fault(row, f"link must be one of {', '.join(LINKS)}, not {name!r}")
        entries.append((row, LINK_NAMES[name.lower()], value))
    return entries


def _complex_column(table: Table, whole: str, prefix: str) -> list[complex]:
    for real, imaginary in (("real", "imag"), ("re", "im"), ("real", "imaginary")):
        if {prefix + real, prefix + imaginary} <= set(table.header):
            return list(map(complex, table.reals(prefix + real), table.reals(prefix + imaginary)))
    if whole not in table.header:
        raise StudyError(f"{table.path} needs a column {whole}, or {prefix}real and {prefix}imag")
    return table.numbers(whole)


def _dense(path: Path, link: str, values: dict[str, Values], axes: tuple[str, ...]) -> Array:
    """The link's values in the order of their labels. The links must share these labels."""

    def labels(axis: int, links: tuple[str, ...]) -> list[int]:
        return sorted({index[axis] for name in links for index in values[name]})

    grid = [labels(0, LINKS), [0] if link == "legacy" else labels(1, LINKS[:3]), labels(2, LINKS)]
    if axes[-1] == "tap":  # links differ in length, and a tap's label is its delay
        grid[2] = list(
            range(grid[2][0], min(labels(2, (link,))[-1], grid[2][0] + len(values[link])) + 1)
        )
    for index in product(*grid):
        if index not in values[link]:
            where = [f"{a} {i}" for a, i in zip(axes, index) if (a, link) != ("device", "legacy")]
            raise StudyError(f"{path} has no {link} value for {', '.join(where)}")
    return np.reshape([values[link][index] for index in product(*grid)], list(map(len, grid)))
