"""Lays a program out in plain memory as `entry` reads it, and reads the answer."""

import ctypes
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.limits import ACCEPTED_ERROR, CAUTIONS
from fabcn.solvers.program import Answer, Outcome, Program, TimeProgram

NO_RATIO = -1.0


class Memory(NamedTuple):
    integers: Array
    reals: Array  # with room for the answer in front
    start: Array | float  # the times to start from


def of_program(program: Program) -> Memory:
    (sub_slots, subcarriers), (slots, _, rows) = program.signal.shape, program.ledger.shape
    pools, links = program.pool.item(-1) + 1, program.layout.links.stop
    places = program.ledger.nonzero()
    if program.circuit is not None:  # the kernel fills in what power costs the objective
        places = program.at_least(1).ledger.nonzero()
    drag = () if program.drag is None else (program.drag,)

    shape = [sub_slots, subcarriers, len(program.serves), len(program.harvest), slots, pools, rows]
    counts = [links, len(places[0]), len(program.levels.rows), len(drag)]
    head = [0, 0, 0, 0, *shape, *counts, program.time is None]
    first = program.pool.searchsorted(np.arange(pools + 1))
    integers = np.concatenate([head, first, program.slot, *places, program.levels.rows], None)
    reals: list[ArrayLike] = [
        np.zeros(2 + sub_slots + rows + sub_slots * subcarriers),
        (NO_RATIO if program.circuit is None else program.circuit, program.residual),
        program.floor,
        program.weight,
        program.ledger[places],
        program.levels.entries,
        program.backscatter,
        program.signal,
        program.interference,
        program.serves,
        program.harvest,
        program.kept,
        *drag,
    ]
    start = 0.9 / sub_slots if program.time is None else np.maximum(program.time, 1e-14)
    return Memory(integers.astype(np.int64, copy=False), np.concatenate(reals, None), start)


def of_time_program(program: TimeProgram) -> Memory:
    """A linear program is a program without subcarriers, whose only quantity is the time."""
    rows, slots = program.per_time.shape
    slot, row = program.per_time.T.nonzero()
    head = [0, 0, 0, 0, slots, 0, 0, 0, slots, slots, rows, 0, len(row), 0, 0, 1]
    integers = [*head, *range(slots + 1), *range(slots), *slot.tolist(), *[2] * len(row)]
    reals: list[ArrayLike] = [
        np.zeros(2 + slots + rows),
        (NO_RATIO, 0.0),
        program.floor,
        program.weight,
        program.per_time[row, slot],
    ]
    return Memory(np.array(integers + row.tolist(), np.int64), np.concatenate(reals), 0.9 / slots)


def run(kernel: Callable[[int, int, int, float], int], memory: Memory) -> Answer:
    """Solve, and solve again with more caution for as long as the kernel stalls."""
    integers, reals, start = memory
    sub_slots, subcarriers, *_, rows = integers[4:11].tolist()
    addresses = _address(integers), _address(reals)
    integers[0] = 0  # without scratch memory, the kernel only says how much it needs
    integers[0] = size = kernel(*addresses, addresses[1], 0.0)
    time, multipliers = reals[2 : 2 + sub_slots], reals[2 + sub_slots : 2 + sub_slots + rows]
    for caution in CAUTIONS:
        time[:] = start
        scratch = np.zeros(size)
        kernel(*addresses, _address(scratch), caution)
        value, error = reals[:2].tolist()
        if error < ACCEPTED_ERROR:
            break
    first = 2 + sub_slots + rows
    power = reals[first : first + sub_slots * subcarriers].reshape(sub_slots, subcarriers)
    if value == -math.inf:
        return Answer(Outcome.INFEASIBLE, 0.0, time, power, multipliers)
    outcome = Outcome.OPTIMAL if error < ACCEPTED_ERROR else Outcome.STALLED
    return Answer(outcome, value, time, power, multipliers)


def _address(array: Array) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data))  # faster than array.ctypes
