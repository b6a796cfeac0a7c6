"""A bank in a table: a row for each value, or a plain matrix as MATLAB and NumPy write it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.channels.long_table import bank_of, is_header_of_bank
from fabcn.inputs.channels.numbering import Numbering
from fabcn.inputs.files.arrays import Contents
from fabcn.inputs.files.numerals import Cell, parse, split_unit
from fabcn.inputs.files.table import LARGEST, Table
from fabcn.inputs.files.table_search import read_any_table
from fabcn.inputs.files.text import TEXT_LIMIT
from fabcn.model.arrays import Array

LONG_FORM = "the columns measurement, bin, and real and imag (or value)"
LONG_TREND = 20  # of so many measured values in a row, some turn back


def read_bank_table(path: Path, decimal_mark: str | None) -> tuple[Contents, Numbering | None]:
    """As if the file held one array; and the numbers of its bins, if it has any."""
    table = read_any_table(path, is_header_of_bank, LONG_FORM, decimal_mark, TEXT_LIMIT)
    if not is_header_of_bank(table.headings):
        values, numbering = _from_matrix(table)
        return Contents({"table": values}, axes={"table": ()}), numbering
    values, numbering = bank_of(table.without_repeated_header())
    return Contents({"table": values}, axes={"table": ("measurement", "bin")}), numbering


def _from_matrix(table: Table) -> tuple[Array, Numbering | None]:
    columns, names = _named_alike(table), [heading.text for heading in table.headings]
    is_complex = any(re.search(r"\d\*?[ijIJ]", str(cell)) for cell in table.cells(columns[-1]))
    if len(table.rows) > 1 and _are_labels(table.rows[0].cells[1 : columns[-1] + 1], is_complex):
        table, names = replace(table, rows=table.rows[1:]), list(map(str, table.rows[0].cells))
    while len(columns) > 1 and _are_labels(table.cells(columns[0]), is_complex):
        columns.pop(0)
    columns = _in_order(table, columns)
    values = np.column_stack([table.numbers(column) for column in columns])
    return values, _signed_numbers([names[column] for column in columns if column < len(names)])


def _signed_numbers(names: list[str]) -> Numbering | None:
    """Of columns like sc-2, sc-1, sc0 and sc1. Where each name has a minus, it is a hyphen."""
    found = [re.search(r"-?\d+(\.\d*)?([eE][-+]?\d+)?", name) for name in names]
    numbers = np.array([float(match[0]) for match in found if match])
    is_signed = len(set(numbers)) == len(names) and numbers.min(initial=0) < 0 < numbers.max()
    return Numbering(numbers) if is_signed else None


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
    jumps_once = len(values) > 4 and np.count_nonzero(steps != 1) == 1
    if jumps_once and values[0].real >= 0 and values[-1] == -1:
        return True  # 0, 1, 2, -3, -2, -1, as the FFT counts
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    return among_complex or len(values) >= LONG_TREND or np.allclose(steps, steps[0], 1e-6, 0)
