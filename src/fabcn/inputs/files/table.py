"""A table's columns, as text, as numbers, and as numbers with units."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.doubt import in_doubt
from fabcn.inputs.files import numerals
from fabcn.inputs.files.headings import DECIBELS, Heading
from fabcn.inputs.files.numerals import MINUS_INFINITY, AmbiguousMarkError, Cell, parse
from fabcn.model.arrays import Array

LARGEST = 1e30  # instruments write 9.9e37 for "no value"


class Row(NamedTuple):
    number: int  # of its line, from 1
    cells: Sequence[Cell]


@dataclass(frozen=True)
class Table:
    """The rows below a header. A column is known by its index."""

    path: Path
    headings: list[Heading]
    rows: list[Row]
    separator: str = ""  # a workbook has none
    decimal_mark: str | None = None  # the user's word on it
    row_word: str = "line"  # what the user calls one of `rows`

    def cells(self, column: int) -> list[Cell]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def labels(self, column: int) -> list[Cell]:
        """Its cells, where a blank repeats the one above, as merged cells do."""
        cells = self.cells(column)
        for row in range(1, len(cells)):
            cells[row] = cells[row - 1] if cells[row] == "" else cells[row]
        return cells

    def select(self, chosen: Iterable[bool]) -> Self:
        return replace(self, rows=[row for row, keep in zip(self.rows, chosen) if keep])

    def without_repeated_header(self) -> Self:
        """Files that are joined end to end each bring their own."""
        header = [heading.text for heading in self.headings]
        return self.select(row.cells != header for row in self.rows)

    def only(self, columns: Sequence[int], what: str) -> int:
        """The one column that can hold `what`."""
        if not columns:
            found = ", ".join(heading.text for heading in self.headings)
            raise StudyError(f"{self.path} has no column for {what}, only: {found}")
        if len(columns) > 1:
            found = ", ".join(repr(self.headings[column].text) for column in columns)
            raise StudyError(f"{self.path} has several columns for {what}: {found}; keep one")
        return columns[0]

    def reals(self, column: int, cells: Sequence[Cell] | None = None) -> Array:
        values = self.numbers(column, cells)
        self.refuse(column, values.imag != 0, "it must be real")
        return values.real.copy()

    def measures(
        self, column: int, known: Collection[str], cells: Sequence[Cell] | None = None
    ) -> tuple[Array, list[str] | None]:
        """Real values and each one's unit, from its cell or the heading, if these give any."""
        heading = self.headings[column]
        named = heading.units(known)
        if len(named) > 1 or heading.has_factor(known):
            raise StudyError(
                f"{self.path}: the unit of {heading.text!r} is unclear; "
                f"name one of {', '.join(known)}, without a factor"
            )
        bare, own = zip(*map(numerals.split_unit, cells or self.cells(column)))
        # -inf dB is a power of zero. Its place is held by a number while the others are read.
        is_silent = [bool(named & set(DECIBELS) and MINUS_INFINITY.fullmatch(str(c))) for c in bare]
        values = self.reals(column, [0 if silent else c for c, silent in zip(bare, is_silent)])
        values[is_silent] = -np.inf
        if not named and not any(own):
            return values, None
        units = [unit or min(named, default="") for unit in own]
        for row, unit in enumerate(units):
            if unit not in (named or known):
                expected = ", ".join(named or known)
                raise self.fault(row, f"{heading} must be in {expected}, not {unit or 'no unit'}")
        return values, units

    def refuse(self, column: int, is_wrong: Array, why: str) -> None:
        """Stop at the first row that is wrong, if any is."""
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise self.fault(row, f"{self.headings[column]} is {self.cells(column)[row]}: {why}")

    def place(self, row: int) -> str:
        return f"{self.path}, {self.row_word} {self.rows[row].number}"

    def fault(self, row: int, problem: str) -> StudyError:
        return StudyError(f"{self.place(row)}: {problem}")

    def numbers(self, column: int, cells: Sequence[Cell] | None = None) -> Array:
        """The complex values of a column, or of `cells` in its place."""
        heading, cells = self.headings[column], cells or self.cells(column)
        values: dict[Cell, complex] = {}
        mark = None  # looked for only when a cell needs it
        for row, cell in enumerate(cells):
            if cell in values:
                continue
            try:
                value = parse(cell, mark)
            except AmbiguousMarkError:
                if not (mark := self._decimal_mark(cells)):
                    ways = {f"{parse(cell, m) or 0:g}": f'decimal_mark: "{m}"' for m in ".,"}
                    ways = {way.removesuffix("+0j"): setting for way, setting in ways.items()}
                    raise in_doubt(self.place(row), f"{heading} is {cell}", ways) from None
                value = parse(cell, mark)
            if value is None or max(abs(value.real), abs(value.imag)) > LARGEST:
                raise self.fault(row, f"{heading} must be a finite number, not {cell!r:.60}")
            values[cell] = value
        return np.array([values[cell] for cell in cells], complex)

    def _decimal_mark(self, cells: Sequence[Cell]) -> str | None:
        """What settles 1,090 or 1.090: its column, the user, the other columns, the separator."""
        in_column = numerals.marks_shown(cells)
        if len(in_column) == 1:
            return in_column.pop()
        if self.decimal_mark or in_column:
            return self.decimal_mark
        if self._marks_shown == {","} and self.separator == ",":
            return None  # a quoted "1,2" may as well be a list
        if len(self._marks_shown) == 1:
            return min(self._marks_shown)
        has_commas = any("," in str(cell) for cell in cells)
        return "." if self.separator in (",", " ") and not has_commas else None

    @cached_property
    def _marks_shown(self) -> set[str]:
        return numerals.marks_shown(cell for row in self.rows for cell in row.cells)
