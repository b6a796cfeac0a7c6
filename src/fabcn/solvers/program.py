"""The convex programs that the schemes hand to a back end.

With x = tau P in place of P, the reflection coefficients given and concave harvesters, problem (11)
is jointly convex. `rows.py` describes the form of its constraints, and its units.

A program has S sub-slots and R rows. In the shapes below, `...` is an optional leading axis of
realisations.
"""

from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fabcn.model.arrays import TINY, Array, read_only
from fabcn.model.terms import Linear, LogOfSum, SumOfLogs

RATE, POWER, TIME = 0, -2, -1  # places among a slot's quantities. POWER is the power spent
TOTAL_POWER, TOTAL_TIME = -2, -1  # places among the rows


class Layout(NamedTuple):
    """Where things are among the rows, and among a slot's quantities."""

    rows: dict[str, slice]  # of each constraint. They count from the end, as curves add rows first
    legacy_rates: slice
    inputs: slice  # of the harvesters. A linear harvester has its energy here
    forms: slice  # the further linear quantities
    linear: slice  # the last two together

    @classmethod
    def of(cls, rows: dict[str, slice], users: int, devices: int) -> "Layout":
        inputs = slice(1 + users, 1 + users + devices)
        forms, linear = slice(inputs.stop, TIME), slice(inputs.start, TIME)
        return cls(rows, slice(1, inputs.start), inputs, forms, linear)


class Breakpoints(NamedTuple):
    """Further variables: the time spent at each corner of a concave curve (see `curves.py`).

    Each uses up input in its first row and time in its second, and gives output in the others.
    """

    rows: Array  # (breakpoints, width), rising wherever the entry is not 0
    entries: Array  # (breakpoints, width): what a unit of it adds to each of those rows


NO_BREAKPOINTS = Breakpoints(np.zeros((0, 3), int), np.zeros((0, 3)))


class Program(NamedTuple):
    """Choose the time tau and the powers p of each sub-slot, to maximise Q under the rows

        activity >= right + weight x Q.

    Each sub-slot has a fixed reflection, and adds tau times its terms to the quantities of one slot
    of the frame. The sub-slots of a pool share one logarithm: their rate is their total time, times
    ln(1 + their mean SNR).

    Attributes:
        layout: Where things are among the rows and the quantities.
        matrix: What each quantity adds to each row's activity, (slots, quantities, R).
        right: (..., R).
        weight: (R,).
        scale: What a violation is relative to, unless the right side is larger, (R,).
        slot, cell, pool: Those of each sub-slot, numbered 0, 1, ... in order, (S,).
        reflection: (..., S).
        device_rate, legacy_rate, linear: The terms, at those reflection coefficients.
        low, high: The limits of p, (S, N).
        least_value: Q must reach this.
        is_fair: Whether Q is the geometric mean of the objective's rows, and not their least.
        circuit_power: If it is given, Q is a ratio: each weight is times (power spent + this).
        curve_rows: How many rows the curves have put in front of the others.
        breakpoints: The curves' variables.
        fixed_time: The times, (..., S), if they are not to be chosen.
        legacy_lines: They add to the J legacy rates, in a program that has the bound (22).
    """

    layout: Layout
    matrix: Array
    right: Array
    weight: Array
    scale: Array
    slot: Array
    cell: Array
    pool: Array
    reflection: Array
    device_rate: LogOfSum
    legacy_rate: SumOfLogs
    linear: Linear
    low: Array
    high: Array
    least_value: float = 0.0
    is_fair: bool = False
    circuit_power: float | None = None
    curve_rows: int = 0
    breakpoints: Breakpoints = NO_BREAKPOINTS
    fixed_time: Array | None = None
    legacy_lines: Linear | None = None

    @property
    def block_shape(self) -> tuple[int, ...]:
        """The leading axis, if there is one."""
        return self.linear.gain.shape[:-3]

    @property
    def is_ratio(self) -> bool:
        return self.circuit_power is not None

    @property
    def narrow_cells(self) -> Array:
        """The cells that have three logarithms."""
        return np.flatnonzero(np.bincount(self.cell) == 3)

    @property
    def can_be_heard(self) -> Array:
        """Whether any allowed powers give each slot of the frame a rate, (slots,)."""
        return group_sums(self.slot, self.device_rate.snr(self.high)) > 0

    def quantities(self, power: Array) -> Array:
        """What a unit of time gives in each sub-slot by itself, (..., S, quantities).

        `power` is (..., S, N). No quantity has passed through a curve yet.
        """
        found = np.empty((*power.shape[:-1], self.matrix.shape[1]))
        found[..., RATE] = self.device_rate.log(self.device_rate.snr(power))
        found[..., self.layout.legacy_rates] = self.legacy_rate.value(power)
        found[..., self.layout.linear] = self.linear.value(power)
        found[..., TIME] = 1
        return found

    def at_ratio(self, value: float) -> "Program":
        """A program without a ratio, whose Q reaches 0 exactly if this one's reaches `value`."""
        if self.circuit_power is None:
            return self
        matrix = self.matrix.copy()
        matrix[:, POWER] -= value * self.weight
        right = self.right + value * self.circuit_power * self.weight
        return self._replace(matrix=matrix, right=right, circuit_power=None)


