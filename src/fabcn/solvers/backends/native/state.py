"""The interior-point method's data. Symbols, for S sub-slots in G pools and N subcarriers:

    t (S)      times                      x (S, N)   time x power;  p = x / t
    u (S, N)   t - x, room to the peak    w          the harvesters' levels
    s (rows)   row slacks, whose multipliers are y   q   the objective, above its least value

Here a power is its share of the way from its lower limit to its upper one.
All six are non-negative, and lie in one flat vector so that steps run over them in one loop.

A sub-slot has the L quantities of `solvers/rows.py`, but for the first. In place of a rate it has
its "echo": backscattered energy less the pool's SNR times t. A pool's rate is, to first order,
its echo / (1 + SNR) + its time x ln(1 + SNR), and it curves only along the echo.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba

from fabcn.model.arrays import Array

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


class Ledger(NamedTuple):
    """The ledger's entries that are not zero, in the order of the slots; and the levels'."""

    slot: Array
    quantity: Array
    row: Array
    entry: Array
    level_rows: Array  # (levels, width)
    level_entries: Array


class Gains(NamedTuple):
    """As in `Program`."""

    backscatter: Array
    signal: Array
    interference: Array
    drag: Array
    serves: Array
    forms: Array
    offset: Array
    low: Array
    span: Array  # high - low
    residual: float


class Data(NamedTuple):
    first: Array  # (G + 1,): pool g holds sub-slots first[g] .. first[g + 1] - 1
    slot: Array  # (S,)
    floor: Array  # at the least Q
    weight: Array
    logged: Array  # the weights instead, where Q is the geometric mean of the rows that have one
    size: Array
    start: Array  # (S,): the first times
    least: float
    fair: int  # the number of such rows
    links: int
    circuit: float  # negative unless Q is a ratio
    free_time: bool


class Vector(NamedTuple):
    flat: Array
    x: Array
    u: Array
    w: Array
    t: Array
    s: Array
    q: Array


class Model(NamedTuple):
    """The rows at the current point, to second order."""

    activity: Array  # (rows,)
    by_x: Array  # (S, L - 1, N): derivatives of the quantities before the time
    by_t: Array  # (S, L)
    bend: Array  # (S, 1 + J, N): minus the second derivatives of the echo and the legacy rates
    pooled: Array  # (G, 3): time, 1 / (1 + SNR) and ln(1 + SNR)
    prices: Array  # (G, L): what the multipliers make each quantity worth
    gain: Array  # (S, N): derivative of y . activity
    by_slot: Array  # (slots, L), scratch
    local: Array  # (L,), scratch
    line: Array  # (N,), scratch


class System(NamedTuple):
    """The Newton system after x, t, w and q are eliminated."""

    give_x: Array  # (S, N): inverse of the diagonal
    follow: Array  # (S, N): dx / dt at no change of the multipliers
    give_t: Array  # (S,)
    column: Array  # (S, L): each quantity's derivative in t, with x following
    response: Array  # (slots + 1, L, L): of each slot's quantities to their prices; and scratch
    curvature: Array  # (G, L + 2): a pool's response to the echo's price, its damping, its echo
    matrix: Array  # (rows, rows), then its Cholesky factor
    dy: Array  # (rows,)


class Workspace(NamedTuple):
    v: Vector
    dv: Vector
    z: Vector  # the multipliers of v >= 0
    dz: Vector
    model: Model
    system: System
