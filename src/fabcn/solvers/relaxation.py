"""The convex programs of a task: at given reflection coefficients, or over cells of them.

docs/method.md proves that a relaxation is a bound. `check_terms` holds the model to what that proof
assumes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.terms import Curvature
from fabcn.solvers.cells import Cells, apex
from fabcn.solvers.curves import Curves, whole_range, with_curves
from fabcn.solvers.formulation import formulation_of, least_value
from fabcn.solvers.program import Program
from fabcn.solvers.task import Task

NARROW = 2  # the ratio of a cell's ends, up to which three logarithms can be tighter than one


class UnboundedTermError(NotImplementedError):
    """The model has a term for which the relaxation would be no bound."""


class Guess(NamedTuple):
    """The powers, (sub-slots, N), that a similar relaxation has found for its sub-slots."""

    slot: Array
    reflection: Array
    power: Array

    def nearest(self, program: Program) -> Array:
        """For each of its sub-slots, those at the nearest coefficient of the same slot."""
        distance = abs(self.reflection - program.reflection[:, None])
        return self.power[(distance + 2 * (self.slot != program.slot[:, None])).argmin(axis=1)]


class Region(NamedTuple):
    """The allocations with each coefficient in a cell, and each harvester's input on its curve.

    A region with a `guess` needs no curves, and is solved as in `search/convex_harvester.py`.
    """

    cells: Cells
    curves: Curves
    guess: Guess | None = None


class SubSlots(NamedTuple):
    """The parts into which a program splits the slots of the frame. Each array is (sub-slots,)."""

    slot: Array
    cell: Array
    pool: Array  # sub-slots of one pool share one logarithm
    reflection: Array  # the coefficient that interferes, and takes from the harvester
    backscattered: Array  # the coefficient that gives the rate. It is larger only at an apex

    @classmethod
    def alone(cls, slot: Array, reflection: Array) -> "SubSlots":
        """Each in a cell and a pool of its own."""
        own = np.arange(len(slot))
        return cls(slot, own, own, reflection, reflection)


def program_for(task: Task, parts: SubSlots) -> Program:
    """The program of these sub-slots. Where a harvester has a curve, it has the input instead."""
    problem = task.problem
    rows, device_rate, legacy_rate, linear = formulation_of(task)
    slot = parts.slot if len(parts.slot) > task.slots else None  # unless each slot is whole
    is_ratio = problem.objective == "energy_efficiency"
    return Program(
        rows.layout,
        rows.matrix,
        rows.right,
        rows.weight,
        rows.scale,
        parts.slot,
        parts.cell,
        parts.pool,
        parts.reflection,
        device_rate=device_rate.at(parts.backscattered, slot),
        legacy_rate=legacy_rate.at(parts.reflection, slot),
        linear=linear.at(parts.reflection, slot),
        low=rows.low.take(parts.slot, axis=0),
        high=rows.high.take(parts.slot, axis=0),
        least_value=least_value(task),
        circuit_power=problem.circuit_power / problem.highest_power if is_ratio else None,
    )


def fixed_reflection(task: Task, reflection: Array) -> Program:
    """Problem (11) itself at these reflection coefficients, (..., M), for a linear harvester."""
    slots = np.arange(task.slots)
    return program_for(task, SubSlots.alone(slots, task.schedule.per_slot(reflection)))


def relaxation(
    task: Task, cells: Cells, curves: Curves | None = None, pooled: bool = False
) -> Program:
    """The program whose value bounds all allocations with each coefficient in one of its cells.

    Args:
        task: One realisation, or a block.
        cells: At least one for each slot.
        curves: Those that the harvesters follow; by default the envelopes over all inputs.
        pooled: Whether to give every cell one logarithm, however narrow it is.
    """
    check_terms(task)
    marked = tuple((*cell, not pooled and is_narrow(task, *cell)) for cell in cells.listed())
    program = program_for(task, sub_slots(marked))
    if task.problem.objective == "proportional_fair":
        # If a device has no rate at all, the geometric mean is 0, and so is the least rate.
        all_are_heard = bool(task.schedule.per_device(program.can_be_heard).all())
        program = program._replace(is_fair=all_are_heard)
    return with_curves(task, program, whole_range(task) if curves is None else curves)


@lru_cache(maxsize=2)
def check_terms(task: Task) -> None:
    """Refuse a model in which splitting a slot between two coefficients could lose anything.

    The split keeps what is affine in alpha, and never lowers what is convex. The search also takes
    for granted that reflecting helps a device's own rate and nothing else.
    """
    device_rate, legacy_rate = task.physics.device_rate, task.physics.legacy_rate
    fault = ""
    if not (device_rate.sinr.is_concave_in_power and legacy_rate.sinr.is_concave_in_power):
        fault = "a rate has a negative coefficient, so it need not be concave in the powers"
    elif not device_rate.snr_is_proportional:
        fault = "a device's SNR must be proportional to the reflection coefficient"
    elif legacy_rate.curvature not in (Curvature.CONVEX, Curvature.AFFINE):
        curvature = legacy_rate.curvature.value
        fault = f"the legacy rate is {curvature} in the reflection coefficient, and must be convex"
    elif not (legacy_rate.falls_with_reflection and task.physics.energy.falls_with_reflection):
        fault = "neither a legacy rate nor an energy may rise with the reflection coefficient"
    if fault:
        raise UnboundedTermError(f"the relaxation cannot bound this model: {fault}")


@lru_cache(maxsize=8)  # every search starts from the same few
def sub_slots(cells: tuple[tuple[int, float, float, bool], ...]) -> SubSlots:
    """Sub-slots that can do together all that a coefficient in one of the cells can.

    Each cell is given as its slot, its two ends, and whether it is narrow.
    """
    listed, pool = [], 0
    for cell, (slot, low, high, narrow) in enumerate(cells):
        if low == high:
            pools = [[(low, low)]]
        elif not narrow:  # both ends share one logarithm
            pools = [[(low, low), (high, high)]]
        else:  # each end has its own, and so has a third point that lies above the curve
            pools = [[(low, low)], [apex(low, high)], [(high, high)]]
        for members in pools:
            listed += [(slot, cell, pool, *coefficients) for coefficients in members]
            pool += 1
    return SubSlots(*map(np.array, zip(*listed)))


def is_narrow(task: Task, slot: int, low: float, high: float) -> bool:
    """Whether three logarithms are likely to be tighter than one, which is exact at a low SNR."""
    return low < high <= NARROW * low and high - low < low * low * even_snr(task)[slot]


@lru_cache(maxsize=1)
def even_snr(task: Task) -> list[float]:
    """The SNR in each slot at full reflection, with the power spread evenly."""
    power = np.full((task.slots, task.problem.subcarriers), task.problem.even_power)
    return task.physics.full_snr(power).tolist()
