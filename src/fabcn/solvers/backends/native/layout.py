"""Lays a program out in plain memory as `entry` reads it, and reads the answer.

The reals are one record for each realisation. All realisations share the integers.
"""

import ctypes
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.limits import ACCEPTED_ERROR, CAUTIONS
from fabcn.solvers.backends.native.shape import Shape
from fabcn.solvers.program import Answer, Outcome, Program, TimeProgram

NO_RATIO = -1.0
COUNTERS = (0, 0, 0)  # the kernel's own


class Memory(NamedTuple):
    integers: Array
    reals: Array


@lru_cache(maxsize=256)
def record(shape: Shape) -> np.dtype:
    """The reals, in the order in which `entry` takes them. The answer comes first."""
    grid, rows = (shape.sub_slots, shape.subcarriers), (shape.rows,)
    fields = {
        **{"value": (), "error": (), "time": grid[:1], "multipliers": rows, "power": grid},
        **dict.fromkeys(("floor", "weight", "logged", "size"), rows),
        **{"least": (), "circuit": (), "entries": (shape.entries,)},
        "level_entries": (shape.levels, shape.level_width),
        **dict.fromkeys(("backscatter", "signal", "interference"), grid),
        "drag": (shape.sub_slots, shape.dragged),
        "serves": (shape.users, shape.subcarriers),
        "forms": (shape.sub_slots, shape.forms, shape.subcarriers),
        "offset": (shape.sub_slots, shape.forms),
        **{"low": grid, "span": grid, "residual": (), "start": grid[:1]},
    }
    return np.dtype([(name, float, size) for name, size in fields.items()])


def of_program(program: Program) -> Memory:
    *block, sub_slots, forms, subcarriers = program.forms.shape
    (slots, _, rows), pools = program.ledger.shape, program.pool.item(-1) + 1
    places = program.at_ratio(1).ledger.nonzero()  # the kernel fills in what power costs a ratio
    shape = Shape(
        sub_slots,
        slots,
        pools,
        rows,
        entries=len(places[0]),
        subcarriers=subcarriers,
        users=len(program.serves),
        forms=forms,
        links=program.links,
        levels=len(program.levels.rows),
        level_width=program.levels.rows.shape[1],
        dragged=0 if program.drag is None else subcarriers,
        fair=int(np.count_nonzero(program.weight)) if program.fair else 0,
        free_time=program.time is None,
    )
    first = program.pool.searchsorted(np.arange(pools + 1))
    indices: list[Any] = [shape + COUNTERS, first, program.slot, *places, program.levels.rows]

    reals = np.zeros(block, record(shape))
    for name in ("size", "least", "backscatter", "signal", "interference", "residual", "serves"):
        reals[name] = getattr(program, name)
    reals["floor"] = program.floor + program.least * program.weight
    reals["logged" if program.fair else "weight"] = program.weight
    reals["circuit"] = NO_RATIO if program.circuit is None else program.circuit
    reals["entries"], reals["level_entries"] = program.ledger[places], program.levels.entries
    reals["forms"], reals["offset"] = program.forms, program.offset
    reals["low"], reals["span"] = program.low, program.high - program.low
    if program.drag is not None:
        reals["drag"] = program.drag
    reals["start"] = 0.9 / sub_slots if program.time is None else np.maximum(program.time, 1e-14)
    return Memory(np.concatenate(indices, None, dtype=np.int64), reals)


def of_time_program(program: TimeProgram) -> Memory:
    """A linear program is a program without subcarriers, whose only quantity is the time."""
    *block, rows, slots = program.per_time.shape
    shape = Shape(slots, slots, slots, rows, entries=slots * rows)
    reals = np.zeros(block, record(shape))
    reals["floor"], reals["weight"], reals["size"] = program.floor, program.weight, program.size
    reals["entries"] = program.per_time.swapaxes(-1, -2).reshape(*block, -1)
    reals["circuit"], reals["start"] = NO_RATIO, 0.9 / slots
    return Memory(_time_indices(shape).copy(), reals)


@lru_cache
def _time_indices(shape: Shape) -> Array:
    slot, row = np.indices((shape.slots, shape.rows))
    indices: list[Any] = [
        shape + COUNTERS,
        range(shape.slots + 1),
        range(shape.slots),
        slot,
        0 * row + 2,
        row,
    ]
    return np.concatenate(indices, None, dtype=np.int64)


def run(kernel: Callable[[int, int, int, float], int], memory: Memory) -> Answer:
    """Solve each realisation, and again with more caution for as long as the kernel stalls."""
    integers, reals = _address(memory.integers), memory.reals.reshape(-1)
    values, errors, times, starts = reals["value"], reals["error"], reals["time"], reals["start"]
    first = _address(reals.view(float))
    scratch = np.empty(kernel(integers, first, first, 0.0))  # which only says how much it needs
    outcomes, spare = [], _address(scratch)
    for place in range(len(reals)):
        for caution in CAUTIONS:
            times[place] = starts[place]
            scratch.fill(0)
            kernel(integers, first + place * reals.itemsize, spare, caution)
            if errors[place] < ACCEPTED_ERROR:
                break
        if values[place] == -math.inf:
            outcomes.append(Outcome.INFEASIBLE)
            values[place] = 0
        else:
            outcomes.append(Outcome.OPTIMAL if errors[place] < ACCEPTED_ERROR else Outcome.STALLED)
    found = memory.reals
    point = found["time"].copy(), found["power"].copy(), found["multipliers"].copy()
    return Answer(outcomes if found.ndim else outcomes[0], found["value"].tolist(), *point)


def _address(array: Array) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data))  # faster than array.ctypes
