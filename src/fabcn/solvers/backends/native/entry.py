"""The kernel as a C function over plain memory, so that running it needs no part of Numba."""

from typing import Any

import numba
from numba import carray, types
from numba.extending import intrinsic

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.kernel import interior_point
from fabcn.solvers.backends.native.state import Data, Model, System, Vector, Workspace

INTEGERS, REALS = types.CPointer(types.int64), types.CPointer(types.float64)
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
def vector(memory: tuple[Any, Array], slots: int, subcarriers: int, rows: int) -> Vector:
    start, used = memory
    flat = carray(advanced(start, used[0]), 2 * slots * subcarriers + slots + rows + 1)
    x, u = take(memory, (slots, subcarriers)), take(memory, (slots, subcarriers))
    return Vector(flat, x, u, take(memory, (slots,)), take(memory, (rows,)), take(memory, (1,)))


def entry(integers: Any, reals: Any, scratch: Any, caution: float) -> int:
    """Solve the program that `native._run` lays out. Return how many reals of scratch it needs.

    The integers are the size of the scratch memory, two counters, and the program's shape. The
    scratch memory must be zero. If it is too small, nothing is solved.
    """
    capacity, _, _, slots, subcarriers, rows, pools, free_time = head = carray(integers, 8)
    grid, order = (slots, subcarriers), rows + 1
    head[1] = head[2] = 0
    given, spare = (reals, head[1:2]), (scratch, head[2:3])

    result, time = take(given, (2,)), take(given, (slots,))
    multipliers, power = take(given, (rows,)), take(given, grid)
    data = Data(
        first=carray(advanced(integers, 8), pools + 1),
        owner=carray(advanced(integers, 9 + pools), pools),
        per_time=take(given, (rows, slots)),
        floor=take(given, (rows,)),
        weight=take(given, (rows,)),
        signal=take(given, grid),
        interference=take(given, grid),
        drag=take(given, grid),
        free_time=free_time != 0,
    )
    model = Model(
        activity=take(spare, (rows,)),
        by_x=take(given, (slots, (rows + 3) // 2, subcarriers)),
        by_t=take(spare, (slots, order)),
        bend=take(spare, grid),
        pooled_time=take(spare, (pools,)),
        snr=take(spare, (pools,)),
        gain=take(spare, grid),
        line=take(spare, (subcarriers,)),
    )
    system = System(
        give_x=take(spare, grid),
        follow=take(spare, grid),
        give_t=take(spare, (slots,)),
        column=take(spare, (slots, order)),
        matrix=take(spare, (order, order)),
        curvature=take(spare, (pools, order + 1)),
        dy=take(spare, (order,)),
    )
    v, dv = vector(spare, slots, subcarriers, rows), vector(spare, slots, subcarriers, rows)
    z, dz = vector(spare, slots, subcarriers, rows), vector(spare, slots, subcarriers, rows)
    if head[2] <= capacity:
        work = Workspace(v, dv, z, dz, model, system)
        result[0], result[1] = interior_point(data, work, caution, time, power, multipliers)
    return head[2]


def llvm_code() -> tuple[str, str]:
    """The optimised code of `entry` for this processor, and its name there."""
    signature = types.int64(INTEGERS, REALS, REALS, types.float64)
    function = numba.cfunc(signature, error_model="numpy")(entry)
    return function.inspect_llvm(), function.native_name
