"""The convex problems that the schemes hand to a back end.

With x = tau P in place of P, the reflection coefficients given and concave harvesters, problem (11)
is jointly convex. rows.py has the form of its constraints, and its units. For a block of
realisations, whatever differs between them has a leading axis.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fabcn.model.arrays import Array, starts
from fabcn.model.evaluator import sums
from fabcn.solvers.rows import POWER, RATE, TIME, Layout

TINY = 1e-300  # keeps a slot without time from dividing zero by zero
Power = TypeVar("Power", float, Array)


class Levels(NamedTuple):
    """More variables: the time that a harvester spends at each point of its curve but the first.

    Each uses up input in its first row and time in its second, and gives energy in the others.
    """

    rows: Array  # (levels, width)
    entries: Array


NO_LEVELS = Levels(np.zeros((0, 3), int), np.zeros((0, 3)))


class Program(NamedTuple):
    """Choose the time tau and the powers p of S sub-slots, each with a fixed reflection.

    Each sub-slot adds to the quantities of one slot of the frame:

        backscattered energy   tau sum_k backscatter p / (1 + residual p)
        a legacy rate          tau sum_k serves [ln(1 + signal p / (1 + interference p)) - drag p]
        a linear quantity      tau (offset + sum_k form p)

    The sub-slots of a pool add their times T and their energies B, for a rate of T ln(1 + B / T).
    """

    layout: Layout
    ledger: Array  # (slots, quantities, rows)
    floor: Array  # (rows,)
    weight: Array
    size: Array
    slot: Array  # (S,): 0, 1, ... in order
    cell: Array  # (S,): likewise
    pool: Array  # (S,): likewise
    reflection: Array  # (S,)
    backscatter: Array  # (S, N)
    residual: float
    signal: Array  # (S, N)
    interference: Array  # (S, N)
    serves: Array  # (J, N)
    forms: Array  # (S, linear quantities, N)
    offset: Array  # (S, linear quantities)
    low: Array  # (S, N): the limits of p
    high: Array
    least: float = 0.0  # Q must reach this
    fair: bool = False  # Q is the geometric mean of the objective's rows, and not their least
    circuit: float | None = None  # if given, every weight is times (the power spent + circuit)
    links: int = 0  # the rows that curves have put in front
    levels: Levels = NO_LEVELS
    drag: Array | None = None  # (S, N), in Algorithm 2's bound on the legacy rate
    time: Array | None = None  # (S,), if the times are fixed

    @property
    def narrow_cells(self) -> Array:
        """The cells that have three logarithms."""
        return (np.bincount(self.cell) == 3).nonzero()[0]

    def useful(self, power: Power) -> Power:
        """The power that would give the same SNR without self-interference."""
        return power / (1 + self.residual * power) if self.residual else power

    def yields(self, power: Array) -> Array:
        """What a unit of time in each sub-slot gives, if it is alone, (S, quantities)."""
        found = np.empty((*power.shape[:-1], self.ledger.shape[1]))
        found[..., RATE] = np.log1p(np.vecdot(self.backscatter, self.useful(power)))
        sinr = self.signal * power / (1 + self.interference * power)
        found[..., self.layout.legacy_rates] = sums(np.log1p(sinr), self.serves)
        found[..., self.layout.linear] = np.vecdot(self.forms, power[..., None, :]) + self.offset
        found[..., TIME] = 1
        return found

    def at_ratio(self, value: float) -> "Program":
        """A program without a ratio, whose Q reaches 0 exactly if this one's reaches `value`."""
        if self.circuit is None:
            return self
        ledger = self.ledger.copy()
        ledger[:, POWER] -= value * self.weight
        floor = self.floor + value * self.circuit * self.weight
        return self._replace(ledger=ledger, floor=floor, circuit=None)


class TimeProgram(NamedTuple):
    """Choose the times alone: a linear program with activity = per_time @ tau."""

    per_time: Array  # (rows, S)
    floor: Array
    weight: Array
    size: Array


class Outcome(IntEnum):
    """What a back end believes. No bound rests on it."""

    OPTIMAL = 0
    INFEASIBLE = 1
    STALLED = 2


class Answer(NamedTuple):
    """A back end's last point, whatever the outcome. All of it is finite."""

    outcome: Any  # an `Outcome`; for a block, a list
    value: Any  # Q
    time: Array  # (S,)
    power: Array  # (S, N), within its limits
    multipliers: Array  # (rows,), non-negative


class Backend(NamedTuple):
    solve: Callable[[Program], Answer]
    solve_time: Callable[[TimeProgram], Answer]


AnyProgram = TypeVar("AnyProgram", Program, TimeProgram)


def group_sums(groups: Array, values: Array, axis: int = -1) -> Array:
    """Add up the sub-slots of each group, given the group of each: 0, 1, ... in order."""
    return np.add.reduceat(values, starts(groups), axis)


def group_means(groups: Array, time: Array, values: Array) -> tuple[Array, Array]:
    """Each group's total time, and its mean over that time of `values`, (S, any)."""
    if len(groups) == groups.item(-1) + 1:  # each is alone
        return time, values
    sum_of_times = group_sums(groups, time)
    amounts = group_sums(groups, time[..., None] * values, -2)
    return sum_of_times, amounts / (sum_of_times + TINY)[..., None]


def eased(program: AnyProgram, share: float) -> AnyProgram:
    """The program with this share less of each requirement, and this share more of each budget."""
    sizes = np.maximum(abs(program.floor), program.size)
    return program._replace(floor=program.floor - share * sizes)


def reach(program: AnyProgram) -> AnyProgram:
    """The program whose Q is the share of all requirements that can be met at once.

    An allocation without any time meets every row whose floor is not positive.
    """
    if isinstance(program, Program):
        floor = program.floor + program.least * program.weight  # which every allocation reaches
        program = program._replace(floor=floor, least=0.0, fair=False, circuit=None)
    needs = np.maximum(program.floor, 0)
    size = np.where(needs > 0, 0, program.size)
    return program._replace(floor=program.floor - needs, weight=needs, size=size)
