"""The columns of a harvester's table: the input and the output in W, at one frequency."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.harvester_units import POWER_UNITS, agree, shares, watts
from fabcn.inputs.headings import HERTZ, SPREADS, TRANSMITTED, UNITS, Heading
from fabcn.inputs.table import Table
from fabcn.model.arrays import Array

RESULTS = ("output", "efficiency", "power")  # the roles that give the output, best first
INPUTS = ("input", "pin", "rf", "prf", "rfin", "level", "incident", "received", "rx", "prx")
OUTPUTS = ("output", "pout", "out", "dc", "pdc", "dcout", "harvested", "harvest", "peh")
EFFICIENCIES = ("efficiency", "eff", "eta", "pce")
POWERS = ("power", "pwr", "p")
CIRCUIT = ("voltage", "v", "mv", "current", "ma", "ua", "ohm", "resistance", "reflected", "noise")
WASTE = ("loss", "ripple", "quiescent", "consumption", "consumed", "dissipated", "leakage")
NOT_MEASURED = ("", "-", "--", "–", "—", "na", "n/a", "n.a.", "nan", "#n/a")


class Points(NamedTuple):
    table: Table  # the rows that the points come from
    inputs: Array
    outputs: Array
    source: str  # the columns, and the frequency
    blanks: int  # rows without a result


def is_header(headings: Sequence[Heading]) -> bool:
    return _is_complete(_roles(headings))


def read_points(table: Table, frequency: float | None) -> Points:
    table, roles, at = _at_frequency(table, _roles(table.headings), frequency)
    columns = {
        role: [i for i, own in enumerate(roles) if own == role] for role in ("input", *RESULTS)
    }
    role = next(role for role in RESULTS if columns[role])
    source, result = _one_of(table, columns["input"], "input"), _one_of(table, columns[role], role)

    is_measured = [str(cell).lower() not in NOT_MEASURED for cell in table.cells(result)]
    table = table.select(is_measured)
    if not table.rows:
        raise StudyError(f"{table.path} has no values for {table.headings[result]}{at}")
    inputs = watts(table, source)
    table.refuse(source, inputs < 0, "an input power cannot be negative; is it in dBm?")

    if role == "efficiency":
        # A column called only "power" is the output if it says the same. It has more digits.
        agreeing = [power for power in columns["power"] if agree(table, inputs, power, result)]
        result = agreeing[0] if agreeing else result
        outputs = watts(table, result) if agreeing else inputs * shares(table, result)
    else:
        outputs = watts(table, result)
        if {agree(table, inputs, result, other) for other in columns["efficiency"]} == {False}:
            warn(
                f"{table.path}: {table.headings[result]} is used, but the efficiency says "
                "otherwise; check their units, or remove the wrong one"
            )
    columns_used = f"{table.headings[result]} against {table.headings[source]}{at}"
    return Points(table, inputs, outputs, columns_used, is_measured.count(False))


def _is_complete(roles: Sequence[str | None]) -> bool:
    return "input" in roles and any(role in roles for role in RESULTS)


def _role(heading: Heading) -> str | None:
    is_of_circuit = heading.has(CIRCUIT) and not _has_value(heading, CIRCUIT)
    if is_of_circuit or heading.has((*SPREADS, *TRANSMITTED, *WASTE)):
        return None
    if heading.has(EFFICIENCIES) or (heading.has(OUTPUTS) and heading.has(["percent"])):
        return "efficiency"
    if heading.has(("frequency", "freq")) or (heading.has(HERTZ) and not _frequency(heading)):
        return None if _frequency(heading) else "frequency"
    is_power = heading.has(POWER_UNITS) or heading.has(POWERS)
    if heading.has(OUTPUTS) and not heading.has(["input"]):
        return "output"
    if heading.has(INPUTS) or re.match(r"((p|pwr|power)_)?in(_|$)", heading.name):
        return "input"
    if _frequency(heading) and not is_power:
        return "efficiency"
    return "power" if is_power else None


def _has_value(heading: Heading, units: Sequence[str]) -> bool:
    """Whether the units follow a number, and so give a condition: "Pout (uW) at 1.2 V"."""
    pairs = zip(("", *heading.words), heading.words)
    return all(
        before[:1].isdigit() or before in ("k", "m") for before, word in pairs if word in units
    )


def _roles(headings: Sequence[Heading]) -> list[str | None]:
    roles = [_role(heading) for heading in headings]
    for role in ("input", "output"):  # "Output (uW)" is meant, and not "Output state"
        named = [i for i, own in enumerate(roles) if own == role]
        with_unit = [i for i in named if headings[i].has(POWER_UNITS)]
        for column in set(named) - set(with_unit or named):
            roles[column] = None
    if "input" not in roles and "power" in roles and {"output", "efficiency"} & set(roles):
        roles[roles.index("power")] = "input"
    return roles


def _one_of(table: Table, columns: list[int], role: str) -> int:
    """Of headings that differ only in their units, as "Pin (dBm)" and "Pin (mW)" do, the first."""
    words = [table.headings[column].words for column in columns]
    stems = {tuple(word for word in heading if word not in UNITS) for heading in words}
    is_one_quantity = len(stems) == 1 and len(set(words)) == len(words)
    return columns[0] if is_one_quantity else table.only(columns, f"the {role}")


def _frequency(heading: Heading) -> float | None:
    """The one in a heading such as "Efficiency at 915 MHz"."""
    for number, unit in zip(heading.words, heading.words[1:]):
        if unit in HERTZ and re.fullmatch(r"[0-9]+([.,][0-9]+)?", number):
            return float(number.replace(",", ".")) * HERTZ[unit]
    return None


def _at_frequency(
    table: Table, roles: list[str | None], wanted: float | None
) -> tuple[Table, list[str | None], str]:
    """Without the rows or the columns of other frequencies."""
    if "frequency" in roles:
        column = table.only([i for i, role in enumerate(roles) if role == "frequency"], "frequency")
        values, units = table.measures(column, HERTZ)
        usual_unit = 1e9 if values.max() < 100 else 1e6 if values.max() < 1e5 else 1.0
        by_row = values * ([HERTZ[unit] for unit in units] if units else usual_unit)
        chosen = _choose(table, set(by_row.tolist()), wanted)
        return table.select(np.isclose(by_row, chosen, 1e-9)), roles, f" at {chosen / 1e6:g} MHz"
    by_column = [_frequency(h) if role else None for h, role in zip(table.headings, roles)]
    if offered := {frequency for frequency in by_column if frequency}:
        chosen = _choose(table, offered, wanted)
        roles = [role if own in (None, chosen) else None for role, own in zip(roles, by_column)]
        if not _is_complete(roles):
            raise StudyError(f"{table.path} needs an input and an output at {chosen / 1e6:g} MHz")
        return table, roles, f" at {chosen / 1e6:g} MHz"
    if wanted:
        warn(f"harvester_frequency has no effect: {table.path} names no frequency")
    return table, roles, ""


def _choose(table: Table, offered: set[float], wanted: float | None) -> float:
    if wanted is None and len(offered) == 1:
        return min(offered)
    nearest = sorted(offered, key=lambda frequency: abs(frequency - (wanted or 0)))
    if wanted and np.isclose(nearest[0], wanted, 1e-6):
        return nearest[0]
    listed = ", ".join(f"{frequency / 1e6:.10g}" for frequency in sorted(nearest[:30]))
    absent = f", but none at {wanted / 1e6:.10g} MHz" if wanted else ""
    raise StudyError(
        f"{table.path} has curves at {listed} MHz{absent}; "
        f"choose one, like harvester_frequency: {nearest[0] / 1e6:.10g} MHz"
    )