class TimeProgram(NamedTuple):
    """Choose the times alone: a linear program with  activity = per_time @ tau."""

    per_time: Array  # (..., R, S)
    right: Array  # (R,), and so are the others
    weight: Array
    scale: Array


AnyProgram = TypeVar("AnyProgram", Program, TimeProgram)


def eased(program: AnyProgram, share: float) -> AnyProgram:
    """The program with this share less of each requirement, and this share more of each budget."""
    scale = np.maximum(abs(program.right), program.scale)
    return program._replace(right=program.right - share * scale)


def feasibility_program(program: AnyProgram) -> AnyProgram:
    """The program whose Q is the share of all requirements that can be met at once.

    A requirement is a row with a positive right side. An allocation without any time meets all
    others, so this program is always feasible.
    """
    if isinstance(program, Program):
        right = program.right + program.least_value * program.weight  # which any allocation reaches
        program = program._replace(right=right, least_value=0.0, is_fair=False, circuit_power=None)
    needs = np.maximum(program.right, 0)
    scale = np.where(needs > 0, 0, program.scale)
    return program._replace(right=program.right - needs, weight=needs, scale=scale)


class Outcome(IntEnum):
    """What a back end believes. No bound rests on it."""

    OPTIMAL = 0
    INFEASIBLE = 1
    STALLED = 2


class Answer(NamedTuple):
    """A back end's last point, whatever the outcome. All of it is finite."""

    outcome: Any  # an `Outcome`; for a block, a list of them
    value: Any  # Q; for a block, a list
    time: Array  # (..., S)
    power: Array  # (..., S, N), within its limits
    multipliers: Array  # (..., R), never negative


class Backend(NamedTuple):
    solve: Callable[[Program], Answer]
    solve_time: Callable[[TimeProgram], Answer]


# Sub-slots form groups: slots, cells or pools. `groups` has the group of each, 0, 1, ... in order.


def group_starts(groups: Array) -> Array:
    """The first member of each group."""
    return _group_starts(tuple(groups.tolist()))


@lru_cache(maxsize=256)  # a search asks for the same few again and again
def _group_starts(groups: tuple[int, ...]) -> Array:
    return read_only(np.searchsorted(groups, np.arange(groups[-1] + 1)))


def group_sums(groups: Array, values: Array, axis: int = -1) -> Array:
    """Add up the members of each group, along this axis of `values`."""
    return np.add.reduceat(values, group_starts(groups), axis)


def group_means(groups: Array, time: Array, values: Array) -> tuple[Array, Array]:
    """Each group's total time, (..., groups), and its mean over that time of `values`.

    `time` is (..., S), `values` is (..., S, any), and the means are (..., groups, any).
    """
    if len(groups) == groups.item(-1) + 1:  # each is alone
        return time, values
    total_time = group_sums(groups, time)
    amounts = group_sums(groups, time[..., None] * values, axis=-2)
    return total_time, amounts / (total_time + TINY)[..., None]
