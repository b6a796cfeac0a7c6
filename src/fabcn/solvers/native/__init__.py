"""The `native` back end: one compiled interior-point kernel for every program."""

import math

import numpy as np
from numba import types

from fabcn.model.arrays import Array
from fabcn.solvers.native.cache import compiled
from fabcn.solvers.native.kernel import TARGET_ERROR, interior_point
from fabcn.solvers.native.state import Data
from fabcn.solvers.program import Answer, Outcome, Program, TimeProgram

CAUTIONS = (0.01, 0.1, 0.4)  # a stalled solve is retried with shorter steps

_VECTOR, _MATRIX, _CUBE = (types.Array(types.float64, ndim, "C") for ndim in (1, 2, 3))
_INDEX = types.Array(types.int64, 1, "C")
_DATA = types.NamedTuple((_INDEX, _INDEX, *[_MATRIX] * 4, _VECTOR, _VECTOR, types.boolean), Data)
_kernel = compiled(interior_point, (_DATA, _CUBE, types.float64, _VECTOR, _MATRIX, _VECTOR))


def solve(program: Program) -> Answer:
    (devices, slots), subcarriers = program.owns.shape, program.signal.shape[1]
    by_x = np.empty((slots, devices + 3, subcarriers))
    by_x[:, 0] = (program.owns * program.reflection).T @ program.backscatter
    np.multiply(program.kept.T[:, :, None], program.harvest, out=by_x[:, 2:-1])
    by_x[:, -1] = -1
    per_time = np.zeros((len(program.floor), slots))
    if program.time is None:
        per_time[-1] = -1
    first = program.pool.searchsorted(np.arange(program.pool[-1] + 2))
    owner = program.owns.argmax(axis=0)[first[:-1]]  # the legacy slot reflects nothing: any will do
    legacy = (program.signal, program.interference, program.drag)
    linear = TimeProgram(per_time, program.floor, program.weight)
    return _run(linear, first, owner, by_x, legacy, program.time)


def solve_time(program: TimeProgram) -> Answer:
    """A linear program is a program without subcarriers."""
    rows, slots = program.per_time.shape
    by_x = np.empty((slots, (rows + 3) // 2, 0))
    return _run(
        program, np.array([0, slots]), np.array([0]), by_x, (np.empty((slots, 0)),) * 3, None
    )


def _run(
    linear: TimeProgram,
    first: Array,
    owner: Array,
    by_x: Array,
    legacy: tuple[Array, ...],
    fixed: Array | None,
) -> Answer:
    # A row that asks for nothing may have no interior, so it is made to ask for less than nothing.
    floor = linear.floor - (linear.floor == linear.weight) * (linear.weight == 0)
    signal, interference, drag, per_time, weight = (
        np.ascontiguousarray(a, float) for a in (*legacy, linear.per_time, linear.weight)
    )
    data = Data(first, owner, signal, interference, drag, per_time, floor, weight, fixed is None)
    for caution in CAUTIONS:
        time = np.full(len(by_x), 0.9 / len(by_x)) if fixed is None else np.maximum(fixed, 1e-14)
        power, multipliers = np.zeros(signal.shape), np.zeros(len(floor))
        value, error = _kernel(data, by_x, caution, time, power, multipliers)
        if value == -math.inf:
            return Answer(Outcome.INFEASIBLE, 0.0, time, power, multipliers)
        if error < 100 * TARGET_ERROR:
            return Answer(Outcome.OPTIMAL, value, time, power, multipliers)
    return Answer(Outcome.STALLED, value, time, power, multipliers)
