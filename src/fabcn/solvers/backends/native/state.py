"""The interior-point method's data. Symbols, for S slots in G pools, N subcarriers, M devices:

    t (S)      slot times                 x (S, N)   time x power;  p = x / t
    u (S, N)   t - x, room to the peak    s (rows)   row slacks, whose multipliers are y
    q          the objective

All five are non-negative, and lie in one flat vector so that steps run over them in one loop.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba

from fabcn.model.arrays import Array

# Reordering lets sums use vector instructions. NaN and infinity keep their meaning.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def step(function: Callable[..., Any]) -> Any:
    """Compile a part of the kernel. It allocates nothing, so it needs no reference counts."""
    return numba.njit(
        function,
        fastmath=FAST_MATH,
        error_model="numpy",
        _nrt=False,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )


class Data(NamedTuple):
    first: Array  # (G + 1,): pool g holds slots first[g] .. first[g + 1] - 1
    owner: Array  # (G,): the pool's device
    signal: Array
    interference: Array
    drag: Array
    per_time: Array  # (rows, S): the part of each row that is linear in t
    floor: Array
    weight: Array
    free_time: bool


class Vector(NamedTuple):
    flat: Array
    x: Array
    u: Array
    t: Array
    s: Array
    q: Array


class Model(NamedTuple):
    """The rows at the current point, to second order.

    Each x_sk touches M + 3 "local" rows: its owner's backscatter, legacy, M energies, power.
    """

    activity: Array  # (rows,)
    by_x: Array  # (S, M + 3, N): derivatives of the local rows
    by_t: Array  # (S, rows + 1): derivatives of the rows, and of the pool's curvature row
    bend: Array  # (S, N): minus the legacy row's second derivative in x
    pooled_time: Array  # (G,)
    snr: Array  # (G,)
    gain: Array  # (S, N): derivative of y . activity
    line: Array  # (N,), scratch


class System(NamedTuple):
    """The Newton system after x, t and q are eliminated."""

    give_x: Array  # (S, N): inverse of the diagonal
    follow: Array  # (S, N): dx / dt at no change of the multipliers
    give_t: Array  # (S,)
    column: Array  # (S, rows + 1): each row's derivative in t, with x following
    matrix: Array  # (rows + 1, rows + 1), then the Cholesky factor of the rows' part
    curvature: Array  # (G, rows + 2): each pool's row over its pivot, the pivot, the right side
    dy: Array  # (rows + 1,)


class Workspace(NamedTuple):
    v: Vector
    dv: Vector
    z: Vector  # the multipliers of v >= 0
    dz: Vector
    model: Model
    system: System
