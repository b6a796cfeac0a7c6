"""The rows of a text or of a workbook, and how they are told from comments and notes."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from fabcn.errors import StudyError
from fabcn.inputs.files.numerals import MINUS_INFINITY, Cell, is_number
from fabcn.inputs.files.table import Row
from fabcn.inputs.files.text import normalised

SUMMARY = re.compile(r"(?i)(total|sum|mean|average|avg|median|rms|std|min|max)\b")
INEXACT = re.compile(rf"{MINUS_INFINITY.pattern}|[<>~≈]\s*-?\d|[-+−]?[\d.,]+[ %]*(±|\+/-)")


def split_rows(path: Path, lines: list[str], separator: str, start: int = 0) -> Iterator[Row]:
    """The rows that are not empty, from line `start` on."""
    texts: Iterable[str] = islice(lines, start, None)
    if separator == " ":
        texts = (re.sub(r"(?<=\S)\s+#\s.*", "", line.strip()).replace("\t", " ") for line in texts)
    reader = csv.reader((f"{text}\n" for text in texts), delimiter=separator, skipinitialspace=True)
    last = start
    try:
        for cells in reader:
            first, last = last + 1, start + reader.line_num
            spans_lines = last > first and '"' not in lines[first]
            if spans_lines and is_data(lines[first].split(separator)):
                raise StudyError(f"{path}, line {first}: a quote is not closed")
            if any(stripped := [cell.strip() for cell in cells]):
                yield Row(last, stripped)
    except csv.Error as error:
        raise StudyError(f"{path}, line {last + 1}: not a row of a table ({error})") from None


def read_sheets(path: Path, most_rows: int | None) -> dict[str, list[Row]]:
    """The rows that are not empty, of each visible sheet. A formula gives its saved value."""
    import openpyxl

    sheets = {}
    try:
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                if sheet.sheet_state == "visible":
                    sheets[sheet.title] = [
                        Row(number, [_as_shown(cell.value, cell.number_format) for cell in cells])
                        for number, cells in enumerate(islice(sheet.iter_rows(), most_rows), 1)
                        if any(cell.value is not None for cell in cells)
                    ]
    except Exception as error:  # the library has many ways to say that a file is damaged
        raise StudyError(f"cannot read {path} as a workbook: {error}") from None
    return sheets


def _as_shown(value: object, number_format: str | None) -> Cell:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else normalised(str(value)).strip()
    if "%" in re.sub(r'" ?%"|\\%', "", number_format or ""):  # the user sees 28% for 0.28
        return f"{100 * value:.14e}%"
    return value


def body(rows: Iterable[Row]) -> list[Row]:
    """Without comments and rules, and without the notes and totals below the table."""
    kept = [row for row in rows if not _is_remark(row.cells)]
    # "#3" is a row that is commented out, unless the rows are all numbered like that.
    kept = [row for row in kept if not re.match(r"[#%][-+.]?\d", str(row.cells[0]))] or kept
    while len(kept) > 1 and _is_note(kept[-1].cells):
        kept.pop()
    return kept


def is_data(cells: Sequence[Cell]) -> bool:
    """Whether it has two numbers. 10 ± 1 counts, so that the refusal can name that cell."""
    return sum(is_number(cell) or bool(INEXACT.match(str(cell))) for cell in cells[:100]) >= 2


def _is_remark(cells: Sequence[Cell]) -> bool:
    first = str(cells[0])
    if first[:1].isalnum():
        return False
    if first.startswith(("# ", "% ", "//", "```")) or first in ("#", "%"):
        return True
    # A rule, or "#comment"; but not a spreadsheet's "#REF!".
    return bool(re.fullmatch(r"[-=:+_ ]*|[#%]+ ?[a-zA-Z][a-z].*", "".join(map(str, cells))))


def _is_note(cells: Sequence[Cell]) -> bool:
    """A total, or words without numbers, which no damaged row is."""
    first = next(str(cell) for cell in cells if cell != "")
    is_text = re.match(r"[*(]?\s*[^\W\d]{3}", first) and not any(map(is_number, cells))
    return bool(is_text or SUMMARY.match(first))
