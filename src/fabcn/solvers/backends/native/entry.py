"""The kernel as a C function over plain memory, so that running it needs no part of Numba."""

from typing import Any

import numba
import numpy as np
from numba import carray, types
from numba.extending import intrinsic

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.algebra import clear
from fabcn.solvers.backends.native.interface import ACCEPTED_ERROR, CAUTIONS, Shape
from fabcn.solvers.backends.native.kernel import interior_point
from fabcn.solvers.backends.native.matrix import list_entries
from fabcn.solvers.backends.native.state import (
    Data,
    Derivatives,
    Matrix,
    System,
    Terms,
    Vector,
    Workspace,
)

SHAPE_LENGTH = len(Shape._fields)
WORD = 8  # bytes, of a float and of an integer
CACHE_LINE = 64  # bytes. Vector instructions are quickest on arrays that start at one
helper = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)


@intrinsic
def pointer(_: Any, address: Any) -> Any:
    """An address as a pointer, which `carray` can turn into an array."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


# A cursor holds the address of the next unused byte of a memory. Each of these moves it on.


@helper
def reals(cursor: Array, shape: tuple[int, ...]) -> Array:
    array = carray(pointer(cursor[0]), shape, np.float64)
    cursor[0] += WORD * array.size
    return array


@helper
def integers(cursor: Array, shape: tuple[int, ...]) -> Array:
    array = carray(pointer(cursor[0]), shape, np.int64)
    cursor[0] += WORD * array.size
    return array


@helper
def align(cursor: Array) -> None:
    cursor[0] += -cursor[0] % CACHE_LINE


@helper
def read_shape(cursor: Array) -> Shape:
    n = integers(cursor, (SHAPE_LENGTH,))  # Numba cannot unpack an array with *
    first, second = (n[0], n[1], n[2], n[3], n[4]), (n[5], n[6], n[7], n[8], n[9])
    return Shape(*(first + second + (n[10], n[11], n[12], n[13], n[14])))


@helper
def vector(cursor: Array, shape: Shape) -> Vector:
    grid = shape.sub_slots, shape.subcarriers
    align(cursor)
    size = 2 * grid[0] * grid[1] + shape.breakpoints + shape.sub_slots + shape.rows + 1
    return Vector(
        flat=carray(pointer(cursor[0]), (size,), np.float64),
        x=reals(cursor, grid),
        u=reals(cursor, grid),
        w=reals(cursor, (shape.breakpoints,)),
        t=reals(cursor, (shape.sub_slots,)),
        s=reals(cursor, (shape.rows,)),
        q=reals(cursor, (1,)),
    )


@helper
def workspace(spare: Array, shape: Shape) -> Workspace:
    sub_slots, subcarriers, rows = shape.sub_slots, shape.subcarriers, shape.rows
    grid, quantities = (sub_slots, subcarriers), shape.users + shape.forms + 2
    v, dv = vector(spare, shape), vector(spare, shape)
    z, dz = vector(spare, shape), vector(spare, shape)
    align(spare)
    derivatives = Derivatives(
        by_x=reals(spare, (sub_slots, quantities - 1, subcarriers)),
        curvature=reals(spare, (sub_slots, 1 + shape.users, subcarriers)),
        gradient=reals(spare, grid),
        per_subcarrier=reals(spare, (subcarriers,)),
        activity=reals(spare, (rows,)),
        by_t=reals(spare, (sub_slots, quantities)),
        pools=reals(spare, (shape.pools, 3)),
        prices=reals(spare, (shape.pools, quantities)),
        per_slot=reals(spare, (shape.slots, quantities)),
        per_quantity=reals(spare, (quantities,)),
    )
    align(spare)
    system = System(
        inverse_x=reals(spare, grid),
        dx_dt=reals(spare, grid),
        inverse_t=reals(spare, (sub_slots,)),
        total_by_t=reals(spare, (sub_slots, quantities)),
        sensitivity=reals(spare, (shape.slots + 1, quantities, quantities)),
        rank_one=reals(spare, (shape.pools, quantities)),
        damping=reals(spare, (shape.pools,)),
        free_deviation=reals(spare, (shape.pools,)),
        schur=reals(spare, (rows, rows)),
        starts=integers(spare, (rows,)),
        dy=reals(spare, (rows,)),
    )
    return Workspace(v, dv, z, dz, derivatives, system)


def entry(record: int, scratch: int, length: int) -> int:
    """Solve the program in a record of `layout.py`, with more caution for as long as it stalls.

    The first two are addresses. Return 0; or, if the scratch is too short, the bytes that it needs.
    The record is read in the order of `layout.record_type`.
    """
    cursors = carray(pointer(record), (2,), np.int64)
    given, spare = cursors[0:1], cursors[1:2]
    given[0], spare[0] = record + 2 * WORD, scratch
    shape = read_shape(given)
    sub_slots, subcarriers, rows = shape.sub_slots, shape.subcarriers, shape.rows
    grid, breakpoints = (sub_slots, subcarriers), (shape.breakpoints, shape.breakpoint_width)

    work = workspace(spare, shape)
    all_of_work = carray(pointer(scratch), ((spare[0] - scratch) // WORD,), np.float64)
    dense = reals(given, (shape.slots, shape.users + shape.forms + 2, rows))
    places, entries = integers(spare, (3, dense.size)), reals(spare, (dense.size,))
    if spare[0] - scratch > length:
        return spare[0] - scratch + CACHE_LINE
    count = list_entries(dense, places, entries)
    matrix = Matrix(
        slot=places[0, :count],
        quantity=places[1, :count],
        row=places[2, :count],
        entry=entries[:count],
        breakpoint_rows=integers(given, breakpoints),
        breakpoint_entries=reals(given, breakpoints),
    )
    data = Data(
        pool_starts=integers(given, (shape.pools + 1,)),
        slot=integers(given, (sub_slots,)),
        right=reals(given, (rows,)),
        weight=reals(given, (rows,)),
        fair_weight=reals(given, (rows,)),
        scale=reals(given, (rows,)),
        least_value=reals(given, (1,))[0],
        circuit_power=reals(given, (1,))[0],
        start_time=reals(given, (sub_slots,)),
        fair_rows=shape.fair_rows,
        curve_rows=shape.curve_rows,
        is_ratio=shape.is_ratio != 0,
        has_free_time=shape.has_free_time != 0,
    )
    terms = Terms(
        rate_signal=reals(given, grid),
        rate_interference=reals(given, (sub_slots, shape.disturbed)),
        legacy_signal=reals(given, grid),
        legacy_interference=reals(given, grid),
        serves=reals(given, (shape.users, subcarriers)),
        line_gain=reals(given, (sub_slots, shape.lined, subcarriers)),
        line_offset=reals(given, (sub_slots, shape.lined)),
        gain=reals(given, (sub_slots, shape.forms, subcarriers)),
        offset=reals(given, (sub_slots, shape.forms)),
        low=reals(given, grid),
        span=reals(given, grid),
    )
    value, error, time = reals(given, (1,)), reals(given, (1,)), reals(given, (sub_slots,))
    power, multipliers = reals(given, grid), reals(given, (rows,))
    for caution in CAUTIONS:
        clear(all_of_work)
        value[0], error[0] = interior_point(
            data, matrix, terms, work, caution, time, power, multipliers
        )
        if error[0] < ACCEPTED_ERROR:
            break
    return 0
