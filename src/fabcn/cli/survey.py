"""What a file holds, and which of the four kinds it most likely is."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs import delay_profiles
from fabcn.inputs.channels import long_table
from fabcn.inputs.channels.links import link_named
from fabcn.inputs.files.arrays import MOST_LISTED, Contents, read_arrays
from fabcn.inputs.files.formats import Format, file_format
from fabcn.inputs.files.rows import read_sheets
from fabcn.inputs.files.table import Table
from fabcn.inputs.files.table_search import SMALL_TABLE, IsHeader, NoHeaderError, read_table
from fabcn.inputs.files.text import TEXT_LIMIT, decode, read_bytes
from fabcn.inputs.harvesters import columns

TABLES: dict[str, tuple[IsHeader, int]] = {  # how each is recognised, and its largest size
    "channel_file": (long_table.is_header_of_links, TEXT_LIMIT),
    "delay_profile": (delay_profiles.is_header, SMALL_TABLE),
    "harvester": (columns.is_header, SMALL_TABLE),
    "response_bank": (long_table.is_header_of_bank, TEXT_LIMIT),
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
        contents = read_arrays(path, lambda _: False)
        return Survey(kind.value, _variables(contents), _key_of_arrays(contents))
    for key, (is_header, limit) in TABLES.items():
        with suppress(NoHeaderError):
            read_table(path, is_header, "", limit=None)  # its start tells, so a refusal is quick
            table = read_table(path, is_header, "", limit=limit)
            return Survey(f"{kind.value} {_extent(table)}", _first_rows(table), key)
    with suppress(StudyError):
        if len((table := read_table(path, None, "", limit=None)).headings) >= FEWEST_BINS:
            listing = [[*row[:SHOWN_ROWS], "..."] for row in _first_rows(table)]
            return Survey(
                f"{kind.value} of {len(table.headings)} columns", listing, "response_bank"
            )
    what = kind.value if kind is Format.WORKBOOK else "text"
    return Survey(f"{what} that begins", _beginning(path, kind), None)


def _key_of_arrays(contents: Contents) -> str | None:
    if len(set(map(link_named, [*contents.arrays, *contents.others])) - {None}) > 2:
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
        for sheet, rows in read_sheets(path, 100).items()
        for row in rows[:SHOWN_ROWS]
    ]
