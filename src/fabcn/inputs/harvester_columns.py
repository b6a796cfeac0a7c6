"""The columns of a harvester's table: the input and the output in W, at one frequency."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.headings import HERTZ, WATTS, Heading
from fabcn.inputs.table import Table
from fabcn.model.arrays import Array

LEVELS = {"dbm": 30, "dbw": 0}  # of 1 W
POWER_UNITS = (*LEVELS, *WATTS)
SHARE_UNITS = ("percent", "fraction", "linear", "db")

INPUTS = ("input", "pin", "rf", "prf", "rfin", "level", "incident", "received", "rx", "prx")
OUTPUTS = ("output", "pout", "out", "dc", "pdc", "dcout", "harvested", "harvest", "peh")
EFFICIENCIES = ("efficiency", "eff", "eta", "pce")
POWERS = ("power", "pwr", "p")
CIRCUIT = ("voltage", "v", "mv", "current", "ma", "ua", "ohm", "resistance", "reflected", "noise")
SPREADS = ("std", "sd", "error", "err", "uncertainty", "deviation", "tolerance")
NOT_MEASURED = ("", "-", "--", "–", "—", "na", "n/a", "n.a.", "nan", "#n/a")


class Points(NamedTuple):
    table: Table  # the rows that the points come from
    inputs: Array
    outputs: Array
    source: str  # the columns, and the frequency


def is_header(headings: Sequence[Heading]) -> bool:
    roles = _roles(headings)
    return "input" in roles and bool({"output", "efficiency", "power"} & set(roles))


def read_points(table: Table, frequency: float | None) -> Points:
    roles = _roles(table.headings)
    table, roles, at = _at_frequency(table, roles, frequency)
    columns = {
        role: [column for column, own in enumerate(roles) if own == role]
        for role in ("input", "output", "efficiency", "power")
    }
    role = next(role for role in ("output", "efficiency", "power") if columns[role])
    result = (
        columns[role][0]
        if _is_one_quantity(table, columns[role])
        else table.only(columns[role], f"the {role}")
    )
    source = (
        columns["input"][0]
        if _is_one_quantity(table, columns["input"])
        else table.only(columns["input"], "the input power")
    )

    table = table.select([str(cell).lower() not in NOT_MEASURED for cell in table.cells(result)])
    if not table.rows:
        raise StudyError(f"{table.path} has no values for {table.headings[result]}{at}")
    inputs = _watts(table, source)
    table.refuse(source, inputs < 0, "an input power cannot be negative; is it in dBm?")

    if role != "efficiency":
        outputs = _watts(table, result)
        if len(columns["efficiency"]) == 1:
            _compare(table, inputs, outputs, result, columns["efficiency"][0])
    else:
        # A column called only "power" is the output if it says the same, and has more digits.
        agreeing = [i for i in columns["power"] if _agree(table, inputs, i, result)]
        result = agreeing[0] if agreeing else result
        outputs = _watts(table, result) if agreeing else inputs * _shares(table, result)
    return Points(
        table, inputs, outputs, f"{table.headings[result]} against {table.headings[source]}{at}"
    )


def _role(heading: Heading) -> str | None:
    if heading.has(SPREADS) or (heading.has(CIRCUIT) and not _has_value(heading, CIRCUIT)):
        return None
    if heading.has(EFFICIENCIES):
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
    for role, units in (("input", POWER_UNITS), ("output", POWER_UNITS)):
        named = [i for i, own in enumerate(roles) if own == role]
        with_unit = [i for i in named if headings[i].has(units)]
        for column in set(named) - set(with_unit or named):
            roles[column] = None
    if "input" not in roles and "power" in roles and {"output", "efficiency"} & set(roles):
        roles[roles.index("power")] = "input"
    return roles


def _is_one_quantity(table: Table, columns: list[int]) -> bool:
    """Whether the headings differ only in their units, as "Pin (dBm)" and "Pin (mW)" do."""
    units = {*POWER_UNITS, *SHARE_UNITS}
    words = [table.headings[column].words for column in columns]
    stems = {tuple(word for word in heading if word not in units) for heading in words}
    return len(stems) == 1 and len(set(words)) == len(words)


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
        if "input" not in roles or not {"output", "efficiency", "power"} & set(roles):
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


def _watts(table: Table, column: int) -> Array:
    values, units = table.measures(column, (*POWER_UNITS, "db"))
    if units is None or "db" in units:
        raise StudyError(
            f"{table.path}: {table.headings[column].text!r} needs a unit of power; "
            "end its name in dBm, W, mW or uW"
        )
    watts = np.empty(len(values))
    for row, (value, unit) in enumerate(zip(values, units)):
        if unit in LEVELS and abs(value) > 300:
            raise table.fault(row, f"{table.headings[column]} cannot be {value:g}")
        watts[row] = 10 ** ((value - LEVELS[unit]) / 10) if unit in LEVELS else value * WATTS[unit]
    return watts


def _shares(table: Table, column: int) -> Array:
    heading = table.headings[column]
    values, units = table.measures(column, SHARE_UNITS)
    values = values.clip(-1e3, 1e3)
    if units is None and not heading.has(EFFICIENCIES):
        raise StudyError(f"{table.path}: {heading.text!r} needs a unit, such as % or uW")
    if units is None:
        units = ["percent" if values.max() > 1 else "fraction"] * len(values)
        if values.max() <= 1:
            warn(
                f"{table.path}: {heading.text!r} has no unit, and is taken as a fraction; "
                "call it efficiency_fraction or efficiency_percent"
            )
    elif "percent" in units and values.max() <= 1:
        warn(
            f"{table.path}: {heading.text!r} never exceeds 1%. "
            "If it holds fractions, call it efficiency_fraction"
        )
    kinds = np.array(units)
    return np.select(
        [kinds == "percent", kinds == "db"], [values / 100, 10 ** (values / 10)], values
    )


def _match(table: Table, inputs: Array, outputs: Array, efficiency: int) -> bool:
    """Whether the efficiency gives these outputs, to within rounding, in any unit it may have."""
    values, units = table.measures(efficiency, SHARE_UNITS)
    values = values.clip(-1e3, 1e3)
    shares = {"percent": values / 100, "fraction": values, "db": 10 ** (values / 10)}
    shares["linear"] = values
    possible = units[:1] if units else ["percent", "fraction"]
    slack = 0.03 * abs(outputs) + 1e-3 * inputs
    return any(np.mean(abs(inputs * shares[unit] - outputs) <= slack) >= 0.7 for unit in possible)


def _agree(table: Table, inputs: Array, power: int, efficiency: int) -> bool:
    try:
        return _match(table, inputs, _watts(table, power), efficiency)
    except StudyError:  # a column that is not needed may hold anything
        return False


def _compare(table: Table, inputs: Array, outputs: Array, output: int, efficiency: int) -> None:
    try:
        agree = _match(table, inputs, outputs, efficiency)
    except StudyError:  # a column that is not needed may hold anything
        return
    if not agree:
        warn(
            f"{table.path}: {table.headings[output]} is used, but {table.headings[efficiency]} "
            "says otherwise; check their units, or remove the wrong one"
        )
