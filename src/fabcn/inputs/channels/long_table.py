"""A table with a row for each value, as the named arrays that another file would hold."""

import re
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.channels.axes import AXIS_WORDS
from fabcn.inputs.channels.links import LACKS, LINK_WORDS
from fabcn.inputs.channels.numbering import Numbering
from fabcn.inputs.files.arrays import Contents
from fabcn.inputs.files.headings import HERTZ, WATTS, Heading, quantity_named, singular
from fabcn.inputs.files.table import Table
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS

LINK_COLUMNS = ("link", "link_name", "link_type", "channel", "channel_name", "name", "type")
VALUE_STEMS = ("", "h", "csi", "coefficient", "coeff", "coef", "gain", "val", "complex")
COUNTERS = {"index", "idx", "id", "no", "nr", "num", "number", "n", "sub", "ofdm", "channel"}
NO_LABEL = ("", "-", "NA", "N/A", "n/a", "NaN", "nan", "None")
LAST_AXES = ("subcarrier", "tap")
Labels = Mapping[str, list]  # for each axis, the label of each row


def is_header_of_links(headings: Sequence[Heading]) -> bool:
    has_links = any(heading.name in LINK_COLUMNS for heading in headings)
    stems = [*LINK_WORDS, *VALUE_STEMS] if has_links else LINK_WORDS
    has_last_axis = any(_axis_columns(headings, axis) for axis in LAST_AXES)
    return has_last_axis and any(_value_columns(headings, stem) for stem in stems)


def is_header_of_bank(headings: Sequence[Heading]) -> bool:
    has_axes = _axis_columns(headings, "seed") and _axis_columns(headings, "subcarrier")
    return bool(has_axes) and any(_value_columns(headings, stem) for stem in VALUE_STEMS)


def bank_of(table: Table) -> tuple[Array, Numbering]:
    """(measurement, bin), and the numbers of the bins."""
    labels = {"measurement": _labels(table, "seed"), "bin": _labels(table, "subcarrier")}
    ticks = {axis: sorted(set(own) - {None}) for axis, own in labels.items()}
    values = _on_grid(table, "response", dict(enumerate(_values(table).tolist())), labels, ticks)
    return values, Numbering.of_rows(labels["bin"])


def links_of(table: Table) -> tuple[Contents, Numbering]:
    """The links, which share their labels, and the numbers along their last axis.

    A row may hold one link's value, or one of each.
    """
    names = [heading.name for heading in table.headings]
    given = [axis for axis in LAST_AXES if _axis_columns(table.headings, axis)]
    last = next((axis for axis in given if axis in names), given[0])
    labels = {axis: _labels(table, axis) for axis in ("seed", "device", last, "antenna")}
    values, contents = _values_by_link(table), Contents()
    if missing := [link for link in LINKS if not values.get(link)]:
        raise StudyError(f"{table.path} has no values for {', '.join(missing)}")

    def used(axis: str, *links: str) -> list[float]:
        return sorted({labels[axis][row] for link in links for row in values[link]} - {None})

    for link in LINKS:
        ticks = {"seed": used("seed", *LINKS), "device": used("device", *LINKS[:3])}
        ticks |= {last: used(last, *LINKS), "antenna": used("antenna", link)}
        if last == "tap" and (own := used(last, link)):  # links differ in length
            count = int(min(own[-1] - ticks[last][0], len(own))) + 1
            ticks[last] = [ticks[last][0] + delay for delay in range(count)]
        if len(ticks["antenna"]) < 2:
            del ticks["antenna"]
        ticks.pop(LACKS.get(link, ""), None)
        contents.add(link, _on_grid(table, link, values[link], labels, ticks), tuple(ticks))
    return contents, Numbering.of_rows(labels[last][row] for row in values["forward"])


def _on_grid(
    table: Table, name: str, by_row: dict[int, complex], labels: Labels, ticks: Labels
) -> Array:
    """The values in the order of the `ticks` of each axis."""
    cells: dict[tuple[float, ...], complex] = {}
    for row, value in by_row.items():
        index = tuple(labels[axis][row] for axis in ticks)
        if None in index:
            raise table.fault(row, f"{list(ticks)[index.index(None)]} is blank")
        if cells.setdefault(index, value) != value:  # the legacy link may repeat for each device
            absent = " or ".join(axis for axis in ticks if set(labels[axis]) == {0})
            advice = f"; call the column that tells them apart {absent}" if absent else ""
            cause = f"{name} already has a value for this {', '.join(ticks)}"
            raise table.fault(row, cause + advice)
    try:
        ordered = [cells[index] for index in product(*ticks.values())]
    except KeyError as gap:
        where = ", ".join(f"{axis} {label:.12g}" for axis, label in zip(ticks, gap.args[0]))
        raise StudyError(f"{table.path} has no {name} value for {where}") from None
    return np.reshape(ordered, [len(own) for own in ticks.values()])


def _axis_counted(heading: Heading) -> str | None:
    """The axis that a column counts along. "Tag ID" is one; "tag distance" is not."""
    words = [singular(word) for word in heading.words if word not in COUNTERS]
    if len(words) == 2 and words[0] in ("f", "freq", "frequency") and words[1] in HERTZ:
        return "subcarrier"
    return AXIS_WORDS.get(words[0]) if len(words) == 1 else None


