"""Reads a solved relaxation: its bound, and the allocation nearest to it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array, starts
from fabcn.model.evaluator import by_slot
from fabcn.model.limits import nearest_level
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, whole_range
from fabcn.solvers.frame import frame_of
from fabcn.solvers.program import (
    TINY,
    Answer,
    Backend,
    Outcome,
    Program,
    eased,
    group_means,
    group_sums,
)
from fabcn.solvers.reflection import best_reflection
from fabcn.solvers.relaxation import SubSlots, program_for, relaxation
from fabcn.solvers.rows import RATE, TOTAL_POWER
from fabcn.solvers.search.certificate import (
    Tangents,
    bound_from,
    quoted,
    slot_values,
    upper_bound,
    usable,
    worth,
)
from fabcn.solvers.search.root import needed_nats, reflection_range
from fabcn.solvers.task import Candidate, Task, by_value

CANDIDATE_TOLERANCE = 1e-8  # near the edge of feasibility, a larger violation buys throughput
OWN_TOLERANCE = 3e-7  # a user's rows may leave no interior, so that only an eased solve succeeds
RATIO_MARGINS = (1e-7, 1e-6, 1e-5, 3e-5, 1e-4, 1e-3, 1e-2, 0.1, 1)
SECOND_SOLVES = (1e-5, 1e-3)  # the margins that are worth one, where the first multipliers fail
SHORT = 1e-6  # a slot shorter than this may be only what a solver leaves of none


def tangents_at(program: Program, answer: Answer) -> Tangents:
    """The tangents at an answer, which make its bound tight."""
    snr = np.vecdot(program.backscatter, program.useful(answer.power))
    return Tangents(group_means(program.pool, answer.time, snr[..., None])[1][..., 0], answer.power)


class Relaxed:
    """The relaxation of `task` over `cells` and along `curves`, solved.

    With `ease`, the solver may miss each requirement by that share. The bound is not eased.
    For a block, `bound` and `fitted` have an entry for each realisation.
    """

    def __init__(
        self,
        task: Task,
        backend: Backend,
        cells: Cells,
        curves: Curves | None = None,
        ease: float = 0.0,
        pooled: bool = False,
    ) -> None:
        self.task, self.backend, self.cells = task, backend, cells
        self.curves = curves or whole_range(task)
        self.program = relaxation(task, cells, self.curves, pooled)
        self.answer = backend.solve(eased(self.program, ease) if ease else self.program)
        self.tangents = tangents_at(self.program, self.answer)

    def member(self, place: int) -> "Relaxed":
        """One realisation of a block, with what has been found for it so far."""
        if not self.task.members:
            return self
        own = object.__new__(Relaxed)
        own.task, own.backend = self.task.members[place], self.backend
        own.cells, own.curves = self.cells, self.curves
        own.program = relaxation(own.task, own.cells, own.curves)
        own.answer = Answer(*(part[place] for part in self.answer))
        own.tangents = Tangents(*(part[place] for part in self.tangents))
        own.bound, own.fitted = self.bound[place], [self.fitted[place]]
        return own

    @cached_property
    def bound(self) -> Any:
        program, answer = self.program, self.answer
        if program.circuit is None:
            return upper_bound(program, answer.multipliers, self.tangents)
        if answer.outcome is Outcome.INFEASIBLE:
            return -math.inf if self.proves_below(0.0, 0.0) else math.inf
        return self.ratio_bound(RATIO_MARGINS)

    def ratio_bound(self, margins: Sequence[float]) -> float:
        """The solver's ratio, raised by the first of these margins that the certificate proves."""
        ratio = max(self.answer.value, TINY)
        for margin in margins:
            if self.proves_below(ratio, margin):
                return (1 + margin) * ratio
            if margin in SECOND_SOLVES and self.solves_below((1 + margin) * ratio):
                return (1 + margin) * ratio
        return math.inf

    def solves_below(self, ratio: float) -> bool:
        """Whether a second solve, with power at this price, proves that no point reaches it."""
        program = self.program.at_ratio(ratio)
        answer = self.backend.solve(program._replace(least=-ratio * self.consumed))
        return self.refutes(program, answer.multipliers, tangents_at(program, answer))

    def proves_below(self, ratio: float, margin: float) -> bool:
        """Whether the multipliers prove that no point reaches (1 + margin) x ratio."""
        program, tangents = self.program.at_ratio((1 + margin) * ratio), self.moved(ratio, margin)
        return self.refutes(program, self.answer.multipliers, tangents)

    def moved(self, ratio: float, margin: float) -> Tangents:
        """As power gets dearer, the best SNR falls, and the tangents must follow it."""
        program, multipliers = self.program, self.answer.multipliers
        by_ratio = ratio * multipliers.dot(program.weight)
        rise = margin * by_ratio / (by_ratio + multipliers[TOTAL_POWER] + TINY)
        snr = np.maximum((1 + self.tangents.snr) / (1 + rise / 2) - 1, 0)
        return self.tangents._replace(snr=snr)

    def refutes(self, program: Program, multipliers: Array, tangents: Tangents) -> bool:
        y = usable(program, multipliers)
        return bound_from(program, y, self.slot_values(quoted(program, y), tangents)) < 0

    # The search over beams replaces the next four.

    def slot_values(self, prices: Array, tangents: Tangents) -> Array:
        return slot_values(self.program, prices, tangents)

    @property
    def given(self) -> Task:
        """The task, with the beams of the merged slots."""
        return self.task

    def backscatter(self, groups: Array) -> Array:
        """The gains of each merged group of sub-slots, at full reflection."""
        return frame_of(self.task).backscatter.take(self.slot_of(groups), -2)

    def merged_program(self, groups: Array, reflection: Array) -> Program:
        return program_for(self.task, SubSlots.alone(self.slot_of(groups), reflection))

    @property
    def consumed(self) -> float:
        """The denominator of a ratio; 1 for any other objective."""
        if self.program.circuit is None:
            return 1.0
        return self.answer.time.dot(self.answer.power).sum() + self.program.circuit

    @property
    def worth(self) -> float:
        """What a unit of the objective is worth, at the multipliers' prices."""
        return float(worth(self.program, self.answer.multipliers) * self.consumed)

    def merge(self, groups: Array) -> tuple[Array, Array]:
        """The total time and the mean power of each group, given the group of each sub-slot."""
        time, power = group_means(groups, self.answer.time, self.answer.power)
        return time, np.minimum(power, 1.0)

    def slot_of(self, groups: Array) -> Array:
        return self.program.slot[starts(groups)]

    def equivalent(self, groups: Array, time: Array, power: Array) -> Array:
        """The allowed coefficient nearest to that at which each merged group keeps its rate."""
        task, program, slot = self.task, self.program, self.slot_of(groups)
        nats = self.answer.time * np.log1p(self.tangents.snr).take(program.pool, -1)
        snr = np.vecdot(self.backscatter(groups), program.useful(power))
        wanted = np.expm1(group_sums(groups, nats) / (time + TINY)) / (snr + TINY)
        if task.problem.reflection_levels is not None:
            wanted = nearest_level(task.problem.reflection_levels, wanted)
        # A user's rows may need a coefficient for more than its rate. Then stay within the cells.
        box = self.cells.hull() if task.problem.has_functions else reflection_range(task)
        low, high = (by_slot(end, task.slots)[slot] for end in (box.low, box.high))
        return np.minimum(np.maximum(wanted, low), high)

    @cached_property
    def merged(self) -> tuple[Array, Array]:
        """The time and the power of each slot of the frame."""
        return self.merge(self.program.slot)

    @cached_property
    def reflection(self) -> Array:
        """The equivalent coefficient of each device."""
        return self.equivalent(self.program.slot, *self.merged)[..., self.task.half_duplex :]

    @cached_property
    def inputs(self) -> Array:
        """The mean input of each device's harvester in each slot, (slots, M)."""
        program, answer = self.program, self.answer
        received = np.vecdot(program.forms[:, : self.task.problem.devices], answer.power[:, None])
        return group_means(program.slot, answer.time, received)[1]

    @cached_property
    def times_and_watts(self) -> tuple[Array, Array]:
        """Of the merged slots, and without a solver's last error in the two budgets."""
        problem, (time, power) = self.task.problem, self.merged
        time = time / np.maximum(time[..., None, :].sum(axis=-1), 1.0)
        spent = np.vecdot(time, power.sum(axis=-1)) * (problem.highest_power / problem.total_power)
        return time, power * (problem.highest_power / np.maximum(spent[..., None, None], 1.0))

    def judge(self, point: Allocation) -> list[Candidate]:
        tolerance = OWN_TOLERANCE if self.task.problem.constraints else CANDIDATE_TOLERANCE
        return self.given.judge(point, tolerance)

    @cached_property
    def fitted(self) -> list[Candidate]:
        """The merged slots, at the coefficients that suit the built-in requirements best."""
        problem, (time, power) = self.task.problem, self.times_and_watts
        if problem.reflection_levels is not None:
            return self.judge(Allocation(time, self.reflection, power))
        _, low, high = reflection_range(self.task)
        if low.tolist() == high.tolist():  # there is no choice, as where no device needs a rate
            return self.judge(Allocation(time, np.full((*time.shape[:-1], len(low)), low), power))
        needs_a_guess = problem.objective != "max_min" and not self.task.half_duplex
        guess = self.reflection if needs_a_guess else low
        return self.judge(best_reflection(self.given, Allocation(time, guess, power)))

    def candidate(self, enough: float = math.inf) -> Candidate:
        """The best allocation that merging gives, or the first whose value is `enough`."""
        found, (time, power) = self.fitted, self.times_and_watts
        if self.task.problem.has_functions and found[0].value < enough:
            found = found + self.judge(Allocation(time, self.reflection, power))
        if max(found, key=by_value).value == -math.inf and time.min() < SHORT:
            dropped = time * (time >= SHORT)  # a slot's own rows spare one without time
            found = found + [self.judge(own.point._replace(time=dropped))[0] for own in found]
        return max(found, key=by_value)

    def may_exceed(self, cutoff: float) -> Array:
        """For each cell, False if provably no allocation that uses it is above `cutoff`.

        Such an allocation gives a device a certain least rate. Add that as a row, with a multiplier
        just large enough to use up the certificate's surplus. The certificate then refutes each
        cell of that device whose sub-slots are still worth no more than the best was.
        """
        task, cutoff = self.task, max(cutoff, self.program.least)
        if len(self.cells.device) == task.problem.devices:  # then each is in use
            return np.ones(task.problem.devices, bool)
        program = self.program.at_ratio(cutoff)
        nats = by_slot(needed_nats(task, cutoff), task.slots)
        y = usable(program, self.answer.multipliers)
        prices = quoted(program, y)
        served = (nats > 0) & (prices[:, RATE] > 0)
        if not (served.any() and self.bound < np.inf):
            return np.ones(len(self.cells.device), bool)
        best = max(self.slot_values(prices, self.tangents).max(), 0)
        asked = cutoff * worth(program, y) if self.program.circuit is None else 0
        surplus = max(best - y.dot(program.floor) - asked, 0)
        factor = np.ones(task.slots)
        factor[served] += surplus / (nats * prices[:, RATE])[served]
        prices[:, RATE] *= factor
        snr = np.empty_like(self.tangents.snr)  # moved so that backscattered energy keeps its price
        snr[program.pool] = (1 + self.tangents.snr[program.pool]) * factor[program.slot] - 1
        refuted = self.slot_values(prices, self.tangents._replace(snr=snr)) <= best
        alive = np.bincount(program.cell, ~(refuted & served[program.slot])) > 0
        return alive[task.half_duplex :]
