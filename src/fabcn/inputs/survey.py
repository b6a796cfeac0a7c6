"""What a file holds, and which of the four kinds it most likely is."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs import bank_table, delay_profile, harvester_columns, long_table
from fabcn.inputs.bank import Bank
from fabcn.inputs.channel_file import ChannelFile
from fabcn.inputs.containers import MOST_LISTED, Contents, read_arrays
from fabcn.inputs.delay_profile import DelayProfile
from fabcn.inputs.formats import Format, file_format
from fabcn.inputs.harvester_table import HarvesterTable
from fabcn.inputs.link_arrays import names_of
from fabcn.inputs.table import Table
from fabcn.inputs.table_search import NoHeaderError, read_table
from fabcn.inputs.text import TEXT_LIMIT, decode, read_bytes
from fabcn.inputs.workbook import read_sheets
from fabcn.model.channels import LINKS

Content = ChannelFile | Bank | DelayProfile | HarvesterTable
HEADERS = {
    "channel_file": long_table.is_header,
    "delay_profile": delay_profile.is_header,
    "harvester": harvester_columns.is_header,
    "response_bank": bank_table.is_header,
}
SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
SHOWN_ROWS = 4
FEWEST_BINS = 8  # a narrower matrix is more likely a table that lacks its header


class Survey(NamedTuple):
    description: str
    listing: list[list[str]]  # rows of cells
    key: str | None  # the scenario key that would name the file


def survey(path: Path) -> Survey:
    kind = file_format(path)
    if not kind.is_table:
        contents = read_arrays(path)
        return Survey(kind.value, _variables(contents), _key_of_arrays(contents))
    for key, is_header in HEADERS.items():
        try:
            table = read_table(path, is_header, "", limit=TEXT_LIMIT)
        except NoHeaderError:
            continue
        return Survey(f"{kind.value} {_extent(table)}", _first_rows(table), key)
    with suppress(StudyError):
        if len((table := bank_table.matrix_table(path)).headings) >= FEWEST_BINS:
            listing = [[*row[:SHOWN_ROWS], "..."] for row in _first_rows(table)]
            return Survey(f"{kind.value} {_extent(table)}", listing, "response_bank")
    what = kind.value if kind is Format.WORKBOOK else "text"
    return Survey(f"{what} that begins", _beginning(path, kind), None)


def _key_of_arrays(contents: Contents) -> str | None:
    if sum(bool(names_of(contents, link)) for link in LINKS) > 2:
        return "channel_file"
    return None if {"throughput", "status"} <= set(contents.arrays) else "response_bank"


def _variables(contents: Contents) -> list[list[str]]:
    rows = []
    for name, values in contents.arrays.items():
        finite = values[np.isfinite(values)]
        facts = ["complex" if values.dtype.kind == "c" else "real"]
        if finite.size and values.dtype.kind == "c":
            facts.append(f"magnitudes {abs(finite).min():.3g} to {abs(finite).max():.3g}")
        elif finite.size:
            facts.append(f"{finite.min():.3g} to {finite.max():.3g}")
        if finite.size < values.size:
            facts.append(f"{values.size - finite.size} not finite")
        rows.append([name, contents.describe(name), ", ".join(facts)])
    rows += [[name, what] for name, what in contents.others.items()]
    if len(rows) > MOST_LISTED:
        rows[MOST_LISTED:] = [[f"and {len(rows) - MOST_LISTED} more"]]
    return rows


def _extent(table: Table) -> str:
    word = "column" if table.row_word == "column" else "row"
    extent = f"with {len(table.rows)} {word}(s) from {table.row_word} {table.rows[0].number}"
    if table.separator:
        extent += f", separated by {SEPARATOR_NAMES[table.separator]}"
    return extent


def _first_rows(table: Table) -> list[list[str]]:
    rows = [[str(cell) for cell in row.cells] for row in table.rows[:SHOWN_ROWS]]
    if len(table.rows) > SHOWN_ROWS:
        rows.append(["..."])
    return [[" ".join(heading.text.split()) for heading in table.headings], *rows]


def _beginning(path: Path, kind: Format) -> list[list[str]]:
    if kind is Format.TEXT:
        lines = decode(read_bytes(path, 4096)).expandtabs().splitlines()
        return [[line[:96]] for line in lines[:SHOWN_ROWS]]
    return [
        [f"{sheet}:", *map(str, row.cells)]
        for sheet, rows in read_sheets(path, TEXT_LIMIT).items()
        for row in rows[:SHOWN_ROWS]
    ]
