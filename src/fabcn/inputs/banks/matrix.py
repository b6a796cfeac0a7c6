"""A bank in a table: a row for each value, or a plain matrix as MATLAB and NumPy write it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.channels.long_table import bank_of, is_header_of_bank
from fabcn.inputs.files.arrays import Contents
from fabcn.inputs.files.numerals import Cell, parse, split_unit
from fabcn.inputs.files.table import LARGEST, Table
from fabcn.inputs.files.table_search import read_any_table
from fabcn.inputs.files.text import TEXT_LIMIT
from fabcn.model.arrays import Array

LONG_FORM = "the columns measurement, bin, and real and imag (or value)"
LONG_TREND = 20  # of so many measured values in a row, some turn back


def read_bank_table(path: Path, decimal_mark: str | None) -> Contents:
    """As if the file held one array."""
    table = read_any_table(path, is_header_of_bank, LONG_FORM, decimal_mark, TEXT_LIMIT)
    if not is_header_of_bank(table.headings):
        return Contents({"table": _from_matrix(table)}, axes={"table": ()})
    values = bank_of(table.without_repeated_header())
    return Contents({"table": values}, axes={"table": ("measurement", "bin")})


def _from_matrix(table: Table) -> Array:
    columns = _named_alike(table)
    is_complex = any(re.search(r"\d\*?[ijIJ]", str(cell)) for cell in table.cells(columns[-1]))
    if len(table.rows) > 1 and _are_labels(table.rows[0].cells[1 : columns[-1] + 1], is_complex):
        table = replace(table, rows=table.rows[1:])
    while len(columns) > 1 and _are_labels(table.cells(columns[0]), is_complex):
        columns.pop(0)
    return np.column_stack([table.numbers(column) for column in _in_order(table, columns)])


def _named_alike(table: Table) -> list[int]:
    """The columns that are called sc1, sc2, ..., and not those of the time or the RSSI."""
    stems = [re.sub(r"[-+]?\d[\d.]*|^[#% ]+", "", heading.text) for heading in table.headings]
    repeated = [stem for stem, count in Counter(stems).items() if count > 1]
    if len(repeated) != 1:
        found = ", ".join(heading.text for heading in table.headings[:8])
        raise StudyError(
            f"{table.path}: which of the columns {found} are bins? Call them bin1, bin2 and so "
            f"on, each with whole values like 1-2i, or use {LONG_FORM}"
        )
    return [column for column, stem in enumerate(stems) if stem == repeated[0]]


def _in_order(table: Table, columns: list[int]) -> list[int]:
    """By the numbers in their names, if they count up: sc10 comes after sc2."""
    counts = [re.fullmatch(r"[^-\d]*(\d{1,9})\D*", table.headings[i].text) for i in columns]
    numbers = [int(count[1]) for count in counts if count]
    return [i for _, i in sorted(zip(numbers, columns))] if all(counts) else columns


def _are_labels(cells: Sequence[Cell], among_complex: bool) -> bool:
    """Names, or real numbers that only rise or only fall, as counts, times and frequencies do."""
    parsed = [parse(split_unit(cell)[0], ".") for cell in cells]
    values = np.array([value for value in parsed if value is not None])
    if not values.size:
        return True
    if values.size < max(len(cells), 3) or values.imag.any() or abs(values).max() > LARGEST:
        return False
    steps = np.diff(values.real)
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    return among_complex or len(values) >= LONG_TREND or np.allclose(steps, steps[0], 1e-6, 0)
