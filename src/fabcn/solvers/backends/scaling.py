"""Units in which a program's numbers are near 1, as a conic solver needs them."""

from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.program import Program, TimeProgram
from fabcn.solvers.rows import RATE, TOTAL_POWER


class RowScales(NamedTuple):
    value: float  # the unit of Q; where Q is a ratio, of its numerator
    rows: Array  # the unit of each row; 0 if it asks for nothing


class Scales(NamedTuple):
    power: float  # the unit of p: an evenly spread budget
    snr: Array  # (pools,): typical values
    consumed: float  # the unit of a ratio's denominator
    of_rows: RowScales


def scales(program: Program) -> Scales:
    layout, (slots, _, _) = program.layout, program.ledger.shape
    budget = -program.floor[TOTAL_POWER]
    power = min(1.0, budget / program.signal.shape[1])
    snr = np.bincount(program.pool, program.backscatter.sum(axis=1)) * program.useful(power)

    yields = np.ones(program.ledger.shape[:2])  # of each slot, in a unit of time
    first = program.slot.searchsorted(np.arange(slots))
    yields[:, RATE] = np.maximum.reduceat(np.log1p(snr)[program.pool], first)
    legacy = np.log1p(power * program.signal).max(axis=0)
    yields[:, layout.legacy_rates] = program.serves.dot(legacy)
    linear = power * abs(program.forms).sum(axis=2) + abs(program.offset)
    yields[:, layout.linear] = np.maximum.reduceat(linear, first)
    time = np.full(slots, 1 / slots) if program.time is None else program.time
    typical = np.tensordot(time[:, None] * yields, abs(program.ledger), 2)
    rows, entries = program.levels  # only the levels tell what a harvester can give
    np.maximum.at(typical, rows[:, 2:], entries[:, 2:] / slots)
    return Scales(power, snr, budget + (program.circuit or 0), row_scales(program, typical))


def time_scales(program: TimeProgram) -> RowScales:
    return row_scales(program, abs(program.per_time).mean(axis=1))


def row_scales(program: Program | TimeProgram, typical_activity: Array) -> RowScales:
    weighted = program.weight > 0
    value = (typical_activity[weighted] / program.weight[weighted]).min() or 1.0
    return RowScales(value, np.maximum(abs(program.floor), program.size) + value * program.weight)
