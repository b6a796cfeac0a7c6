"""Numbers as people write them: 1.5e-3, -3,6, 1 090, 2+3i, 50 ns."""

import re
from cmath import isfinite
from collections.abc import Iterable

from fabcn.inputs.files.headings import UNITS, words_of

Cell = str | float  # a workbook knows which of its cells are numbers

UNSIGNED = r"[0-9]{1,30}(\.[0-9]*)?([eE][-+]?[0-9]{1,2})?"
PLAIN = re.compile(rf"[-+]?{UNSIGNED}|\(?[-+]?{UNSIGNED}[-+]{UNSIGNED}[ij]\)?")
MAY_BE_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?![\deE])")
DIGITS = re.compile(r"([\d.,]*\d[\d.,]*)(e[-+]?\d+)?")
AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # a thousand and ninety, or 1.09?
GROUPED = {  # by decimal mark
    ".": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
MINUS_INFINITY = re.compile(r"(?i)[-−–]\s*(inf|infinity|∞)\s*(db[mw]?)?")
LONGEST = 200  # characters


class AmbiguousMarkError(Exception):
    """The value depends on which mark separates the decimals."""


def parse(cell: Cell, decimal_mark: str | None) -> complex | None:
    """The finite value, or None. The decimal mark matters only where the digits leave it open."""
    if not isinstance(cell, str):
        return complex(cell) if isfinite(cell) else None
    if PLAIN.fullmatch(cell) and (decimal_mark == "." or not MAY_BE_GROUPED.search(cell)):
        return complex(cell.strip("()").replace("i", "j"))  # a short cut for nearly every cell
    if len(cell) > LONGEST or re.fullmatch(r"\([^ijIJ]*\)", cell):  # (2) may mean -2
        return None
    try:
        value = complex(DIGITS.sub(lambda match: _plain(match, decimal_mark), _tidy(cell)))
    except ValueError:
        return None
    return value if isfinite(value) and re.search(r"\d", cell) else None


def is_number(cell: Cell) -> bool:
    return parse(split_unit(cell)[0], ".") is not None


def split_unit(cell: Cell) -> tuple[Cell, str | None]:
    """The number and the unit of "50 ns"."""
    if isinstance(cell, str) and (match := re.fullmatch(r"(.*\d\.?)\s*([^\d.]+)", cell[:LONGEST])):
        words = words_of(match[2])
        if len(words) == 1 and words[0] in UNITS and re.fullmatch(r"[\w%°]+", match[2]):
            return match[1], words[0]
    return cell, None


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells use beyond doubt."""
    marks = set()
    for cell in set(cells):
        if isinstance(cell, str) and is_number(cell):
            marks |= {_mark(match) for match in DIGITS.finditer(_tidy(cell))}
    return {mark for mark in marks if mark}


def _tidy(text: str) -> str:
    text = re.sub(r"[−–‒‐‑]", "-", text.lower()).removeprefix("'")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d*)?", text):
        text = re.sub(r"[ '’]", "", text)
    text = re.sub(r"\s*([-+])\s*", r"\1", text).replace("+-", "-")
    text = re.sub(r"(?<=[\d.])(d|\s*[x×*·]\s*10\^|\*\^)(?=[-+]?\d)", "e", text)  # 1d-3, 1x10^-3
    return re.sub(r"\s*\*?(i|im)\b", "j", text)


def _mark(match: re.Match[str]) -> str | None:
    digits, exponent = match.groups()
    if AMBIGUOUS.fullmatch(digits):
        return digits[-4] if exponent else None
    for mark, pattern in GROUPED.items():
        if pattern.fullmatch(digits):
            return mark
    return next((mark for mark in ".," if mark in digits.rstrip(",")), None)


def _plain(match: re.Match[str], decimal_mark: str | None) -> str:
    """The digits as Python writes them."""
    digits, exponent = match.groups("")
    mark = _mark(match) or decimal_mark
    if mark is None and AMBIGUOUS.fullmatch(digits):
        raise AmbiguousMarkError
    if mark and GROUPED[mark].fullmatch(digits):
        digits = digits.replace("," if mark == "." else ".", "")
    return digits.replace(",", ".") + exponent
