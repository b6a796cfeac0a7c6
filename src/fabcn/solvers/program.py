"""The convex problems that the schemes hand to a back end.

With x = tau P in place of P, the reflection coefficients given and concave harvesters, problem (11)
is jointly convex. rows.py has the form of its constraints, and its units.
"""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import NO_LEVELS, Curves, Levels, whole_range, with_curves
from fabcn.solvers.rows import POWER, Layout, rows_of
from fabcn.solvers.solution import Task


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

    def useful(self, power: Array) -> Array:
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
        pool=slots,
        reflection=np.ones(task.slots),
        backscatter=backscatter,
        residual=0.0 if task.half_duplex else peak * problem.residual_gain,
        signal=signal,
        interference=interference,
        serves=problem.serves,
        harvest=peak * (problem.incident_gain if problem.harvester else problem.harvest_gain),
        kept=1 - np.eye(task.slots, problem.devices, -task.half_duplex),
        circuit=problem.circuit_power / peak if is_ratio else None,
    )


def relaxation(task: Task, cells: Cells, curves: Curves | None = None) -> Program:
    """The program whose value bounds all allocations with each coefficient in one of its cells.

    Each cell becomes a pool of two sub-slots, one for each end, or of one where the ends meet.
    Harvesters follow `curves`, by default the envelopes over all inputs.
    """
    pools = [(0, 0.0, 0.0)] if task.half_duplex else []
    pools += zip((cells.device + task.half_duplex).tolist(), cells.low.tolist(), cells.high.tolist())
    sub_slots = [
        (pool, slot, end)
        for pool, (slot, low, high) in enumerate(pools)
        for end in ((low, high) if low < high else (low,))
    ]
    pool, slot, reflection = map(np.array, zip(*sub_slots))

    whole, share = full_reflection(task), reflection[:, None]
    ledger, levels = whole.ledger, whole.levels
    if whole.layout.links.stop:
        curves = curves or whole_range(task.problem, task.slots)
        ledger, levels = with_curves(task.problem, whole.layout, ledger, curves)
    return whole._replace(
        ledger=ledger,
        levels=levels,
        slot=slot,
        pool=pool,
        reflection=reflection,
        backscatter=share * whole.backscatter.take(slot, 0),
        signal=whole.signal.take(slot, 0),
        interference=share * whole.interference.take(slot, 0),
        kept=np.maximum(1 - share, whole.kept.take(slot, 0)),
    )


def fixed_reflection(task: Task, reflection: Array) -> Program:
    """Problem (11) itself, at these reflection coefficients, unless a harvester is not concave."""
    return relaxation(task, Cells.box(reflection, reflection))


def reach(program: AnyProgram) -> AnyProgram:
    """The program whose Q is the share of all requirements that can be met at once."""
    needs = np.maximum(program.floor, 0)
    if isinstance(program, Program):
        program = program._replace(circuit=None)
    return program._replace(floor=program.floor - needs, weight=needs)
