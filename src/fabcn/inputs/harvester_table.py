"""A harvester's measured curve, made into one that never falls."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.harvester_columns import Points, is_header, read_points
from fabcn.inputs.mixtures import mixture
from fabcn.inputs.table_search import read_table
from fabcn.model.arrays import Array
from fabcn.model.harvester import Harvester

NOISE = 0.02  # of the input, or of the largest output: what a measurement may be off by
SMALL_DIP = 0.1  # of the output before it
REPEAT_SPREAD = 0.2  # of the output, among measurements at one level
SETTINGS = ("load", "rl", "ohm", "kohm", "target", "circuit", "harvester", "rectifier", "model")


class HarvesterTable(NamedTuple):
    harvester: Harvester
    reading: str


def read_harvester_table(
    path: Path, *, frequency: float | None = None, decimal_mark: str | None = None
) -> HarvesterTable:
    expected = (
        "the power that reaches the circuit, and an efficiency or an output power (not a voltage "
        "or a current), such as input_dbm and efficiency_percent"
    )
    points = read_points(read_table(path, is_header, expected, decimal_mark), frequency)
    _check_range(points)
    inputs, measured = _one_per_level(points)
    if several := mixture(points.table, points.inputs, SETTINGS):
        warn(f"{path}: {several}, but all rows are taken as points of one curve; keep one")
    if not (measured > 0).any():
        raise StudyError(f"{path}: the harvester never puts out any power")
    floored = np.maximum(measured, 0)
    outputs = np.maximum.accumulate(floored)
    _check_dips(path, inputs, floored, outputs)

    best = np.argmax(outputs / inputs)
    facts = [
        points.source,
        f"{len(inputs)} point(s) from {dbm(inputs[0]):.4g} to {dbm(inputs[-1]):.4g} dBm",
        f"at best {outputs[best] / inputs[best]:.1%} at {dbm(inputs[best]):.4g} dBm",
    ]
    changes = {
        "blank(s) left out": points.blanks,
        "repeat(s) averaged": np.count_nonzero(points.inputs) - len(inputs),
        "negative value(s) set to 0": np.count_nonzero(floored > measured),
        "dip(s) levelled": np.count_nonzero(outputs > floored),
    }
    facts += [f"{count} {change}" for change, count in changes.items() if count]
    return HarvesterTable(Harvester(inputs, outputs), f"{path}: {', '.join(facts)}")


def dbm(watts: float) -> float:
    return round(10 * np.log10(watts) + 30, 9) + 0.0  # never -0


def _check_range(points: Points) -> None:
    table, inputs, outputs, source, _ = points
    too_high = (outputs > inputs * (1 + 1e-9)) & (inputs > 0)
    too_low = outputs < -NOISE * np.maximum(inputs, outputs.max())
    if too_high.any() or too_low.any():
        row = int(np.argmax(too_high | too_low))
        where = f"above the input, {inputs[row]:.3g} W" if too_high[row] else "far below zero"
        raise table.fault(
            row, f"the output, {outputs[row]:.3g} W, is {where}; check the units of {source}"
        )


def _one_per_level(points: Points) -> tuple[Array, Array]:
    """The rising inputs above zero, and the mean output at each."""
    levels, level_of_row = np.unique(points.inputs, return_inverse=True)
    means = np.bincount(level_of_row, points.outputs) / np.bincount(level_of_row)
    expected = means[level_of_row]
    allowed = REPEAT_SPREAD / 2 * abs(expected) + NOISE / 2 * points.inputs
    if (differs := (abs(points.outputs - expected) > allowed) & (points.inputs > 0)).any():
        row = int(differs.argmax())
        raise points.table.fault(
            row,
            f"the table has different outputs at {dbm(points.inputs[row]):.4g} dBm; keep one "
            "curve (one load or voltage), or call the column of frequencies frequency_mhz",
        )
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
