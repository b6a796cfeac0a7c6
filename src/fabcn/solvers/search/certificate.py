"""Upper bounds from weak duality. They hold for any multipliers, however these were found.

Add up the rows of a program, each times a multiplier y >= 0. Every feasible point then has

    (y . weight) Q  <=  y . activity - y . right.

Three steps bound y . activity over all powers within their limits, and times that sum to at most 1:

1. It is a sum over the slots' quantities, each times a price (`quantity_prices`).
2. So it is a sum over the sub-slots of their time, times a function of their powers. With tangents
   in place of the device's rate, that function separates over the subcarriers (`lagrangian`), and
   its maximum has a closed form (`sub_slot_values`).
3. The times sum to at most 1, so the best sub-slot bounds the whole frame (`bound_from`).

docs/trace.md follows these steps with numbers. In the shapes below, `...` is an optional leading
axis of realisations. There are R rows, S sub-slots and N subcarriers.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import Array, geometric_mean
from fabcn.model.terms import SumOfLogs
from fabcn.solvers.program import RATE, TIME, TOTAL_TIME, Answer, Program, group_means

ROUNDING = 1e-13  # relative allowance for floating-point error in the sums below


class Tangents(NamedTuple):
    """Where the device's rate gives way to a plane above it. Any values from 0 up will do."""

    snr: Array  # (..., pools), for its logarithm
    power: Array  # (..., S, N), for the SINRs inside that

    @classmethod
    def at(cls, program: Program, answer: Answer) -> "Tangents":
        """Those at a back end's answer, which make the bound tight."""
        snr = program.device_rate.snr(answer.power)
        _, mean_snr = group_means(program.pool, answer.time, snr[..., None])
        return cls(mean_snr[..., 0], answer.power)


def upper_bound(program: Program, multipliers: Array, tangents: Tangents) -> Any:
    """A bound on Q over all feasible points of `program`; -inf if there is provably none.

    `multipliers` is (..., R). The result is a float, or a list of them for a block.
    """
    y = dual_feasible(program, multipliers)
    values = sub_slot_values(program, quantity_prices(program, y), tangents)
    return bound_from(program, y, values)


def dual_feasible(program: Program, multipliers: Array) -> Array:
    """These multipliers, changed so that the three steps can use them, (..., R).

    The total time stays a constraint in step 3, so its row needs no multiplier. And the curves'
    breakpoints must add nothing to y . activity, so that the steps can leave them out.
    """
    y = np.maximum(multipliers, 0.0)
    y[..., TOTAL_TIME] = 0
    rows, entries = program.breakpoints
    if len(rows):  # raise the price of each curve's time by what its best breakpoint would gain
        time_row, gain = rows[:, 1], np.vecdot(entries, y[rows])
        rise = np.zeros(len(y))
        np.maximum.at(rise, time_row, gain)
        y += rise
    return y


def quantity_prices(program: Program, y: Array) -> Array:
    """Step 1: what a unit of each quantity adds to y . activity, (..., slots, quantities)."""
    return np.vecdot(program.matrix, y[..., None, None, :])


class Lagrangian(NamedTuple):
    """A unit of time in a sub-slot adds at most this to y . activity, at the powers p:

    constant + sum_k [ power_price_k p_k + legacy_price_k ln(1 + the legacy SINR at p_k) ].
    """

    constant: Array  # (..., S)
    power_price: Array  # (..., S, N)
    legacy_price: Array  # (..., S, N): that of the user whom the subcarrier serves

    def best_power(self, legacy_rate: SumOfLogs, low: Array, high: Array) -> Array:
        """(..., S, N). Each subcarrier's part is concave, so it can be clipped to these limits."""
        power = legacy_rate.best_power(self.legacy_price, self.power_price)
        return np.minimum(np.maximum(power, low), high)

    def value(self, legacy_rate: SumOfLogs, power: Array) -> Array:
        """(..., S), for powers (..., S, N)."""
        of_powers = self.constant + np.vecdot(self.power_price, power)
        return of_powers + np.vecdot(self.legacy_price, legacy_rate.on_subcarriers(power))


def lagrangian(program: Program, prices: Array, tangents: Tangents) -> Lagrangian:
    """Step 2, first half: each quantity times its price, with a plane for the device's rate."""
    assert program.legacy_lines is None, "a lower bound on a legacy rate gives no upper bound on Q"
    prices = prices.take(program.slot, axis=-2)  # now for each sub-slot
    rate_price = prices[..., RATE]
    rate = program.device_rate.tangent(tangents.snr.take(program.pool, axis=-1), tangents.power)
    linear = program.linear.weighted(prices[..., program.layout.linear])
    return Lagrangian(
        constant=rate_price * rate.intercept + prices[..., TIME] + linear.intercept,
        power_price=rate_price[..., None] * rate.slope + linear.slope,
        legacy_price=prices[..., program.layout.legacy_rates] @ program.legacy_rate.serves,
    )


def sub_slot_values(program: Program, prices: Array, tangents: Tangents) -> Array:
    """Step 2, second half: each sub-slot's `lagrangian` at its best powers, (..., S)."""
    per_time, legacy_rate = lagrangian(program, prices, tangents), program.legacy_rate
    return per_time.value(legacy_rate, per_time.best_power(legacy_rate, program.low, program.high))


def bound_from(program: Program, y: Array, values: Array) -> Any:
    """Step 3: the bound, given `dual_feasible` multipliers and the `sub_slot_values`, (..., S)."""
    assert not program.is_ratio, "a ratio is bounded through `at_ratio`"

    def bound(best: float, needed: float, scale: float, price: float) -> float:
        most_activity = max(best, 0)  # as time may stay unused. In this order, a NaN stays NaN
        surplus = most_activity - needed + ROUNDING * (most_activity + scale)
        if surplus < program.least_value * price:
            return -math.inf  # the bound is below the least value that an allocation can have
        return surplus / price if price > 0 and surplus < math.inf else math.inf

    best, needed = values.max(axis=-1), np.vecdot(y, program.right)
    scale = np.vecdot(y, abs(program.right) + program.scale)
    numbers = [number.tolist() for number in (best, needed, scale, objective_price(program, y))]
    return list(map(bound, *numbers)) if best.ndim else bound(*numbers)


def objective_price(program: Program, y: Array) -> Array:
    """How much y . activity must rise for each unit of Q, (...).

    That is y . weight. But where Q is the geometric mean of M rates, it is M times the geometric
    mean of their y x weight, because an arithmetic mean is never below a geometric one.
    """
    if not program.is_fair:
        return np.vecdot(y, program.weight)
    each = (y * program.weight)[..., program.layout.rows["objective"]]
    return each.shape[-1] * geometric_mean(each)
