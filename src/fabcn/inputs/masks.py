"""A spectral mask: a table with a factor on the peak power for each subcarrier."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.files.formats import Format, file_format
from fabcn.inputs.files.headings import DECIBELS, HERTZ, WATTS, Heading
from fabcn.inputs.files.table import Row, Table
from fabcn.inputs.files.table_search import SMALL_TABLE, read_any_table
from fabcn.inputs.files.text import decode, read_bytes
from fabcn.model.arrays import Array

EXPECTED = "a factor for each subcarrier, such as subcarrier and factor (or mask_db)"
SUBCARRIERS = ("subcarrier", "carrier", "bin", "tone", "index", "k", "n")
FACTORS = ("factor", "mask", "limit", "level", "gain", "power", "peak", "psd")
OTHERWISE = ("amplitude", "magnitude", "attenuation", "loss")  # no factors on a power
RELATIVE = ("db", "linear", "fraction", "percent")
MOST_LINES = 40_000  # over twice the most subcarriers that a problem may have
MOST_NUMBERS = 500_000


class Mask(NamedTuple):
    factors: Array
    numbers: Array | None = None  # of their subcarriers, rising; None if they go by position
    reading: str = ""


def read_mask(path: Path, *, decimal_mark: str | None = None) -> Mask:
    _check_length(path)
    table = _table(path, decimal_mark)
    columns = _factor_columns(table.headings)
    factors, numbers = _factors(table, table.only(columns, "the factor (or mask_db)")), None
    others = {c: heading for c, heading in enumerate(table.headings) if c not in columns}
    if numbering := [column for column, heading in others.items() if heading.has(SUBCARRIERS)]:
        numbers = _numbers(table, table.only(numbering, "the subcarrier"))
        factors, numbers = factors[numbers.argsort()], np.sort(numbers)
    elif any(heading.has(("frequency", "freq", "offset", *HERTZ)) for heading in others.values()):
        raise StudyError(f"{path} goes by frequency; add a column with each subcarrier's number")
    if not factors.any():
        raise StudyError(f"{path}: the mask leaves no power on any subcarrier")
    span = f"from {min(factors):.3g} to {max(factors):.3g}; {sum(factors == 0)} subcarrier(s)"
    reading = f"{path}: {len(factors)} factors on the peak power, {span} stay empty"
    return Mask(factors, numbers, reading)


def _check_length(path: Path) -> None:
    """Counting is far quicker than reading the table."""
    if file_format(path) is Format.TEXT:
        text = decode(read_bytes(path, SMALL_TABLE))
        for pattern, most in ((r"\d.*", MOST_LINES), (r"\d[\d.]*", MOST_NUMBERS)):
            if any(islice(re.finditer(pattern, text), most, None)):
                raise StudyError(f"{path} is too long for a mask, which has {EXPECTED}")


def _table(path: Path, decimal_mark: str | None) -> Table:
    """A single column or row of numbers needs no header."""
    table = read_any_table(path, _factor_columns, EXPECTED, decimal_mark)
    if not table.headings[0].has(["column"]) or min(len(table.rows), len(table.headings)) > 1:
        return table
    cells = [Row(number, [cell]) for number, row in table.rows for cell in row if cell != ""]
    return replace(table, headings=[Heading("the factor")], rows=cells)


def _factor_columns(headings: Sequence[Heading]) -> list[int]:
    is_unsplit = len(headings) == 1 and set(headings[0].text) & set(",;|\t")
    return [c for c, h in enumerate(headings) if h.has((*FACTORS, *RELATIVE)) and not is_unsplit]


def _factors(table: Table, column: int) -> Array:
    heading = table.headings[column]
    if heading.has(OTHERWISE) or heading.units({*WATTS, *DECIBELS} - {"db"}):
        advice = "give that as factor, or as mask_db with 0 for the peak itself"
        raise StudyError(f"{table.path}: {heading.text!r} is no factor on the peak power; {advice}")
    values, units = table.measures(column, RELATIVE)
    if len(values) > 3 and (np.diff(values) == 1).all():
        raise StudyError(f"{table.path}: {heading.text!r} counts the rows, and holds no factors")
    unit = np.array(units or ["linear"] * len(values))
    table.refuse(column, (unit == "db") & (values > 100), "that is no mask in dB")
    factors = np.where(unit == "db", 10 ** (values.clip(max=100) / 10), values)
    table.refuse(column, factors < 0, "a factor is at least 0; for decibels, head it mask_db")
    return np.where(unit == "percent", factors / 100, factors)


def _numbers(table: Table, column: int) -> Array:
    numbers = table.reals(column)
    is_first = np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])
    why = "number the subcarriers with whole numbers, each once"
    table.refuse(column, (numbers % 1 != 0) | ~is_first, why)
    return numbers
