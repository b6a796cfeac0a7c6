"""A harvester's measured curve, made into one that never falls."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.files.headings import Heading
from fabcn.inputs.files.table import Table
from fabcn.inputs.files.table_search import read_any_table, read_table
from fabcn.inputs.harvesters import columns as heads
from fabcn.inputs.harvesters.rows import at_frequency, one_curve
from fabcn.inputs.harvesters.units import shares, watts
from fabcn.model.arrays import Array
from fabcn.model.harvester import Harvester

NOISE = 0.02  # of the input, or of the largest output: what a measurement may be off by
SMALL_DIP = 0.1  # of the output before it
REPEAT_SPREAD = 0.2  # of the output, among measurements at one level
NOT_MEASURED = ("", "-", "--", "–", "—", "na", "n/a", "n.a.", "nan", "#n/a")
COLUMNS = (
    "the power that reaches the circuit, and an efficiency or an output power (not a voltage or a "
    "current), such as input_dbm and efficiency_percent. Or name them by heading or position, like "
    "harvester_columns: {input: 1 dBm, efficiency: 2 %}"
)


class HarvesterTable(NamedTuple):
    harvester: Harvester
    reading: str


def read_harvester_table(
    path: Path,
    *,
    columns: Sequence[tuple[str, str]] = (),
    frequency: float | None = None,
    curve: Sequence[str] = (),
    decimal_mark: str | None = None,
) -> HarvesterTable:
    """The arguments are the scenario's keys; `columns` has the items of harvester_columns."""
    table, roles = heads.with_roles(_table(path, dict(columns), decimal_mark), dict(columns))
    table, roles, at = at_frequency(table, roles, frequency)
    result = heads.result_column(table, roles)
    is_measured = [str(cell).lower() not in NOT_MEASURED for cell in table.cells(result)]
    if not (table := table.select(is_measured)).rows:
        raise StudyError(f"{path} has no values for {table.headings[result]}{at}")
    is_chosen = "input" in dict(columns)
    source = roles.index("input") if is_chosen else heads.input_column(table, roles, result)
    given = watts(table, source)
    table.refuse(source, given < 0, "an input power cannot be negative; is it in dBm?")
    result = heads.exact_result(table, roles, source, result)
    found = given * shares(table, result) if roles[result] == "efficiency" else watts(table, result)
    used = f"{table.headings[result]} against {table.headings[source]}{at}"
    _check_range(table, given, found, used)

    kept = one_curve(table, roles, np.column_stack([given, found]), curve)
    inputs, measured = _one_per_level(table.select(kept), given[kept], found[kept])
    if not (measured > 0).any():
        raise StudyError(f"{path}: the harvester never puts out any power")
    floored = np.maximum(measured, 0)
    outputs = np.maximum.accumulate(floored)
    _check_dips(path, inputs, floored, outputs)

    best = np.argmax(outputs / inputs)
    facts = [
        used + "".join(f" of {name}" for name in curve if not kept.all()),
        f"{len(inputs)} point(s) from {dbm(inputs[0]):.4g} to {dbm(inputs[-1]):.4g} dBm",
        f"at best {outputs[best] / inputs[best]:.1%} at {dbm(inputs[best]):.4g} dBm",
    ]
    changes = {
        "blank(s) left out": is_measured.count(False),
        "repeat(s) averaged": np.count_nonzero(given[kept]) - len(inputs),
        "negative value(s) set to 0": np.count_nonzero(floored > measured),
        "dip(s) levelled": np.count_nonzero(outputs > floored),
    }
    facts += [f"{count} {change}" for change, count in changes.items() if count]
    return HarvesterTable(Harvester(inputs, outputs), f"{path}: {', '.join(facts)}")


def _table(path: Path, chosen: Mapping[str, str], decimal_mark: str | None) -> Table:
    """Under the headings that the user names, or the usual ones. Positions need no header."""
    names = [name for name in chosen.values() if not heads.position_in(name)]

    def has_names(headings: Sequence[Heading]) -> bool:
        return len(headings) > 1 and all(heads.columns_called(headings, name) for name in names)

    read = read_any_table if chosen else read_table
    table = read(path, has_names if names else heads.is_header, COLUMNS, decimal_mark)
    return table.without_repeated_header()


def dbm(watts: float) -> float:
    return round(10 * np.log10(watts) + 30, 9) + 0.0  # never -0


def _check_range(table: Table, inputs: Array, outputs: Array, source: str) -> None:
    too_high = (outputs > inputs * (1 + 1e-9)) & (inputs > 0)
    too_low = outputs < -NOISE * np.maximum(inputs, outputs.max())
    if too_high.any() or too_low.any():
        row = int(np.argmax(too_high | too_low))
        where = f"above the input, {inputs[row]:.3g} W" if too_high[row] else "far below zero"
        raise table.fault(
            row, f"the output, {outputs[row]:.3g} W, is {where}; check the units of {source}"
        )


def _one_per_level(table: Table, inputs: Array, outputs: Array) -> tuple[Array, Array]:
    """The rising inputs above zero, and the mean output at each."""
    levels, level_of_row = np.unique(inputs, return_inverse=True)
    means = np.bincount(level_of_row, outputs) / np.bincount(level_of_row)
    expected = means[level_of_row]
    allowed = REPEAT_SPREAD / 2 * abs(expected) + NOISE / 2 * inputs
    if (differs := (abs(outputs - expected) > allowed) & (inputs > 0)).any():
        row = int(differs.argmax())
        cause = f"the table has different outputs at {dbm(inputs[row]):.4g} dBm"
        advice = "keep one curve (one load or voltage), or call the frequencies frequency_mhz"
        raise table.fault(row, f"{cause}; {advice}")
    return levels[levels > 0], means[levels > 0]


def _check_dips(path: Path, inputs: Array, measured: Array, levelled: Array) -> None:
    is_deep = levelled - measured > np.maximum(SMALL_DIP * levelled, NOISE / 2 * inputs)
    is_deep |= levelled - measured > SMALL_DIP * levelled[-1]
    if is_deep.any():
        point = is_deep.argmax()
        warn(
            f"{path}: at {dbm(inputs[point]):.4g} dBm the output falls "
            f"{1 - measured[point] / levelled[point]:.0%} below an earlier one. A harvester's "
            "curve never falls, so the earlier output is kept, which flatters this circuit"
        )
