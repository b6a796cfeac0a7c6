"""Finds the table in a text file or a workbook: its header, its separator and its rows.

A header is a row that the reader recognises, with numbers under it. What stands above is a title.
Without a header, the table starts at the first row of numbers.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from fabcn.errors import StudyError
from fabcn.inputs.files.formats import Format, file_format, member_sizes
from fabcn.inputs.files.headings import UNITS, Heading
from fabcn.inputs.files.numerals import Cell, is_number
from fabcn.inputs.files.rows import body, is_data, read_sheets, split_rows
from fabcn.inputs.files.table import Row, Table
from fabcn.inputs.files.text import MEGABYTE, check_size, decode, normalised, read_bytes

IsHeader = Callable[[Sequence[Heading]], object]

SMALL_TABLE = 10 * MEGABYTE
SEPARATORS = "\t;|, "
# Where only spaces separate the columns, a heading may hold spaces too.
HEADING_BREAKS = (r"\s{2,}|\t", r"\s+(?![\s(\[])", r"(?<=[)\]])\s+")
COMMENT_MARK = re.compile(r"\s*(#+|%+|//|!)\s*")
TITLE_LINES = 300
SAMPLE_ROWS = 20
LONGEST_HEADER = 10_000  # characters


class NoHeaderError(StudyError):
    """The file may be a table of another kind."""


def read_table(
    path: Path,
    is_header: IsHeader | None,
    expected: str,
    decimal_mark: str | None = None,
    limit: int | None = SMALL_TABLE,
) -> Table:
    """The table whose headings `is_header` accepts, or else one that needs no header.

    `expected` describes it to the user. Without a limit in bytes, only the file's start is read.
    """
    kind = file_format(path)
    if not kind.is_table:
        raise StudyError(f"{path} is {kind.value}; save a CSV or .xlsx table with {expected}")
    is_workbook = kind is Format.WORKBOOK
    if limit:
        size = sum(member_sizes(path).values()) if is_workbook else path.stat().st_size
        check_size(path, size, limit)
    if is_workbook:
        sheets = read_sheets(path, None if limit else TITLE_LINES + SAMPLE_ROWS)
        found = {name: _in_sheet(path, rows, is_header) for name, rows in sheets.items()}
        if len(names := [name for name in found if found[name]]) > 1:
            raise StudyError(f"{path} has a table on the sheets {', '.join(names)}; keep one")
        table = found[names[0]] if names else None
    else:
        lines = normalised(decode(read_bytes(path, limit or MEGABYTE // 4))).split("\n")
        table = _in_text(path, lines, is_header) if is_header else _bare_in_text(path, lines)
    if table is None:
        raise NoHeaderError(f"{path} has no {'header row with ' if is_header else ''}{expected}")
    table = replace(table, decimal_mark=decimal_mark)
    return _checked(table) if limit else table


def read_any_table(path: Path, is_header: IsHeader, expected: str, *settings: Any) -> Table:
    """Likewise, but rows of numbers will also do. Their headings are then not recognised."""
    with suppress(NoHeaderError):
        return read_table(path, is_header, expected, *settings)
    return read_table(path, None, f"rows of numbers, nor a header with {expected}", *settings)


def _in_sheet(path: Path, rows: list[Row], is_header: IsHeader | None) -> Table | None:
    if is_header is None:
        return _bare(path, rows, "")
    return _in_grid(path, rows, is_header) or _sideways(path, rows, is_header)


def _bare(path: Path, rows: list[Row], separator: str) -> Table | None:
    """The rows of numbers, under the words of the row above them, if it has as many."""
    is_a_column = _width(rows) == 1
    for first, row in enumerate(rows):
        is_comment = re.match(r"%|#(?![A-Z]/?[A-Z])", str(row.cells[0]))  # #N/A and #REF! are none
        # A title may hold a few numbers. A damaged first row must not pass for one.
        is_damaged = all(re.match(r"[-+]?\.?\d", str(cell)) for cell in row.cells)
        is_damaged &= len(row.cells) > 1 and any(map(is_number, row.cells))
        has_numbers = is_number(row.cells[0]) if is_a_column else _share_of_numbers(row) > 0.5
        if (has_numbers or is_damaged) and not is_comment:
            width = _width(numbers := body(rows[first:]))
            is_named = first and _width([rows[first - 1]]) == width
            names = rows[first - 1].cells if is_named else [f"column {i + 1}" for i in range(width)]
            headings = [Heading(str(name)) for name in names[:width]]
            return Table(path, headings, numbers, separator, None, "line" if separator else "row")
    return None


def _bare_in_text(path: Path, lines: list[str]) -> Table | None:
    def fit(separator: str) -> float:
        with suppress(StudyError):  # an open quote
            return sum(map(_share_of_numbers, split_rows(path, last, separator)))
        return 0

    last = [line for line in lines if line.strip()][-SAMPLE_ROWS:]
    separator = max(SEPARATORS, key=fit)
    return _bare(path, list(split_rows(path, lines, separator)), separator)


def _share_of_numbers(row: Row) -> float:
    cells = [cell for cell in row.cells[:100] if cell != ""]
    return max(sum(map(is_number, cells)), 2) / len(cells) if is_data(cells) else 0


def _in_grid(path: Path, rows: list[Row], is_header: IsHeader) -> Table | None:
    found = None
    for index, row in enumerate(rows[:TITLE_LINES]):
        if found and is_data(row.cells):
            break
        below = rows[index + 1].cells if index + 1 < len(rows) else []
        headings, height = _headings(row.cells, below, is_header)
        if is_header(headings):
            found = Table(path, headings, body(rows[index + height :]), row_word="row")
    return found


def _sideways(path: Path, rows: Iterable[Row], is_header: IsHeader) -> Table | None:
    """A table with its headings in the first column, as standards print delay profiles."""
    series = [row.cells for row in islice(rows, SAMPLE_ROWS + 1) if any(map(is_number, row.cells))]
    if len(series) > SAMPLE_ROWS:
        return None
    columns = enumerate(zip_longest(*series, fillvalue=""), 1)
    table = _in_grid(path, [Row(*column) for column in columns], is_header)
    return replace(table, row_word="column") if table and _is_sound(table) else None


class _Candidate(NamedTuple):
    """One way to read a line as the header."""

    sample: Table  # with its first rows only
    end: int  # the header's last line
    is_comment: bool

    def rank(self) -> tuple[bool, bool, int]:
        """A title or a comment can look like a header. The one nearest the numbers is it."""
        return _is_sound(self.sample), not self.is_comment, self.end


def _in_text(path: Path, lines: list[str], is_header: IsHeader) -> Table | None:
    candidates: list[_Candidate] = []
    for start, line in enumerate(lines[:TITLE_LINES]):
        if candidates and _holds_numbers(path, line):
            break
        candidates += _candidates(path, lines, start, is_header)
    best = max(candidates, key=_Candidate.rank, default=None)
    if best is None or not _is_sound(best.sample):
        for separator in SEPARATORS:
            if table := _sideways(path, split_rows(path, lines, separator), is_header):
                return replace(table, separator=separator)
    if best is None:
        return None
    return replace(best.sample, rows=body(split_rows(path, lines, best.sample.separator, best.end)))


def _holds_numbers(path: Path, line: str) -> bool:
    rows = (row for separator in SEPARATORS for row in split_rows(path, [line], separator))
    return any(is_data(row.cells) for row in rows)


def _candidates(path: Path, lines: list[str], start: int, is_header: IsHeader) -> list[_Candidate]:
    head = lines[start : start + SAMPLE_ROWS]
    if not head[0].strip() or len(head[0]) > LONGEST_HEADER:
        return []

    def readings(head: list[str], is_comment: bool) -> Iterator[_Candidate]:
        for own, first, second in _header_rows(path, head):
            headings, height = _headings(first.cells, second.cells, is_header)
            if not is_header(headings):
                continue
            end = start + (second if height == 2 else first).number
            for separator in dict.fromkeys(own + SEPARATORS):  # the rows may have another
                rows = body(islice(split_rows(path, lines, separator, end), SAMPLE_ROWS))
                sample = Table(path, headings, rows, separator)
                is_exact = _is_sound(sample) and _width(rows) == len(headings)
                is_unsplit = _width(rows) == 1 and _holds_numbers(path, str(rows[0].cells[0]))
                if is_exact or (separator == own and not is_unsplit):
                    yield _Candidate(sample, end, is_comment)

    mark = COMMENT_MARK.match(head[0])
    if not mark:
        return list(readings(head, is_comment=False))
    # The # of numpy.savetxt is no heading. Only over a count of the rows is it one.
    unmarked = [line.removeprefix(mark[0]) for line in head[:2]] + head[2:]
    counted = [c for c in readings(head, is_comment=True) if _counts_rows(c.sample)]
    return [*readings(unmarked, is_comment=True), *counted]


def _header_rows(path: Path, lines: list[str]) -> Iterator[tuple[str, Row, Row]]:
    """The first two rows, split in each way."""
    for separator in SEPARATORS:
        with suppress(StudyError):  # a title may have any quotes
            rows = [*islice(split_rows(path, lines, separator), 2), Row(0, []), Row(0, [])]
            yield separator, rows[0], rows[1]
    for pattern in HEADING_BREAKS:
        below = "".join(lines[1:2]).split()
        yield " ", Row(1, re.split(pattern, lines[0].strip())), Row(2, below)


def _headings(
    cells: Sequence[Cell], below: Sequence[Cell], is_header: IsHeader
) -> tuple[list[Heading], int]:
    """The headings, and the number of their rows: the units may have one of their own."""
    units = [Heading(str(cell)) for cell in below[:LONGEST_HEADER]]
    has_units = any(unit.has(UNITS) for unit in units) and not any(map(is_number, below))
    if has_units and not is_header(units):
        pairs = zip_longest(cells, below, fillvalue="")
        return [Heading(f"{name} {unit}".strip()) for name, unit in pairs], 2
    return [Heading(str(cell)) for cell in cells], 1


def _counts_rows(table: Table) -> bool:
    first = table.cells(0)
    return any(first == [str(n + i) for i in range(len(first))] for n in (0, 1))


def _width(rows: list[Row]) -> int:
    """The number of columns in use."""
    filled = (i + 1 for row in rows for i, cell in enumerate(row.cells) if cell != "")
    return max(filled, default=0)


def _is_sound(table: Table) -> bool:
    if not table.rows or not is_data(table.rows[0].cells):
        return False
    if table.separator == " ":  # no cell can be blank, so a spare heading would shift the others
        return _width(table.rows) == len(table.headings)
    return _width(table.rows) <= len(table.headings)


def _checked(table: Table) -> Table:
    if not table.rows:
        raise StudyError(f"{table.path} has no rows below its header")
    columns = len(table.headings)
    for row, (_, cells) in enumerate(table.rows):
        if any(cell != "" for cell in cells[columns:]) and table.separator:
            hint = "is a comma used in numbers too?" if table.separator == "," else "name each one"
            raise table.fault(row, f"more values than columns; {hint}")
    if table.separator == " " and _width(table.rows) < columns:
        raise table.fault(0, f"fewer values than the {columns} headings; separate both by commas")
    return table
