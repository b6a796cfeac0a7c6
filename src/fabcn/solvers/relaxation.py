"""The convex programs of a task: at given reflection coefficients, or over cells of them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import by_slot
from fabcn.solvers.cells import Cells, apex
from fabcn.solvers.curves import Curves, whole_range, with_curves
from fabcn.solvers.frame import frame_of, least_value
from fabcn.solvers.program import Program, group_sums
from fabcn.solvers.task import Task

NARROW = 2  # the ratio of a cell's ends, up to which three logarithms can be tighter than one


class SubSlots(NamedTuple):
    slot: Array
    cell: Array
    pool: Array
    reflection: Array  # the coefficient that interferes, and takes from the harvester
    backscattered: Array  # the coefficient that gives the rate

    @classmethod
    def alone(cls, slot: Array, reflection: Array) -> "SubSlots":
        """Each in a cell and a pool of its own."""
        own = np.arange(len(slot))
        return cls(slot, own, own, reflection, reflection)


def program_for(task: Task, parts: SubSlots) -> Program:
    """The program of these sub-slots, with the harvesters' inputs in place of their energies."""
    problem, frame = task.problem, frame_of(task).spread(parts.slot)
    rows, share = frame.rows, parts.reflection[..., None]
    is_ratio = problem.objective == "energy_efficiency"
    return Program(
        rows.layout,
        rows.ledger,
        rows.floor,
        rows.weight,
        rows.size,
        *parts[:4],
        backscatter=parts.backscattered[..., None] * frame.backscatter,
        residual=frame.residual,
        signal=frame.signal,
        interference=share * frame.interference,
        serves=problem.serves,
        forms=frame.direct + share[..., None] * frame.reflected,
        offset=share * frame.turned,
        low=frame.low,
        high=frame.high,
        least=least_value(task),
        circuit=problem.circuit_power / problem.highest_power if is_ratio else None,
    )


def fixed_reflection(task: Task, reflection: Array) -> Program:
    """Problem (11) itself, at these reflection coefficients, for a linear harvester."""
    slots = np.arange(task.slots)
    return program_for(task, SubSlots.alone(slots, by_slot(reflection, len(slots))))


def relaxation(
    task: Task, cells: Cells, curves: Curves | None = None, pooled: bool = False
) -> Program:
    """The program whose value bounds all allocations with each coefficient in one of its cells.

    Harvesters follow `curves`, by default the envelopes over all inputs. With `pooled`, every cell
    has one logarithm, however narrow it is.
    """
    marked = tuple([(*cell, not pooled and is_narrow(task, *cell)) for cell in cells.listed()])
    program = program_for(task, sub_slots(marked, task.half_duplex))
    if task.problem.objective == "proportional_fair":
        # If a device has no rate at all, the geometric mean is 0, and so is the least rate.
        heard = group_sums(program.slot, np.vecdot(program.backscatter, program.high))
        program = program._replace(fair=bool(heard[task.half_duplex :].all()))
    if task.problem.harvester is not None:
        program = with_curves(task, program, curves or whole_range(task))
    return program


@lru_cache(maxsize=8)  # every search starts from the same few
def sub_slots(cells: tuple[tuple[int, float, float, bool], ...], half_duplex: bool) -> SubSlots:
    """Sub-slots that can do together all that a coefficient in one of the cells can."""
    legacy_slot = ((-1, 0.0, 0.0, False),) if half_duplex else ()
    listed, pool = [], 0
    for cell, (device, low, high, narrow) in enumerate(legacy_slot + cells):
        if low == high:
            pools = [[(low, low)]]
        elif not narrow:  # both ends share one logarithm
            pools = [[(low, low), (high, high)]]
        else:  # each end has its own, and so has a third point that lies above the curve
            pools = [[(low, low)], [apex(low, high)], [(high, high)]]
        for members in pools:
            listed += [(device + half_duplex, cell, pool, *member) for member in members]
            pool += 1
    return SubSlots(*map(np.array, zip(*listed)))


def is_narrow(task: Task, device: int, low: float, high: float) -> bool:
    """Whether three logarithms are likely to be tighter than one, which is exact at a low SNR."""
    return low < high <= NARROW * low and high - low < low * low * even_snr(task)[device]


@lru_cache(maxsize=1)
def even_snr(task: Task) -> list[float]:
    """Each device's SNR at full reflection, with the power spread evenly."""
    problem, frame = task.problem, frame_of(task)
    power = problem.even_power / problem.highest_power
    useful = power / (1 + frame.residual * power)
    return (frame.backscatter[-problem.devices :].sum(axis=1) * useful).tolist()
