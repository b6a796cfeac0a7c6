"""The kernel as a C function over plain memory, so that running it needs no part of Numba."""

from typing import Any

import numba
from numba import carray
from numba.extending import intrinsic

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.kernel import interior_point
from fabcn.solvers.backends.native.state import (
    Data,
    Gains,
    Ledger,
    Model,
    System,
    Vector,
    Workspace,
)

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

    The integers start with the size of the scratch memory, three counters, and the program's shape.
    The scratch memory must be zero. If it is too small, nothing is solved.
    """
    head = carray(integers, 16)
    sub_slots, subcarriers, users, devices = head[4], head[5], head[6], head[7]
    slots, pools, rows, links = head[8], head[9], head[10], head[11]
    entries, levels, dragged, free_time = head[12], head[13], head[14], head[15]
    grid, quantities = (sub_slots, subcarriers), users + devices + 3
    head[1], head[2], head[3] = 16, 0, 0
    indices, given, spare = (integers, head[1:2]), (reals, head[2:3]), (scratch, head[3:4])

    result, time = take(given, (2,)), take(given, (sub_slots,))
    multipliers, power = take(given, (rows,)), take(given, grid)
    numbers = take(given, (2,))
    data = Data(
        first=take(indices, (pools + 1,)),
        slot=take(indices, (sub_slots,)),
        floor=take(given, (rows,)),
        weight=take(given, (rows,)),
        links=links,
        circuit=numbers[0],
        free_time=free_time != 0,
    )
    ledger = Ledger(
        slot=take(indices, (entries,)),
        quantity=take(indices, (entries,)),
        row=take(indices, (entries,)),
        entry=take(given, (entries,)),
        level_rows=take(indices, (levels, 3)),
        level_entries=take(given, (levels, 3)),
    )
    gains = Gains(
        backscatter=take(given, grid),
        signal=take(given, grid),
        interference=take(given, grid),
        serves=take(given, (users, subcarriers)),
        harvest=take(given, (devices, subcarriers)),
        kept=take(given, (sub_slots, devices)),
        drag=take(given, (sub_slots, dragged * subcarriers)),
        residual=numbers[1],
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
    if head[3] <= head[0]:
        work = Workspace(v, dv, z, dz, model, system)
        result[0], result[1] = interior_point(
            data, ledger, gains, work, caution, time, power, multipliers
        )
    return head[3]
