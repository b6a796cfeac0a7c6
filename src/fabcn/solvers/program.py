"""The convex problems that the schemes hand to a back end.

With x = tau P in place of P, the reflection coefficients given and concave harvesters, problem (11)
is jointly convex. rows.py has the form of its constraints, and its units.
"""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.cells import Cells, apex
from fabcn.solvers.curves import NO_LEVELS, Curves, Levels, whole_range, with_curves
from fabcn.solvers.rows import POWER, Layout, rows_of
from fabcn.solvers.solution import Task

NARROW = 4  # the ratio of a cell's ends, up to which three logarithms can be tighter than one
Power = TypeVar("Power", float, Array)


class Program(NamedTuple):
    """Choose the time tau and the powers p of S sub-slots, each with a fixed reflection.

    Each sub-slot adds to the quantities of one slot of the frame:

        backscattered energy   tau sum_k backscatter p / (1 + residual p)
        a legacy rate          tau sum_k serves [ln(1 + signal p / (1 + interference p)) - drag p]
        a harvester's input    tau kept sum_k harvest p

    The sub-slots of a pool add their times T and their energies B, for a rate of T ln(1 + B / T).
    """

    layout: Layout
    ledger: Array  # (slots, quantities, rows)
    floor: Array  # (rows,)
    weight: Array  # (rows,)
    slot: Array  # (S,): 0, 1, ... in order
    cell: Array  # (S,): likewise
    pool: Array  # (S,): likewise
    reflection: Array  # (S,)
    backscatter: Array  # (S, N)
    residual: float
    signal: Array  # (S, N)
    interference: Array  # (S, N)
    serves: Array  # (J, N)
    harvest: Array  # (M, N)
    kept: Array  # (S, M)
    levels: Levels = NO_LEVELS
    circuit: float | None = None  # if given, every weight is times (the power spent + circuit)
    drag: Array | None = None  # (S, N), in Algorithm 2's bound on the legacy rate
    time: Array | None = None  # (S,), if the times are fixed

    @property
    def narrow_cells(self) -> Array:
        """The cells that have three logarithms."""
        return np.flatnonzero(np.bincount(self.cell) == 3)

    def useful(self, power: Power) -> Power:
        """The power that would give the same SNR without self-interference."""
        return power / (1 + self.residual * power) if self.residual else power

    def at_least(self, value: float) -> "Program":
        """A program without a ratio, which is feasible exactly if this one reaches `value`."""
        if self.circuit is None:
            return self._replace(floor=self.floor + value * self.weight)
        ledger = self.ledger.copy()
        ledger[:, POWER] -= value * self.weight
        floor = self.floor + value * self.circuit * self.weight
        return self._replace(ledger=ledger, floor=floor, circuit=None)


class TimeProgram(NamedTuple):
    """Choose the times alone: a linear program with activity = per_time @ tau."""

    per_time: Array  # (rows, S)
    floor: Array
    weight: Array


class Outcome(IntEnum):
    """What a back end believes. No bound rests on it."""

    OPTIMAL = 0
    INFEASIBLE = 1
    STALLED = 2


class Answer(NamedTuple):
    """A back end's last point, whatever the outcome. All of it is finite."""

    outcome: Outcome
    value: float  # Q
    time: Array  # (S,)
    power: Array  # (S, N), in [0, 1]
    multipliers: Array  # (rows,), non-negative


class Backend(Protocol):
    def solve(self, program: Program) -> Answer: ...

    def solve_time(self, program: TimeProgram) -> Answer: ...


AnyProgram = TypeVar("AnyProgram", Program, TimeProgram)


