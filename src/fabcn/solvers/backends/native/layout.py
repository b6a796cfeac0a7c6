"""Lays a program out as `entry` reads it, in one record for each realisation. Reads the answer."""

import ctypes
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.interface import ACCEPTED_ERROR, REFUTED, Shape
from fabcn.solvers.program import TIME, Answer, Outcome, Program, TimeProgram, group_starts

USUAL_SCRATCH = 2**16  # bytes. The kernel asks for more if it needs them
START_OF_FRAME = 0.9  # the share of the frame that the kernel's first times fill
SHORTEST_TIME = 1e-14  # the kernel divides by the times, also where they are fixed


@lru_cache(maxsize=256)
def record_type(shape: Shape) -> np.dtype:
    """The fields, in the order in which `entry` takes them. `state.py` says what they are."""
    sub_slots, subcarriers, rows = shape.sub_slots, shape.subcarriers, shape.rows
    grid, breakpoints = (sub_slots, subcarriers), (shape.breakpoints, shape.breakpoint_width)
    integer, real = np.int64, np.float64
    fields: list[Any] = [
        ("cursors", integer, (2,)),
        ("shape", integer, (len(shape),)),
        # The matrix
        ("matrix", real, (shape.slots, shape.users + shape.forms + 2, rows)),
        ("breakpoint_rows", integer, breakpoints),
        ("breakpoint_entries", real, breakpoints),
        # The data
        ("pool_starts", integer, (shape.pools,)),
        ("end_of_pools", integer),
        ("slot", integer, (sub_slots,)),
        ("right", real, (rows,)),
        ("weight", real, (rows,)),
        ("fair_weight", real, (rows,)),
        ("scale", real, (rows,)),
        ("least_value", real),
        ("circuit_power", real),
        ("start_time", real, (sub_slots,)),
        # The terms
        ("rate_signal", real, grid),
        ("rate_interference", real, (sub_slots, shape.disturbed)),
        ("legacy_signal", real, grid),
        ("legacy_interference", real, grid),
        ("serves", real, (shape.users, subcarriers)),
        ("line_gain", real, (sub_slots, shape.lined, subcarriers)),
        ("line_offset", real, (sub_slots, shape.lined)),
        ("gain", real, (sub_slots, shape.forms, subcarriers)),
        ("offset", real, (sub_slots, shape.forms)),
        ("low", real, grid),
        ("span", real, grid),
        # The answer
        ("value", real),
        ("error", real),
        ("time", real, (sub_slots,)),
        ("power", real, grid),
        ("multipliers", real, (rows,)),
    ]
    return np.dtype(fields)


def blank(shape: Shape, block: tuple[int, ...]) -> Array:
    """Records that hold only their shape. Their `base` is their plain memory."""
    fields = record_type(shape)
    memory = np.zeros(math.prod(block) * fields.itemsize, np.uint8)
    records: Array = np.ndarray(block, fields, memory)
    records["shape"], records["end_of_pools"] = shape, shape.sub_slots
    return records


def of_program(program: Program) -> Array:
    rate, legacy = program.device_rate.sinr, program.legacy_rate.sinr
    sub_slots, forms, subcarriers = program.linear.gain.shape[-3:]
    (slots, _, rows), users = program.matrix.shape, len(program.legacy_rate.serves)
    breakpoints, breakpoint_width = program.breakpoints.rows.shape
    shape = Shape(
        sub_slots,
        slots,
        pools=program.pool.item(-1) + 1,
        rows=rows,
        subcarriers=subcarriers,
        users=users,
        forms=forms,
        curve_rows=program.curve_rows,
        breakpoints=breakpoints,
        breakpoint_width=breakpoint_width,
        disturbed=subcarriers if rate.has_interference else 0,
        lined=0 if program.legacy_lines is None else users,
        fair_rows=int(np.count_nonzero(program.weight)) if program.is_fair else 0,
        is_ratio=program.is_ratio,
        has_free_time=program.fixed_time is None,
    )
    records = blank(shape, program.block_shape)

    # Under a ratio, the matrix needs entries where the kernel puts what power costs.
    records["matrix"] = program.at_ratio(1).matrix
    if breakpoints:
        records["breakpoint_rows"], records["breakpoint_entries"] = program.breakpoints
    records["pool_starts"], records["slot"] = group_starts(program.pool), program.slot
    records["right"] = program.right + program.least_value * program.weight
    records["fair_weight" if program.is_fair else "weight"] = program.weight
    records["scale"], records["least_value"] = program.scale, program.least_value
    records["circuit_power"] = program.circuit_power or 0
    if program.fixed_time is None:
        records["start_time"] = START_OF_FRAME / sub_slots
    else:
        records["start_time"] = np.maximum(program.fixed_time, SHORTEST_TIME)

    records["rate_signal"] = rate.signal
    if shape.disturbed:
        records["rate_interference"] = rate.interference
    records["legacy_signal"], records["legacy_interference"] = legacy
    records["serves"] = program.legacy_rate.serves
    if program.legacy_lines is not None:
        records["line_gain"], records["line_offset"] = program.legacy_lines
    records["gain"], records["offset"] = program.linear
    records["low"], records["span"] = program.low, program.high - program.low
    return records


def of_time_program(program: TimeProgram) -> Array:
    """A linear program is a program without subcarriers, whose only quantity is the time."""
    rows, slots = program.per_time.shape[-2:]
    records = blank(Shape(slots, slots, pools=slots, rows=rows), program.per_time.shape[:-2])
    records["matrix"][..., TIME, :] = program.per_time.mT
    records["pool_starts"] = records["slot"] = np.arange(slots)
    records["right"], records["weight"] = program.right, program.weight
    records["scale"], records["start_time"] = program.scale, START_OF_FRAME / slots
    return records


def run(kernel: Callable[[int, int, int], int], records: Array) -> Answer:
    """Let the kernel solve each record."""
    first, scratch = _address(records.base), np.empty(USUAL_SCRATCH, np.uint8)
    for address in range(first, first + records.nbytes, records.itemsize):
        if needed := kernel(address, _address(scratch), len(scratch)):
            scratch = np.empty(needed, np.uint8)
            kernel(address, _address(scratch), needed)
    errors = records["error"].tolist()
    outcome = list(map(_outcome, errors)) if records.ndim else _outcome(errors)
    point = records["time"].copy(), records["power"].copy(), records["multipliers"].copy()
    return Answer(outcome, records["value"].tolist(), *point)


def _outcome(error: float) -> Outcome:
    if error == REFUTED:
        return Outcome.INFEASIBLE
    return Outcome.OPTIMAL if error < ACCEPTED_ERROR else Outcome.STALLED


def _address(array: Any) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(array))  # faster than array.ctypes
