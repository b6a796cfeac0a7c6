"""Upper bounds from weak duality. They hold for any multipliers, however these were found."""

import math
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.program import Program
from fabcn.solvers.rows import POWER, RATE, TIME

ROUNDING = 1e-13  # relative allowance for floating-point error in the sums below


class Tangents(NamedTuple):
    """Where concave terms give way to their tangents, which lie above. Any values >= 0 will do."""

    snr: Array  # (pools,), for ln(1 + z)
    power: Array  # (S, N), for p / (1 + residual p)


def upper_bound(program: Program, multipliers: Array, tangents: Tangents) -> float:
    """A bound on Q over all feasible points of `program`; -inf if there is provably none.

    Summing the rows with multipliers y >= 0 gives  (y . weight) Q <= y . activity - y . floor.
    The right side is at most the best value per unit of time of any sub-slot, for the whole frame.
    """
    assert program.circuit is None
    y = usable(program, multipliers)
    best = max(slot_values(program, program.ledger.dot(y), tangents).max(), 0)  # keeps a NaN
    surplus = best - y.dot(program.floor) + ROUNDING * (best + y.dot(abs(program.floor)))
    weight = y.dot(program.weight)
    if surplus < 0:
        return -math.inf
    return float(surplus / weight) if weight > 0 and math.isfinite(surplus) else math.inf


def usable(program: Program, multipliers: Array) -> Array:
    """Multipliers under which no level adds to y . activity, and the time stays a constraint."""
    y = np.maximum(multipliers, 0)
    y[program.layout.total_time] = 0
    rows, entries = program.levels
    if len(rows):  # charge for a slot's time what its best level would gain
        rise = np.zeros(len(y))
        np.maximum.at(rise, rows[:, 1], np.vecdot(entries, y[rows]))
        y += rise
    return y


def slot_values(program: Program, prices: Array, tangents: Tangents) -> Array:
    """The most that a unit of time in each sub-slot is worth, (S,).

    `prices` are those of each slot's quantities. With the tangents in place, the value separates
    over sub-slots and subcarriers.
    """
    prices, z = prices.take(program.slot, 0), tangents.snr[program.pool]
    slope = prices[:, RATE] / (1 + z)
    constant = prices[:, RATE] * np.log1p(z) - slope * z + prices[:, TIME]
    price = slope[:, None] * program.backscatter
    if program.residual:
        quiet = 1 / (1 + program.residual * tangents.power)
        constant += program.residual * np.vecdot(price, (tangents.power * quiet) ** 2)
        price *= quiet**2
    price += (prices[:, program.layout.inputs] * program.kept).dot(program.harvest)
    price += prices[:, POWER, None]
    legacy = prices[:, program.layout.legacy_rates].dot(program.serves)
    h, b = program.signal, program.interference
    p = best_power(price, legacy, h, b)
    return constant + np.vecdot(price, p) + np.vecdot(legacy, np.log1p(h * p / (1 + b * p)))


def best_power(price: Array, legacy: Array | float, h: Array, b: Array | float) -> Array:
    """The p in [0, 1] that maximises  price p + legacy ln(1 + h p / (1 + b p)).

    The derivative falls with p, and vanishes where (1 + b p)(1 + (h + b) p) = legacy h / -price.
    """
    with np.errstate(all="ignore"):
        excess = np.maximum(legacy * h / -price - 1, 0)
        half = h / 2 + b
        root = excess / (half + np.sqrt(half * half + b * (h + b) * excess))
    root[excess == 0] = 0
    root[price >= 0] = 1
    return np.fmin(root, 1)  # an overflow, seen as NaN, means a root far above 1
