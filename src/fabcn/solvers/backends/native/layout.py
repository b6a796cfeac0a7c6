"""Lays a program out as `entry` reads it, in one record for each realisation. Reads the answer."""

import ctypes
import math
from functools import lru_cache
from typing import Any

import numpy as np

from fabcn.model.arrays import Array, for_each, starts
from fabcn.solvers.backends.native.limits import ACCEPTED_ERROR, REFUTED
from fabcn.solvers.backends.native.machine_code import Kernel
from fabcn.solvers.backends.native.shape import Shape
from fabcn.solvers.program import Answer, Outcome, Program, TimeProgram
from fabcn.solvers.rows import TIME

NO_RATIO = -1.0
USUAL_SCRATCH = 2**16  # bytes. The kernel asks for more if it needs them
INTEGERS = ("cursors", "shape", "level_rows", "first", "end", "slot")
AS_THEY_ARE = (
    *("ledger", "slot", "size", "least", "backscatter", "signal", "interference"),
    *("serves", "forms", "offset", "low", "residual"),
)


@lru_cache(maxsize=256)
def record(shape: Shape) -> tuple[np.dtype, Array]:
    """The fields, in the order in which `entry` takes them; and the shape as an array."""
    grid, rows = (shape.sub_slots, shape.subcarriers), (shape.rows,)
    fields = {
        **{"cursors": (2,), "shape": (len(shape),)},
        "ledger": (shape.slots, shape.users + shape.forms + 2, shape.rows),
        **dict.fromkeys(("level_rows", "level_entries"), (shape.levels, shape.level_width)),
        **{"first": (shape.pools,), "end": (), "slot": grid[:1]},
        **dict.fromkeys(("floor", "weight", "logged", "size"), rows),
        **{"least": (), "circuit": (), "start": grid[:1]},
        **dict.fromkeys(("backscatter", "signal", "interference"), grid),
        "drag": (shape.sub_slots, shape.dragged),
        "serves": (shape.users, shape.subcarriers),
        "forms": (shape.sub_slots, shape.forms, shape.subcarriers),
        "offset": (shape.sub_slots, shape.forms),
        **{"low": grid, "span": grid, "residual": ()},
        **{"value": (), "error": (), "time": grid[:1], "power": grid, "multipliers": rows},
    }
    typed = [(name, "i8" if name in INTEGERS else "f8", size) for name, size in fields.items()]
    return np.dtype(typed), np.array(shape)


def blank(shape: Shape, block: list[int]) -> Array:
    """Records that hold only their shape. Their `base` is their plain memory."""
    fields, sizes = record(shape)
    records: Array = np.ndarray(block, fields, np.zeros(math.prod(block) * fields.itemsize // 8))
    records["shape"] = sizes
    return records


def of_program(program: Program) -> Array:
    *block, sub_slots, forms, subcarriers = program.forms.shape
    (slots, _, rows), pools = program.ledger.shape, program.pool.item(-1) + 1
    shape = Shape(
        sub_slots,
        slots,
        pools,
        rows,
        subcarriers,
        len(program.serves),
        forms,
        program.links,
        len(program.levels.rows),
        program.levels.rows.shape[1],
        dragged=0 if program.drag is None else subcarriers,
        fair=int(np.count_nonzero(program.weight)) if program.fair else 0,
        free_time=program.time is None,
    )
    records = blank(shape, block)
    for name in AS_THEY_ARE:
        records[name] = getattr(program, name)
    records["span"] = program.high - program.low
    records["first"], records["end"] = starts(program.pool), sub_slots
    records["floor"] = program.floor + program.least * program.weight
    records["logged" if program.fair else "weight"] = program.weight
    records["start"] = 0.9 / sub_slots if program.time is None else np.maximum(program.time, 1e-14)
    records["circuit"] = NO_RATIO if program.circuit is None else program.circuit
    if program.circuit is not None:  # with entries where the kernel puts what power costs
        records["ledger"] = program.at_ratio(1).ledger
    if shape.levels:
        records["level_rows"], records["level_entries"] = program.levels
    if shape.dragged:
        records["drag"] = program.drag
    return records


def of_time_program(program: TimeProgram) -> Array:
    """A linear program is a program without subcarriers, whose only quantity is the time."""
    *block, rows, slots = program.per_time.shape
    records = blank(Shape(slots, slots, slots, rows), block)
    records["end"] = slots
    records["first"] = records["slot"] = np.arange(slots)
    for name in ("floor", "weight", "size"):
        records[name] = getattr(program, name)
    records["ledger"][..., TIME, :] = program.per_time.mT
    records["circuit"], records["start"] = NO_RATIO, 0.9 / slots
    return records


def run(kernel: Kernel, records: Array) -> Answer:
    first, scratch = _address(records.base), np.empty(USUAL_SCRATCH, np.uint8)
    for address in range(first, first + records.nbytes, records.itemsize):
        if needed := kernel(address, _address(scratch), len(scratch)):
            scratch = np.empty(needed, np.uint8)
            kernel(address, _address(scratch), needed)
    outcome = for_each(_outcome, records["error"])
    point = records["time"].copy(), records["power"].copy(), records["multipliers"].copy()
    return Answer(outcome, records["value"].tolist(), *point)


def _outcome(error: float) -> Outcome:
    if error == REFUTED:
        return Outcome.INFEASIBLE
    return Outcome.OPTIMAL if error < ACCEPTED_ERROR else Outcome.STALLED


def _address(array: Any) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(array))  # faster than array.ctypes
