"""The `native` back end: one compiled interior-point kernel for every program."""

import math

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native import machine_code
from fabcn.solvers.backends.native.limits import ACCEPTED_ERROR, CAUTIONS
from fabcn.solvers.program import Answer, Outcome, Program, TimeProgram

_kernel = machine_code.load()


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
    by_subcarrier = (program.signal, program.interference, program.drag, by_x)
    linear = TimeProgram(per_time, program.floor, program.weight)
    return _run(linear, first.tolist(), owner.tolist(), by_subcarrier, program.time)


def solve_time(program: TimeProgram) -> Answer:
    """A linear program is a program without subcarriers."""
    slots = program.per_time.shape[1]
    return _run(program, [0, slots], [0], (np.empty((slots, 0)),), None)


def _run(
    linear: TimeProgram,
    first: list[int],
    owner: list[int],
    by_subcarrier: tuple[Array, ...],
    fixed_time: Array | None,
) -> Answer:
    """Lay the program out as `entry` reads it, with room for the answer in front."""
    per_time, floor, weight = linear
    (slots, subcarriers), rows = by_subcarrier[0].shape, len(floor)
    # A row that asks for nothing may have no interior, so it is made to ask for less than nothing.
    floor = floor - ((floor == 0) & (weight == 0))
    sizes = [slots, subcarriers, rows, len(owner), fixed_time is None]
    integers = np.array([0, 0, 0, *sizes, *first, *owner], np.int64)
    length = 2 + slots + rows + slots * subcarriers
    reals = np.concatenate([np.zeros(length), per_time, floor, weight, *by_subcarrier], axis=None)
    addresses = integers.ctypes.data, reals.ctypes.data
    integers[0] = _kernel(*addresses, addresses[1], 0.0)

    for caution in CAUTIONS:
        reals[2 : 2 + slots] = 0.9 / slots if fixed_time is None else np.maximum(fixed_time, 1e-14)
        scratch = np.zeros(integers[0])
        _kernel(*addresses, scratch.ctypes.data, caution)
        value, error = reals[:2].tolist()
        if error < ACCEPTED_ERROR:
            break
    time, multipliers = reals[2 : 2 + slots], reals[2 + slots : 2 + slots + rows]
    power = reals[2 + slots + rows : length].reshape(slots, subcarriers)
    if value == -math.inf:
        return Answer(Outcome.INFEASIBLE, 0.0, time, power, multipliers)
    outcome = Outcome.OPTIMAL if error < ACCEPTED_ERROR else Outcome.STALLED
    return Answer(outcome, value, time, power, multipliers)
