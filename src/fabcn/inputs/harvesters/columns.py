"""The columns of a harvester's table: what their headings say, and what harvester_columns says."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.doubt import in_doubt
from fabcn.inputs.files.headings import HERTZ, SPREADS, TRANSMITTED, UNITS, Heading, words_of
from fabcn.inputs.files.table import Table
from fabcn.inputs.harvesters.units import POWER_UNITS, agree, if_readable, watts

Roles = list[str | None]  # of each column: "input", "frequency", or one of the RESULTS
RESULTS = ("output", "efficiency", "power")  # best first; a mere "power" may be either end
INPUTS = ("input", "pin", "rf", "prf", "rfin", "level", "incident", "received", "rx", "prx")
OUTPUTS = ("output", "pout", "out", "dc", "pdc", "dcout", "harvested", "harvest", "peh")
EFFICIENCIES = ("efficiency", "eff", "eta", "pce")
POWERS = ("power", "pwr", "p")
SOURCES = ("generator", "gen", "pgen", "sg", "source", "set", "setting", "setpoint", "nominal")
CIRCUIT = ("voltage", "v", "mv", "current", "ma", "ua", "ohm", "resistance", "reflected", "noise")
WASTE = ("loss", "ripple", "quiescent", "consumption", "consumed", "dissipated", "leakage")


def is_header(headings: Sequence[Heading]) -> bool:
    roles = [_role(heading) for heading in headings]
    results = [role for role in roles if role in RESULTS]
    return bool(results) if "input" in roles else "power" in results and len(set(results)) > 1


def frequency_in(heading: Heading) -> float | None:
    """The one in a heading such as "Efficiency at 915 MHz"."""
    for number, unit in zip(heading.words, heading.words[1:]):
        if unit in HERTZ and re.fullmatch(r"[0-9]+([.,][0-9]+)?", number):
            return float(number.replace(",", ".")) * HERTZ[unit]
    return None


def position_in(name: str) -> str:
    """The number in a value of harvester_columns such as "2 uW" or "column 2", if it is one."""
    match = re.fullmatch(r"(?:col(?:umn)? )?(\d+)(?: in)?", _without_units(name))
    return match[1] if match and not frequency_in(Heading(name)) else ""


def columns_called(headings: Sequence[Heading], name: str) -> list[int]:
    """Those that a value of harvester_columns means: "Pin (dBm)", "Pin", "x dBm" or "2 uW"."""
    if position := position_in(name):
        return [column for column in range(len(headings)) if str(column + 1) == position]
    for spelt in (str.strip, words_of, _without_units):
        if same := [i for i, heading in enumerate(headings) if spelt(heading.text) == spelt(name)]:
            return same
    return []


def _without_units(text: str) -> str:
    return " ".join(word for word in words_of(text) if word not in UNITS)


def with_roles(table: Table, chosen: Mapping[str, str]) -> tuple[Table, Roles]:
    """The table with the units of harvester_columns in its headings, and each column's role."""
    headings, roles = list(table.headings), [_role(heading) for heading in table.headings]
    for role in ("input", "output"):  # "Output (uW)" is meant, and not "Output state"
        is_meant = [own == role and h.has(POWER_UNITS) for own, h in zip(roles, headings)]
        if any(is_meant):
            roles = [None if r == role and not own else r for r, own in zip(roles, is_meant)]
    replaced = {"input"} & set(chosen) | (set(RESULTS) if set(chosen) - {"input"} else set())
    roles = [None if role in replaced else role for role in roles]
    taken: dict[int, str] = {}
    for role, name in chosen.items():
        if len(columns := columns_called(table.headings, name)) != 1 or columns[0] in taken:
            listed = ", ".join(f"{i} {h.text!r}" for i, h in enumerate(table.headings[:20], 1))
            raise StudyError(
                f"harvester_columns: {role} must be one column of {table.path}, by its heading or "
                f"its position from 1, not {name!r}. It has {listed}"
            )
        heading = headings[column := columns[0]]
        units = Heading(name).units(UNITS) - heading.units(UNITS)
        headings[column] = Heading(" ".join([heading.text, *sorted(units)]))
        roles[column] = taken[column] = role
    return replace(table, headings=headings), roles


