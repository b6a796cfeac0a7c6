"""The interior-point method's data. docs/kernel.md derives the method with these symbols.

There are S sub-slots in G pools, N subcarriers, J legacy users and R rows. The variables are

    t (S)      times                        x (S, N)   time x power, so that p = x / t
    u (S, N)   t - x, the room to the peak  w          the times at the curves' breakpoints
    s (R)      the rows' slacks             q          the objective, above its least value

Here a power is its share of the way from its lower limit to its upper one. All six variables are
non-negative, and lie in one flat vector v. Their multipliers lie in z. Those of s are called y.

A sub-slot has the L quantities of `solvers/rows.py`, but for the first. In place of a rate it has
its SNR's deviation: t (its own SNR - its pool's SNR). To first order, a pool's rate is

    deviation / (1 + SNR) + time x ln(1 + SNR),

and that rate curves only along the deviation.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba

from fabcn.model.arrays import Array

TOTAL_POWER, TOTAL_TIME = -2, -1  # among the rows, as in `Program`
DEVIATION = RATE = 0  # among the quantities of a sub-slot, and of a slot
POOL_TIME, LOG_SLOPE, LOG_VALUE = 0, 1, 2  # the columns of `Derivatives.pools`

# Reordering lets sums use vector instructions. NaN and infinity keep their meaning.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def step(function: Callable[..., Any]) -> Any:
    """Compile a part of the kernel.

    `_nrt=False` is private to Numba. It turns off the counting of references to arrays, which
    would take most of the kernel's time. That is safe here, because the kernel allocates nothing.
    """
    return numba.njit(
        function,
        fastmath=FAST_MATH,
        error_model="numpy",
        _nrt=False,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )


class Matrix(NamedTuple):
    """The constraint matrix A, as the list of its entries that are not zero, slot by slot."""

    slot: Array  # (entries,), and so are the next three
    quantity: Array
    row: Array
    entry: Array
    breakpoint_rows: Array  # (breakpoints, width): the breakpoints' columns of A
    breakpoint_entries: Array


class Terms(NamedTuple):
    """The coefficients of a program's terms, which `model/terms.py` describes."""

    rate_signal: Array  # (S, N): of the `LogOfSum`
    rate_interference: Array  # (S, N), or (S, 0) if there is none
    legacy_signal: Array  # (S, N): of the `SumOfLogs`
    legacy_interference: Array  # (S, N)
    serves: Array  # (J, N)
    line_gain: Array  # (S, J, N): of the legacy lines; (S, 0, N) if there are none
    line_offset: Array  # (S, J), or (S, 0)
    gain: Array  # (S, forms, N): of the `Linear` term
    offset: Array  # (S, forms)
    low: Array  # (S, N): the lower limit of each power
    span: Array  # (S, N): from there to the upper limit


class Data(NamedTuple):
    """The rest of a program."""

    pool_starts: Array  # (G + 1,): pool g has the sub-slots from entry g up to entry g + 1
    slot: Array  # (S,)
    right: Array  # (R,), at the least Q
    weight: Array  # (R,)
    fair_weight: Array  # (R,): the weights instead, if Q is the geometric mean of their rows
    scale: Array  # (R,)
    start_time: Array  # (S,)
    least_value: float
    circuit_power: float
    fair_rows: int  # how many rows have a `fair_weight`
    curve_rows: int
    is_ratio: bool
    has_free_time: bool


class Vector(NamedTuple):
    """A value for each variable. The named parts are views of `flat`."""

    flat: Array
    x: Array
    u: Array
    w: Array
    t: Array
    s: Array
    q: Array


class Derivatives(NamedTuple):
    """The rows at the current point, to second order."""

    activity: Array  # (R,)
    by_x: Array  # (S, L - 1, N): the derivatives of all quantities but the time
    by_t: Array  # (S, L)
    curvature: Array  # (S, 1 + J, N): minus the second derivatives in x, of the curved quantities
    pools: Array  # (G, 3): the time, 1 / (1 + SNR) and ln(1 + SNR)
    prices: Array  # (G, L): of a pool's quantities, at the multipliers y
    gradient: Array  # (S, N): of y . activity, in x
    per_slot: Array  # (slots, L), scratch
    per_quantity: Array  # (L,), scratch
    per_subcarrier: Array  # (N,), scratch


class System(NamedTuple):
    """The Newton system, after x, u, t, w, s and q are eliminated."""

    inverse_x: Array  # (S, N): the inverse of the Hessian's diagonal in x
    inverse_t: Array  # (S,): likewise in t; 0 if the times are fixed
    dx_dt: Array  # (S, N): how x moves with t, at unchanged prices
    total_by_t: Array  # (S, L): each quantity's derivative in t, with x moving along
    rank_one: Array  # (G, L): how a pool's quantities move with the price of its deviation
    damping: Array  # (G,): the factor of that column's square, by Sherman and Morrison
    free_deviation: Array  # (G,): the deviation's step at unchanged prices, before damping
    sensitivity: Array  # (slots + 1, L, L): of each slot's quantities to their prices; and scratch
    schur: Array  # (R, R): the Schur complement, and then its Cholesky factor
    starts: Array  # (R,): the first column of each of its rows that is not zero
    dy: Array  # (R,)


class Workspace(NamedTuple):
    v: Vector
    dv: Vector
    z: Vector
    dz: Vector
    derivatives: Derivatives
    system: System
