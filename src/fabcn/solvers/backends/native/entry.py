"""The kernel as a C function over plain memory, so that running it needs no part of Numba."""

from typing import Any

import numba
import numpy as np
from numba import carray, types
from numba.core.cgutils import voidptr_t
from numba.extending import intrinsic
from numba.np.unsafe.ndarray import to_fixed_tuple

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.algebra import clear
from fabcn.solvers.backends.native.kernel import interior_point
from fabcn.solvers.backends.native.ledger import list_entries
from fabcn.solvers.backends.native.limits import ACCEPTED_ERROR, CAUTIONS
from fabcn.solvers.backends.native.shape import Shape
from fabcn.solvers.backends.native.state import (
    Data,
    Gains,
    Ledger,
    Model,
    System,
    Vector,
    Workspace,
)

FIELDS = len(Shape._fields)
CACHE_LINE = 64  # bytes. Vector instructions are quickest on arrays that start at one
helper = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)


@intrinsic
def pointer(_: Any, address: Any) -> Any:
    return types.voidptr(address), lambda _, builder, __, args: builder.inttoptr(args[0], voidptr_t)


@helper
def reals(cursor: Array, shape: tuple[int, ...]) -> Array:
    """The next unused part of a memory, whose address is `cursor[0]`."""
    array = carray(pointer(cursor[0]), shape, np.float64)
    cursor[0] += 8 * array.size
    return array


@helper
def integers(cursor: Array, shape: tuple[int, ...]) -> Array:
    array = carray(pointer(cursor[0]), shape, np.int64)
    cursor[0] += 8 * array.size
    return array


@helper
def align(cursor: Array) -> None:
    cursor[0] += -cursor[0] % CACHE_LINE


@helper
def vector(cursor: Array, grid: tuple[int, int], levels: int, rows: int) -> Vector:
    align(cursor)
    size = 2 * grid[0] * grid[1] + levels + grid[0] + rows + 1
    flat = carray(pointer(cursor[0]), (size,), np.float64)
    x, u, w = reals(cursor, grid), reals(cursor, grid), reals(cursor, (levels,))
    t, s, q = reals(cursor, (grid[0],)), reals(cursor, (rows,)), reals(cursor, (1,))
    return Vector(flat, x, u, w, t, s, q)


@helper
def workspace(spare: Array, shape: Shape) -> Workspace:
    sub_slots, subcarriers, rows = shape.sub_slots, shape.subcarriers, shape.rows
    grid, quantities = (sub_slots, subcarriers), shape.users + shape.forms + 2
    v, dv = vector(spare, grid, shape.levels, rows), vector(spare, grid, shape.levels, rows)
    z, dz = vector(spare, grid, shape.levels, rows), vector(spare, grid, shape.levels, rows)
    align(spare)
    model = Model(
        by_x=reals(spare, (sub_slots, quantities - 1, subcarriers)),
        bend=reals(spare, (sub_slots, 1 + shape.users, subcarriers)),
        gain=reals(spare, grid),
        line=reals(spare, (subcarriers,)),
        activity=reals(spare, (rows,)),
        by_t=reals(spare, (sub_slots, quantities)),
        pooled=reals(spare, (shape.pools, 3)),
        prices=reals(spare, (shape.pools, quantities)),
        by_slot=reals(spare, (shape.slots, quantities)),
        local=reals(spare, (quantities,)),
    )
    align(spare)
    system = System(
        give_x=reals(spare, grid),
        follow=reals(spare, grid),
        give_t=reals(spare, (sub_slots,)),
        column=reals(spare, (sub_slots, quantities)),
        response=reals(spare, (shape.slots + 1, quantities, quantities)),
        curvature=reals(spare, (shape.pools, quantities + 2)),
        matrix=reals(spare, (rows, rows)),
        dy=reals(spare, (rows,)),
    )
    return Workspace(v, dv, z, dz, model, system)


def entry(record: int, scratch: int, length: int) -> int:
    """Solve the program in a record of `layout.py`, with more caution for as long as it stalls.

    The first two are addresses. Return 0; or, if the scratch is too short, the bytes that it needs.
    """
    cursors = carray(pointer(record), (2,), np.int64)
    given, spare = cursors[0:1], cursors[1:2]
    given[0], spare[0] = record + 16, scratch
    shape = Shape(*to_fixed_tuple(integers(given, (FIELDS,)), FIELDS))
    sub_slots, subcarriers, rows = shape.sub_slots, shape.subcarriers, shape.rows
    grid, levels = (sub_slots, subcarriers), (shape.levels, shape.level_width)

    work = workspace(spare, shape)
    cleared = carray(pointer(scratch), ((spare[0] - scratch) // 8,), np.float64)
    table = reals(given, (shape.slots, shape.users + shape.forms + 2, rows))
    places, entries = integers(spare, (3, table.size)), reals(spare, (table.size,))
    if spare[0] - scratch > length:
        return spare[0] - scratch + CACHE_LINE
    count = list_entries(table, places, entries)
    ledger = Ledger(
        slot=places[0, :count],
        quantity=places[1, :count],
        row=places[2, :count],
        entry=entries[:count],
        level_rows=integers(given, levels),
        level_entries=reals(given, levels),
    )
    data = Data(
        first=integers(given, (shape.pools + 1,)),
        slot=integers(given, (sub_slots,)),
        floor=reals(given, (rows,)),
        weight=reals(given, (rows,)),
        logged=reals(given, (rows,)),
        size=reals(given, (rows,)),
        least=reals(given, (1,))[0],
        circuit=reals(given, (1,))[0],
        start=reals(given, (sub_slots,)),
        fair=shape.fair,
        links=shape.links,
        free_time=shape.free_time != 0,
    )
    gains = Gains(
        backscatter=reals(given, grid),
        signal=reals(given, grid),
        interference=reals(given, grid),
        drag=reals(given, (sub_slots, shape.dragged)),
        serves=reals(given, (shape.users, subcarriers)),
        forms=reals(given, (sub_slots, shape.forms, subcarriers)),
        offset=reals(given, (sub_slots, shape.forms)),
        low=reals(given, grid),
        span=reals(given, grid),
        residual=reals(given, (1,))[0],
    )
    result, time = reals(given, (2,)), reals(given, (sub_slots,))
    power, multipliers = reals(given, grid), reals(given, (rows,))
    for caution in CAUTIONS:
        clear(cleared)
        result[0], result[1] = interior_point(
            data, ledger, gains, work, caution, time, power, multipliers
        )
        if result[1] < ACCEPTED_ERROR:
            break
    return 0