@lru_cache(maxsize=1)
def full_reflection(task: Task) -> Program:
    """The slots of the frame with all coefficients at 1, and without any harvester's curves."""
    problem, peak, slots = task.problem, task.problem.peak_power, np.arange(task.slots)
    backscatter, signal, interference = np.zeros((3, task.slots, problem.subcarriers))
    backscatter[-problem.devices :] = peak * problem.backscatter_gain
    if task.half_duplex:  # the legacy slot comes first, and no device owns it
        signal[0] = peak * problem.legacy_gain
    else:
        signal[:] = peak * problem.legacy_gain
        interference = peak * problem.interference_gain
    is_ratio = problem.objective == "energy_efficiency"
    return Program(
        *rows_of(task),
        slot=slots,
        cell=slots,
        pool=slots,
        reflection=np.ones(task.slots),
        backscatter=backscatter,
        residual=0.0 if task.half_duplex else peak * problem.residual_gain,
        signal=signal,
        interference=interference,
        serves=problem.serves,
        harvest=peak * (problem.incident_gain if problem.harvester else problem.harvest_gain),
        kept=not_own(task.slots, problem.devices),
        circuit=problem.circuit_power / peak if is_ratio else None,
    )


@lru_cache
def not_own(slots: int, devices: int) -> Array:
    """0 where a slot is a device's own, and 1 elsewhere, (slots, M)."""
    return 1 - np.eye(slots, devices, devices - slots)


class SubSlots(NamedTuple):
    slot: Array
    cell: Array
    pool: Array
    reflection: Array  # the coefficient that interferes, and takes from the harvester
    backscattered: Array  # the coefficient that gives the rate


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
    whole, problem = full_reflection(task), task.problem
    power = min(1.0, problem.total_power / (problem.peak_power * problem.subcarriers))
    return (whole.backscatter[-problem.devices :].sum(axis=1) * whole.useful(power)).tolist()


def relaxation(
    task: Task, cells: Cells, curves: Curves | None = None, pooled: bool = False
) -> Program:
    """The program whose value bounds all allocations with each coefficient in one of its cells.

    Harvesters follow `curves`, by default the envelopes over all inputs. With `pooled`, every cell
    has one logarithm, however narrow it is.
    """
    marked = tuple([(*cell, not pooled and is_narrow(task, *cell)) for cell in cells.listed()])
    parts = sub_slots(marked, task.half_duplex)
    whole, slot, share = full_reflection(task), parts.slot, parts.reflection[:, None]
    ledger, levels = whole.ledger, whole.levels
    if whole.layout.links.stop:
        curves = curves or whole_range(task.problem, task.slots)
        ledger, levels = with_curves(task.problem, whole.layout, ledger, curves)
    return whole._replace(
        ledger=ledger,
        levels=levels,
        slot=slot,
        cell=parts.cell,
        pool=parts.pool,
        reflection=parts.reflection,
        backscatter=parts.backscattered[:, None] * whole.backscatter.take(slot, 0),
        signal=whole.signal.take(slot, 0),
        interference=share * whole.interference.take(slot, 0),
        kept=np.maximum(1.0 - share, whole.kept.take(slot, 0)),
    )


def fixed_reflection(task: Task, reflection: Array) -> Program:
    """Problem (11) itself, at these reflection coefficients, unless a harvester is not concave."""
    if task.problem.harvester is not None:
        return relaxation(task, Cells.box(reflection, reflection))
    whole = full_reflection(task)
    if task.half_duplex:
        reflection = np.concatenate([[0.0], reflection])
    share = reflection[:, None]
    return whole._replace(
        reflection=reflection,
        backscatter=share * whole.backscatter,
        interference=share * whole.interference,
        kept=np.maximum(1.0 - share, whole.kept),
    )


def eased(program: AnyProgram, share: float) -> AnyProgram:
    """The program with this share less of each requirement, and this share more of each budget."""
    return program._replace(floor=program.floor - share * abs(program.floor))


def reach(program: AnyProgram) -> AnyProgram:
    """The program whose Q is the share of all requirements that can be met at once."""
    needs = np.maximum(program.floor, 0)
    if isinstance(program, Program):
        program = program._replace(circuit=None)
    return program._replace(floor=program.floor - needs, weight=needs)