def result_column(table: Table, roles: Roles) -> int:
    """That of the output, or else of the efficiency."""
    role = next((role for role in RESULTS if role in roles), "output")
    return _one_of(table, having(roles, role), "output" if role == "power" else role)


def input_column(table: Table, roles: Roles, result: int) -> int:
    """Another power that moves with the input may as well be the input, as behind a cable."""
    powers = [column for column in having(roles, "power") if column != result]
    first = _one_of(table, having(roles, "input") or powers[:1], "input")
    inputs, efficiencies = watts(table, first), having(roles, "efficiency")
    outputs = [column for column in (result, *powers) if column not in (first, *efficiencies)]
    if any(agree(table, inputs, output, share) for output in outputs for share in efficiencies):
        return first  # the output and the efficiency confirm it
    rivals = [first]
    for column in powers:
        is_upstream = table.headings[column].has(SOURCES) and "input" in roles
        other = if_readable(watts, table, column)
        if other is not None and not is_upstream and (usable := inputs > 0).any():
            moves_with_it = np.sum(np.sign(np.diff(other)) * np.sign(np.diff(inputs))) > 0
            if moves_with_it and abs(np.median(other[usable] / inputs[usable]) - 1) > 0.02:
                rivals.append(column)
    return _one_of(table, rivals, "input", by_values=True)


def exact_result(table: Table, roles: Roles, source: int, result: int) -> int:
    """An output is checked against the efficiency. If they agree, it has more digits."""
    inputs, heading = watts(table, source), table.headings[result]
    if roles[result] == "efficiency":
        powers = [column for column in having(roles, "power") if column != source]
        return next((power for power in powers if agree(table, inputs, power, result)), result)
    if {agree(table, inputs, result, share) for share in having(roles, "efficiency")} == {False}:
        warn(
            f"{table.path}: {heading} is used, but the efficiency says otherwise; check their "
            "units, or choose one with harvester_columns"
        )
    return result


def having(roles: Roles, role: str) -> list[int]:
    return [column for column, own in enumerate(roles) if own == role]


def _one_of(table: Table, columns: list[int], role: str, by_values: bool = False) -> int:
    """Of headings that differ only in their units, as "Pin (dBm)" and "Pin (mW)" do, the first."""
    words = [table.headings[column].words for column in columns]
    stems = {_without_units(table.headings[column].text) for column in columns}
    if len(columns) < 2 or (len(stems) == 1 and len(set(words)) == len(words) and not by_values):
        return table.only(columns[:1], f"the {role}")
    ways = {
        f"{table.headings[i].text!r} (column {i + 1})": f"harvester_columns: {{{role}: {i + 1}}}"
        for i in columns
    }
    raise in_doubt(table.path, f"it has several columns for the {role}", ways)


def _role(heading: Heading) -> str | None:
    # A unit after a number is a condition, as in "Pout (uW) at 1.2 V", and no other quantity.
    pairs = zip(("", *heading.words), heading.words)
    numbered = [before[:1].isdigit() or before in ("k", "m") for before, w in pairs if w in CIRCUIT]
    if not all(numbered) or heading.has((*SPREADS, *TRANSMITTED, *WASTE)):
        return None
    if heading.has(EFFICIENCIES) or (heading.has(OUTPUTS) and heading.has(["percent"])):
        return "efficiency"
    if heading.has(("frequency", "freq")) or (heading.has(HERTZ) and not frequency_in(heading)):
        return None if frequency_in(heading) else "frequency"
    if heading.has(OUTPUTS) and not heading.has(["input", "generator", "gen", "sg"]):
        return "output"
    if heading.has(INPUTS) or re.match(r"((p|pwr|power)_)?in(_|$)", heading.name):
        return "input"
    if heading.has((*POWER_UNITS, *POWERS)):
        return "power"
    return "efficiency" if frequency_in(heading) else None
