"""Text files and tables, in the encodings and dialects that spreadsheets save."""

import codecs
import csv
import io
import re
import unicodedata
from cmath import isfinite
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fabcn.errors import StudyError

SEPARATORS = ",;\t| "


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path) -> str:
    data = read_bytes(path)
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # digits are the same in every code page
    return re.sub(r"\r\n?", "\n", text.rstrip("\x1a"))


@dataclass(frozen=True)
class Table:
    """The rows below a header. Column names are in lower case, with _ between words."""

    path: Path
    header: list[str]
    rows: list[tuple[int, list[str]]]  # each with its line number
    separator: str

    def texts(self, column: str) -> list[str]:
        if self.header.count(column) > 1:
            raise StudyError(f"{self.path} has two columns called {column}")
        index = self.header.index(column)
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def numbers(self, column: str) -> list[complex]:
        """A column's values; 1+2i is complex, and a comma that is no separator is a point."""
        return [self.number(row, column, text) for row, text in enumerate(self.texts(column))]

    def reals(self, column: str) -> list[float]:
        values = self.numbers(column)
        for row, value in enumerate(values):
            if value.imag:
                raise self.fault(row, f"{column} must be real, not {value}")
        return [value.real for value in values]

    def number(self, row: int, column: str, text: str) -> complex:
        plain = re.sub(r"\s*([-+])\s*", r"\1", text.lower().replace("−", "-")).replace("+-", "-")
        if self.separator == "," and re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", plain):
            raise self.fault(row, f"{column} is {text}: thousands or decimals? Leave out the comma")
        try:
            value = complex(re.sub(r"\*?i\b", "j", plain).replace(",", "."))
        except ValueError:
            value = complex("nan")
        if not isfinite(value) or re.fullmatch(r"\([^ij]*\)", plain):  # (2) may mean -2
            raise self.fault(row, f"{column} must be a finite number, not {text!r}")
        return value

    def fault(self, row: int, problem: str) -> StudyError:
        return StudyError(f"{self.path}, line {self.rows[row][0]}: {problem}")


def read_table(path: Path, is_header: Callable[[list[str]], bool], expected: str) -> Table:
    """The table under the first line that `is_header` accepts. Lines above it are titles."""
    lines = unicodedata.normalize("NFKC", read_text(path)).split("\n")
    for start, line in enumerate(lines[:100]):
        for separator in SEPARATORS:
            header = [_column_name(cell) for cell in _split([line], separator)[0][1]]
            if is_header(header):
                rows = [
                    (start + 1 + number, cells)
                    for number, cells in _split(lines[start + 1 :], separator)
                    if any(cells) and not cells[0].startswith("# ")
                ]
                return _checked(Table(path, header, rows, separator))
    raise StudyError(f"{path} has no header row with {expected}")


def _split(lines: list[str], separator: str) -> list[tuple[int, list[str]]]:
    text = io.StringIO("\n".join(lines) + "\n")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    try:
        return [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:  # not a text table
        return [(1, [])]


def _column_name(cell: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", cell.lower().replace("μ", "u")))


def _checked(table: Table) -> Table:
    if not table.rows:
        raise StudyError(f"{table.path} has no rows below its header")
    for row, (_, cells) in enumerate(table.rows):
        if any(cells[len(table.header) :]):
            raise table.fault(row, "more values than columns; is a comma used for decimals too?")
    return table
