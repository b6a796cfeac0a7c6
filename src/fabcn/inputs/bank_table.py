"""A bank in a table: a row for each value, or a plain matrix as MATLAB and NumPy write it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.containers import Contents
from fabcn.inputs.formats import Format, file_format
from fabcn.inputs.headings import Heading
from fabcn.inputs.long_columns import axis_columns, axis_labels, complex_values, value_stem
from fabcn.inputs.numerals import Cell, is_number, parse, split_unit
from fabcn.inputs.rows import body, is_data, split_rows
from fabcn.inputs.table import LARGEST, Row, Table
from fabcn.inputs.table_search import SAMPLE_ROWS, SEPARATORS, NoHeaderError, read_table
from fabcn.inputs.text import TEXT_LIMIT, normalised, read_text
from fabcn.inputs.workbook import read_sheets
from fabcn.model.arrays import Array

LONG_FORM = "the columns measurement, bin, and real and imag (or value)"
LONG_TREND = 20  # of so many measured values in a row, some turn back


def read_bank_table(path: Path, decimal_mark: str | None) -> Contents:
    """As if the file held one array."""
    try:
        table = read_table(path, is_header, LONG_FORM, decimal_mark, TEXT_LIMIT)
    except NoHeaderError:
        values = _from_matrix(replace(matrix_table(path), decimal_mark=decimal_mark))
        return Contents({"table": values}, axes={"table": ()})
    values = _from_long_form(table.without_repeated_header())
    return Contents({"table": values}, axes={"table": ("measurement", "bin")})


def is_header(headings: Sequence[Heading]) -> bool:
    has_axes = axis_columns(headings, "seed") and axis_columns(headings, "subcarrier")
    return bool(has_axes) and value_stem(headings) is not None


def _from_long_form(table: Table) -> Array:
    values: dict[tuple[float, float], complex] = {}
    indices = zip(axis_labels(table, "seed"), axis_labels(table, "subcarrier"))
    numbers = complex_values(table, value_stem(table.headings) or "")
    for row, (index, value) in enumerate(zip(indices, numbers.tolist())):
        if None in index or index in values:
            raise table.fault(row, "each row needs a measurement and a bin that no other row has")
        values[index] = value
    measurements, bins = (sorted(set(labels)) for labels in zip(*values))
    try:
        return np.array([[values[measurement, k] for k in bins] for measurement in measurements])
    except KeyError as gap:
        where = "measurement {:.12g}, bin {:.12g}".format(*gap.args[0])
        raise StudyError(f"{table.path} has no value for {where}") from None


def matrix_table(path: Path) -> Table:
    """The rows of numbers, under the words of the row above them, if it has as many."""
    rows, separator = _rows(path)
    first = next((index for index, row in enumerate(rows) if _is_numbers(row)), None)
    if first is None:
        raise NoHeaderError(f"{path} holds neither a matrix of (measurement, bin), nor {LONG_FORM}")
    numbers = body(rows[first:])
    width = max(len(_filled(row)) for row in numbers)
    above = _filled(rows[first - 1]) if first else []
    names = above if len(above) == width else [f"column {i + 1}" for i in range(width)]
    headings = [Heading(str(name)) for name in names]
    return Table(path, headings, numbers, separator, row_word="line" if separator else "row")


def _rows(path: Path) -> tuple[list[Row], str]:
    if file_format(path) is Format.WORKBOOK:
        sheets = {name: rows for name, rows in read_sheets(path, TEXT_LIMIT).items() if rows}
        if len(sheets) > 1:
            raise StudyError(f"{path} has the sheets {', '.join(sheets)}; keep one")
        return next(iter(sheets.values()), []), ""
    lines = normalised(read_text(path)).rstrip().split("\n")
    last = lines[-SAMPLE_ROWS:]

    def share_of_numbers(separator: str) -> float:
        try:
            rows = [row for row in split_rows(path, last, separator) if is_data(row.cells)]
        except StudyError:  # an open quote
            return 0
        return float(np.mean([is_number(cell) for cell in _filled(rows[0])])) if rows else 0

    separator = max(SEPARATORS, key=share_of_numbers)
    return list(split_rows(path, lines, separator)), separator


def _is_numbers(row: Row) -> bool:
    """A title may hold a few."""
    cells = _filled(row)[:100]
    is_comment = re.match(r"%|#(?![A-Z]/?[A-Z])", str(row.cells[0]))  # #N/A and #REF! are none
    return is_data(cells) and 2 * sum(map(is_number, cells)) > len(cells) and not is_comment


def _filled(row: Row) -> Sequence[Cell]:
    """Without the blanks at its end."""
    return row.cells[: max((i + 1 for i, cell in enumerate(row.cells) if cell != ""), default=0)]


def _from_matrix(table: Table) -> Array:
    columns = _named_alike(table)
    is_complex = any(re.search(r"\d\*?[ijIJ]", str(cell)) for cell in table.cells(columns[-1]))
    if len(table.rows) > 1 and _are_labels(table.rows[0].cells[1 : columns[-1] + 1], is_complex):
        table = replace(table, rows=table.rows[1:])
    while len(columns) > 1 and _are_labels(table.cells(columns[0]), is_complex):
        columns.pop(0)

    columns = _in_order(table, columns)
    values = np.column_stack([table.numbers(column) for column in columns])
    is_real = ~values.imag.any(axis=0)
    if is_real.all() and values.real.min() < 0:
        raise StudyError(
            f"{table.path}: the values are real, and some are negative. Are they in dB, or the "
            f"parts of complex numbers? Write amplitudes or numbers like 1-2i, or {LONG_FORM}"
        )
    if not is_real.all() and (strangers := np.flatnonzero(is_real & values.any(axis=0))).size:
        warn(
            f"{table.path}: {table.headings[columns[strangers[0]]]} is real among complex columns, "
            f"and is taken as bin {strangers[0]}. If it is something else, remove it"
        )
    return values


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
