"""Upper bounds from weak duality. They hold for any multipliers, however these were found."""

import math
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import Array, for_each
from fabcn.model.evaluator import geometric_mean
from fabcn.solvers.program import Program
from fabcn.solvers.rows import RATE, TIME, TOTAL_TIME

ROUNDING = 1e-13  # relative allowance for floating-point error in the sums below
SMALLEST = math.ulp(0.0)


class Tangents(NamedTuple):
    """Where concave terms give way to their tangents, which lie above. Any values >= 0 will do."""

    snr: Array  # (pools,), for ln(1 + z)
    power: Array  # (S, N), for p / (1 + residual p)


def upper_bound(program: Program, multipliers: Array, tangents: Tangents) -> Any:
    """A bound on Q over all feasible points of `program`; -inf if there is provably none."""
    y = usable(program, multipliers)
    return bound_from(program, y, slot_values(program, quoted(program, y), tangents))


def bound_from(program: Program, y: Array, values: Array) -> Any:
    """That bound, given `usable` multipliers and the `slot_values` at their prices.

    Summing the rows with multipliers y >= 0 gives  worth(y) Q <= y . activity - y . floor.
    The right side is at most the best value per unit of time of any sub-slot, for the whole frame.
    """
    assert program.circuit is None

    def bound(best: float, needed: float, size: float, per_unit: float) -> float:
        best = max(best, 0)  # keeps a NaN
        surplus = best - needed + ROUNDING * (best + size)
        if surplus < program.least * per_unit:
            return -math.inf
        return surplus / per_unit if per_unit > 0 and surplus < math.inf else math.inf

    needed, size = np.vecdot(y, program.floor), np.vecdot(y, abs(program.floor) + program.size)
    return for_each(bound, values.max(axis=-1), needed, size, worth(program, y))


def worth(program: Program, y: Array) -> Array:
    """What a unit of Q asks of y . activity. Under `fair`, a mean is at least the geometric one."""
    if not program.fair:
        return np.vecdot(y, program.weight)
    each = (y * program.weight)[..., program.layout.rows["objective"]]
    return each.shape[-1] * geometric_mean(each)


def usable(program: Program, multipliers: Array) -> Array:
    """Multipliers under which no level adds to y . activity, and the time stays a constraint."""
    y = np.maximum(multipliers, 0.0)
    y[..., TOTAL_TIME] = 0
    rows, entries = program.levels
    if len(rows):  # charge for a slot's time what its best level would gain
        rise = np.zeros(len(y))
        np.maximum.at(rise, rows[:, 1], np.vecdot(entries, y[rows]))
        y += rise
    return y


def quoted(program: Program, y: Array) -> Array:
    """The price of each slot's quantities, (slots, quantities)."""
    return np.vecdot(program.ledger, y[..., None, None, :])


def slot_values(program: Program, prices: Array, tangents: Tangents) -> Array:
    """The most that a unit of time in each sub-slot is worth, (S,).

    With the tangents in place, the value separates over sub-slots and subcarriers.
    """
    constant, price, legacy = separated(program, prices, tangents)
    h, b = program.signal, program.interference
    p = np.minimum(np.maximum(best_power(price, legacy, h, b), program.low), program.high)
    return constant + np.vecdot(price, p) + np.vecdot(legacy, np.log1p(h * p / (1.0 + b * p)))


def separated(program: Program, prices: Array, tangents: Tangents) -> tuple[Array, Array, Array]:
    """A sub-slot is worth at most  constant + sum_k [price p + legacy ln(1 + h p / (1 + b p))]."""
    prices, z = prices.take(program.slot, -2), tangents.snr.take(program.pool, -1)
    of_rate, linear = prices[..., RATE], prices[..., program.layout.linear]
    slope = of_rate / (1.0 + z)
    constant = of_rate * np.log1p(z) - slope * z + prices[..., TIME]
    constant += np.vecdot(linear, program.offset)
    price = slope[..., None] * program.backscatter
    if program.residual:
        quiet = 1 / (1 + program.residual * tangents.power)
        constant += program.residual * np.vecdot(price, (tangents.power * quiet) ** 2)
        price *= quiet**2
    price += (linear[..., None, :] @ program.forms)[..., 0, :]
    return constant, price, prices[..., program.layout.legacy_rates] @ program.serves


def best_power(price: Array, legacy: Array | float, h: Array, b: Array | float) -> Array:
    """The p in [0, 1] that maximises  price p + legacy ln(1 + h p / (1 + b p)).

    The derivative falls with p, and vanishes where (1 + b p)(1 + (h + b) p) = legacy h / -price.
    """
    cost, half = np.maximum(-price, 0.0), 0.5 * h + b
    gain, linear = np.maximum(legacy * h + price, 0.0), cost * half
    divisor = linear + np.sqrt(cost) * np.sqrt(linear * half + b * (h + b) * gain)
    return gain / np.maximum(divisor, gain + SMALLEST)
