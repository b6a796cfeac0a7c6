"""Upper bounds from weak duality. They hold for any multipliers, however these were found."""

import math

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.program import Program, split_rows

ROUNDING = 1e-13  # relative allowance for floating-point error in the sums below


def upper_bound(program: Program, multipliers: Array, snr: Array) -> float:
    """A bound on Q over all feasible points of `program`; -inf if there is provably none.

    Summing the rows with multipliers y >= 0 gives  (y . weight) Q <= y . activity - y . floor.
    The right side is at most the best value per unit of time of any slot, for the whole frame.
    """
    y = np.maximum(multipliers[:-1], 0)  # the total time is kept as a constraint
    best = np.maximum(0, slot_values(program, multipliers, snr).max())  # keeps a NaN
    surplus = best - y @ program.floor[:-1] + ROUNDING * (best + y @ abs(program.floor[:-1]))
    weight = y @ program.weight[:-1]
    if surplus < 0:
        return -math.inf
    return float(surplus / weight) if weight > 0 and math.isfinite(surplus) else math.inf


def slot_values(program: Program, multipliers: Array, snr: Array) -> Array:
    """The most that a unit of time in each slot can add to y . activity, (S,).

    Each pool's ln(1 + z) lies below its tangent at z = `snr`, any value >= 0. With the tangent in
    its place, the sum separates over slots and subcarriers.
    """
    rate, legacy, energy, power, _ = split_rows(np.maximum(multipliers, 0))
    rate, z = rate @ program.owns, snr[program.pool]
    slope, intercept = 1 / (1 + z), np.log1p(z) - z / (1 + z)
    price = (
        (program.owns * (rate * slope * program.reflection)).T @ program.backscatter
        + (program.kept.T * energy) @ program.harvest
        - (legacy * program.drag + power)
    )
    h, b = program.signal, program.interference
    p = best_power(price, legacy, h, b)
    value = price * p + legacy * np.log1p(h * p / (1 + b * p))
    return rate * intercept + value.sum(axis=1)


def best_power(price: Array, legacy: float, h: Array, b: Array | float) -> Array:
    """The p in [0, 1] that maximises  price p + legacy ln(1 + h p / (1 + b p)).

    The derivative falls with p, and vanishes where (1 + b p)(1 + (h + b) p) = legacy h / -price.
    """
    with np.errstate(all="ignore"):
        excess = np.maximum(legacy * h / -price - 1, 0)
        root = 2 * excess / (h + 2 * b + np.sqrt((h + 2 * b) ** 2 + 4 * b * (h + b) * excess))
    root[excess == 0] = 0
    root[price >= 0] = 1
    return np.fmin(root, 1)  # an overflow, seen as NaN, means a root far above 1