def _is_frequency(heading: Heading) -> bool:
    return heading.has(("freq", "frequency", *HERTZ))


def _axis_columns(headings: Sequence[Heading], axis: str) -> list[int]:
    """Those with the axis's own name, or else with another; a frequency only as a last resort."""
    columns = [i for i, heading in enumerate(headings) if _axis_counted(heading) == axis]
    exact = [column for column in columns if headings[column].name == axis]
    return exact or [i for i in columns if not _is_frequency(headings[i])] or columns


def _labels(table: Table, axis: str) -> list:
    """Each row's label as a number, or None. Without the column, the axis has one entry."""
    columns = _axis_columns(table.headings, axis)
    cells = table.labels(table.only(columns, axis)) if columns else []
    if len(names := set(cells) - set(NO_LABEL)) < 2:
        return [0] * len(table.rows)
    tagged = [re.fullmatch(r"([^\W\d]+)[ -]?(\d{1,9})", str(name)) for name in names]
    if all(tagged) and len({match[1].lower() for match in tagged if match}) == 1:  # BD1, BD2
        cells = [cell if cell in NO_LABEL else re.sub(r"\D", "", str(cell)) for cell in cells]
    numbers = table.reals(columns[0], [0 if cell in NO_LABEL else cell for cell in cells])
    if not _is_frequency(table.headings[columns[0]]):
        table.refuse(columns[0], numbers % 1 != 0, "it must be a whole number")
    return [None if cell in NO_LABEL else n for cell, n in zip(cells, numbers.tolist())]


def _values_by_link(table: Table) -> dict[str, dict[int, complex]]:
    """For each link, its value in each row that has one."""
    names = [heading.name for heading in table.headings]
    stems = [word for word in LINK_WORDS if _value_columns(table.headings, word)]
    listed = [name for name in LINK_COLUMNS if name in names]
    values: dict[str, dict[int, complex]] = {link: {} for link in LINKS}
    if listed and ("link" in listed or len(stems) < 2):
        column = table.only([i for i, name in enumerate(names) if name == listed[0]], "link")
        for row, (cell, value) in enumerate(zip(table.labels(column), _values(table).tolist())):
            if not (link := LINK_WORDS.get(quantity_named(str(cell)).stem)):
                raise table.fault(row, f"link must be one of {', '.join(LINKS)}, not {cell!r:.60}")
            values[link][row] = value
        return values
    for stem in stems:  # blanks are fine where other rows have the values, or past the last tap
        columns = [i for found in _value_columns(table.headings, stem).values() for i in found]
        is_given = [set(cells) != {""} for cells in zip(*map(table.cells, columns))]
        if rows := np.flatnonzero(is_given).tolist():
            if values[LINK_WORDS[stem]].keys() & rows:
                raise StudyError(f"{table.path} has several columns for {LINK_WORDS[stem]}")
            values[LINK_WORDS[stem]] |= zip(rows, _values(table.select(is_given), [stem]).tolist())
    return values


def _value_columns(headings: Sequence[Heading], stem: str) -> dict[str | None, list[int]]:
    """The columns of each part of a quantity."""
    parts: dict[str | None, list[int]] = {}
    for column, heading in enumerate(headings):
        own_stem, part = quantity_named(heading.text)
        is_other = heading.name in LINK_COLUMNS or _axis_counted(heading) or not heading.words
        if own_stem == stem and not is_other:
            in_decibels = part is None and heading.has(["db"])
            parts.setdefault("magnitude" if in_decibels else part, []).append(column)
    return parts


def _values(table: Table, stems: Sequence[str] = VALUE_STEMS) -> Array:
    """The complex values of the first of these quantities that the table has."""
    stem = next((stem for stem in stems if _value_columns(table.headings, stem)), "")
    parts, name = _value_columns(table.headings, stem), stem or "value"

    def column(part: str | None) -> int:
        plain = [i for i in parts[part] if table.headings[i].name.endswith(part or name)]
        found = table.only(plain or parts[part], f"{name} {part or ''}".strip())
        if (heading := table.headings[found]).has((*WATTS, "percent")):
            raise StudyError(f"{table.path}: {heading.text!r} is no amplitude; save amplitudes")
        return found

    if "imag" in parts and ("real" in parts or None in parts):  # F_real or F, beside F_imag
        real = table.reals(column("real" if "real" in parts else None))
        return real + 1j * table.reals(column("imag"))
    if None in parts and stem != "gain":  # a gain may be of power
        values = table.numbers(column(None))
    elif "magnitude" in parts:
        values, units = table.measures(column("magnitude"), ("db", "linear"))
        values = np.where(np.isin(units or "", "db"), 10 ** (values.clip(max=600) / 20), values)
    else:
        pair = f"{stem}_real and {stem}_imag" if stem in LINK_WORDS else "real and imag"
        raise StudyError(f"{table.path} needs a column of complex values, or {pair}")
    if "phase" not in parts or values.imag.any():
        return values
    phases, units = table.measures(column("phase"), ("deg", "rad"))
    if not units:
        table.refuse(column("phase"), abs(phases) > 6.3, "end its name in _deg or _rad")
    return values * np.exp(1j * np.where(np.isin(units or "", "deg"), np.radians(phases), phases))
