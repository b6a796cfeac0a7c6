"""Units in which a program's numbers are near 1, as a conic solver needs them."""

from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.program import RATE, TOTAL_POWER, Program, TimeProgram, group_starts, group_sums


class RowScales(NamedTuple):
    value: float  # the unit of Q; where Q is a ratio, of its numerator
    rows: Array  # (R,): the unit of each row; 0 if it asks for nothing


class Scales(NamedTuple):
    power: float  # the unit of p: an evenly spread budget
    snr: Array  # (pools,): typical values
    consumed: float  # the unit of a ratio's denominator
    of_rows: RowScales


def scales(program: Program) -> Scales:
    """From what the terms give at even powers."""
    layout, slots, first = program.layout, len(program.matrix), group_starts(program.slot)
    budget = -program.right[TOTAL_POWER]
    power = min(1.0, budget / program.high.shape[1])
    even = np.full(program.high.shape, power)
    snr = group_sums(program.pool, program.device_rate.snr(even))

    quantities = np.ones(program.matrix.shape[:2])  # of each slot, in a unit of time
    rates = program.device_rate.log(snr)[program.pool]
    quantities[:, RATE] = np.maximum.reduceat(rates, first)
    legacy = program.legacy_rate.without_interference().on_subcarriers(even).max(axis=0)
    quantities[:, layout.legacy_rates] = program.legacy_rate.serves.dot(legacy)
    linear = power * abs(program.linear.gain).sum(axis=2) + abs(program.linear.offset)
    quantities[:, layout.linear] = np.maximum.reduceat(linear, first)

    time = np.full(slots, 1 / slots) if program.fixed_time is None else program.fixed_time
    activity = np.tensordot(time[:, None] * quantities, abs(program.matrix), 2)
    rows, entries = program.breakpoints  # only they tell what a curve can give
    np.maximum.at(activity, rows[:, 2:], entries[:, 2:] / slots)
    consumed = budget + (program.circuit_power or 0)
    return Scales(power, snr, consumed, row_scales(program, activity))


def time_scales(program: TimeProgram) -> RowScales:
    return row_scales(program, abs(program.per_time).mean(axis=1))


def row_scales(program: Program | TimeProgram, typical_activity: Array) -> RowScales:
    weighted = program.weight > 0
    value = (typical_activity[weighted] / program.weight[weighted]).min() or 1.0
    return RowScales(value, np.maximum(abs(program.right), program.scale) + value * program.weight)
