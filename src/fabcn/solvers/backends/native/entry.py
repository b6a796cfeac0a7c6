"""The kernel as a C function over plain memory, so that running it needs no part of Numba."""

from typing import Any

import numba
from numba import carray
from numba.extending import intrinsic
from numba.np.unsafe.ndarray import to_fixed_tuple

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.kernel import interior_point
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
helper = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)


@intrinsic
def advanced(_: Any, pointer: Any, count: Any) -> Any:
    """Pointer arithmetic."""
    return pointer(pointer, count), lambda _, builder, __, args: builder.gep(args[0], [args[1]])


@helper
def take(memory: tuple[Any, Array], shape: tuple[int, ...]) -> Array:
    """The next unused part of the memory, as an array."""
    start, used = memory
    array = carray(advanced(start, used[0]), shape)
    used[0] += array.size
    return array


@helper
def vector(memory: tuple[Any, Array], grid: tuple[int, int], levels: int, rows: int) -> Vector:
    start, used = memory
    flat = carray(advanced(start, used[0]), 2 * grid[0] * grid[1] + levels + grid[0] + rows + 1)
    x, u, w = take(memory, grid), take(memory, grid), take(memory, (levels,))
    t, s, q = take(memory, (grid[0],)), take(memory, (rows,)), take(memory, (1,))
    return Vector(flat, x, u, w, t, s, q)


def entry(integers: Any, reals: Any, scratch: Any, caution: float) -> int:
    """Solve the program that `layout.py` lays out. Return how many reals of scratch it needs.

    The scratch memory must be zero. With a caution of 0, nothing is solved.
    """
    shape = Shape(*to_fixed_tuple(carray(integers, FIELDS), FIELDS))
    sub_slots, subcarriers, slots, pools = (
        shape.sub_slots,
        shape.subcarriers,
        shape.slots,
        shape.pools,
    )
    users, rows, entries, levels = shape.users, shape.rows, shape.entries, shape.levels
    grid, quantities = (sub_slots, subcarriers), users + shape.forms + 2
    used = carray(advanced(integers, FIELDS), 3)  # of the three memories
    used[0], used[1], used[2] = FIELDS + 3, 0, 0
    indices, given, spare = (integers, used[0:1]), (reals, used[1:2]), (scratch, used[2:3])

    result, time = take(given, (2,)), take(given, (sub_slots,))
    multipliers, power = take(given, (rows,)), take(given, grid)
    data = Data(
        first=take(indices, (pools + 1,)),
        slot=take(indices, (sub_slots,)),
        floor=take(given, (rows,)),
        weight=take(given, (rows,)),
        logged=take(given, (rows,)),
        size=take(given, (rows,)),
        least=take(given, (1,))[0],
        circuit=take(given, (1,))[0],
        fair=shape.fair,
        links=shape.links,
        free_time=shape.free_time != 0,
    )
    ledger = Ledger(
        slot=take(indices, (entries,)),
        quantity=take(indices, (entries,)),
        row=take(indices, (entries,)),
        entry=take(given, (entries,)),
        level_rows=take(indices, (levels, shape.level_width)),
        level_entries=take(given, (levels, shape.level_width)),
    )
    gains = Gains(
        backscatter=take(given, grid),
        signal=take(given, grid),
        interference=take(given, grid),
        drag=take(given, (sub_slots, shape.dragged)),
        serves=take(given, (users, subcarriers)),
        forms=take(given, (sub_slots, shape.forms, subcarriers)),
        offset=take(given, (sub_slots, shape.forms)),
        low=take(given, grid),
        span=take(given, grid),
        residual=take(given, (1,))[0],
    )
    model = Model(
        by_x=take(spare, (sub_slots, quantities - 1, subcarriers)),
        bend=take(spare, (sub_slots, 1 + users, subcarriers)),
        gain=take(spare, grid),
        line=take(spare, (subcarriers,)),
        activity=take(spare, (rows,)),
        by_t=take(spare, (sub_slots, quantities)),
        pooled=take(spare, (pools, 3)),
        prices=take(spare, (pools, quantities)),
        by_slot=take(spare, (slots, quantities)),
        local=take(spare, (quantities,)),
    )
    system = System(
        give_x=take(spare, grid),
        follow=take(spare, grid),
        give_t=take(spare, (sub_slots,)),
        column=take(spare, (sub_slots, quantities)),
        response=take(spare, (slots + 1, quantities, quantities)),
        curvature=take(spare, (pools, quantities + 2)),
        matrix=take(spare, (rows, rows)),
        dy=take(spare, (rows,)),
    )
    v, dv = vector(spare, grid, levels, rows), vector(spare, grid, levels, rows)
    z, dz = vector(spare, grid, levels, rows), vector(spare, grid, levels, rows)
    if caution > 0:
        work = Workspace(v, dv, z, dz, model, system)
        result[0], result[1] = interior_point(
            data, ledger, gains, work, caution, time, power, multipliers
        )
    return used[2]
