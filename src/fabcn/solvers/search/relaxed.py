"""Reads a solved relaxation: its bound, and the allocation nearest to it."""

import math
from functools import cached_property

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import Allocation
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, whole_range
from fabcn.solvers.program import (
    Answer,
    Backend,
    Outcome,
    Program,
    eased,
    full_reflection,
    relaxation,
)
from fabcn.solvers.reflection import best_reflection, coefficient_for
from fabcn.solvers.rows import RATE
from fabcn.solvers.search.certificate import (
    Tangents,
    slot_values,
    upper_bound,
    usable,
)
from fabcn.solvers.solution import Candidate, Task

CANDIDATE_TOLERANCE = 1e-8  # near the edge of feasibility, a larger violation buys throughput
RATIO_MARGINS = (1e-7, 1e-6, 1e-5, 3e-5, 1e-4, 1e-3, 1e-2, 0.1, 1)
SECOND_SOLVES = (1e-5, 1e-3)  # the margins that are worth one, where the first multipliers fail
TINY = 1e-300  # keeps a slot without time from dividing zero by zero


def tangents_at(program: Program, answer: Answer) -> Tangents:
    """The tangents at an answer, which make its bound tight."""
    snr = np.vecdot(program.backscatter, program.useful(answer.power))
    pooled_time = np.bincount(program.pool, answer.time) + TINY
    return Tangents(np.bincount(program.pool, answer.time * snr) / pooled_time, answer.power)


def needed_nats(task: Task, cutoff: float) -> Array:
    """The least rate of each device in any allocation above `cutoff`, in the unit of the rows."""
    problem, rates = task.problem, task.problem.min_device_rate
    if problem.objective == "max_min":
        rates = np.maximum(rates, max(cutoff, 0) * task.weights)
    elif problem.objective == "sum" and problem.devices == 1:
        rates = np.maximum(rates, cutoff)
    return rates / problem.rate_per_nat


def least_reflection(task: Task, cutoff: float) -> Array:
    """Below this, a device has too low a rate for `cutoff`, even with all the time and power."""
    problem = task.problem
    filled = problem.total_power / problem.peak_power - np.arange(problem.subcarriers)
    power = problem.peak_power * filled.clip(0, 1)[::-1]  # on the strongest subcarriers
    snr = np.sort(problem.backscatter_gain).dot(power)
    return coefficient_for(needed_nats(task, cutoff), np.ones(1), snr) * (1 - 1e-9)


class Relaxed:
    """The relaxation of `task` over `cells` and along `curves`, solved.

    With `ease`, the solver may miss each requirement by that share. The bound is not eased.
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
        self.curves = curves or whole_range(task.problem, task.slots)
        self.program = relaxation(task, cells, self.curves, pooled)
        self.answer = backend.solve(eased(self.program, ease) if ease else self.program)

    @cached_property
    def tangents(self) -> Tangents:
        return tangents_at(self.program, self.answer)

    @cached_property
    def bound(self) -> float:
        program, answer = self.program, self.answer
        if program.circuit is None:
            return upper_bound(program, answer.multipliers, self.tangents)
        if answer.outcome is Outcome.INFEASIBLE:
            return -math.inf if self.proves_below(0.0, 0.0) else math.inf
        ratio = max(answer.value, TINY)
        for margin in RATIO_MARGINS:
            if self.proves_below(ratio, margin):
                return (1 + margin) * ratio
            if margin in SECOND_SOLVES and self.solves_below((1 + margin) * ratio):
                return (1 + margin) * ratio
        return math.inf

    def solves_below(self, ratio: float) -> bool:
        """Whether a second solve, with power at this price, proves that no point reaches it."""
        assert self.program.circuit is not None
        program = self.program.at_least(ratio)
        consumed = self.answer.time.dot(self.answer.power).sum() + self.program.circuit
        answer = self.backend.solve(program.at_least(-ratio * consumed))  # which keeps Q above 0
        return upper_bound(program, answer.multipliers, tangents_at(program, answer)) < 0

    def proves_below(self, ratio: float, margin: float) -> bool:
        """Whether the multipliers prove that no point reaches (1 + margin) x ratio."""
        program, multipliers = self.program, self.answer.multipliers
        # As power gets dearer, the best SNR falls, and the tangents must follow it.
        by_ratio = ratio * multipliers.dot(program.weight)
        rise = margin * by_ratio / (by_ratio + multipliers[program.layout.total_power] + TINY)
        snr = np.maximum((1 + self.tangents.snr) / (1 + rise / 2) - 1, 0)
        tangents = self.tangents._replace(snr=snr)
        return upper_bound(program.at_least((1 + margin) * ratio), multipliers, tangents) < 0

    def merge(self, groups: Array) -> tuple[Array, Array]:
        """The total time and the mean power of each group, given the group of each sub-slot."""
        share = self.answer.time
        time = np.bincount(groups, share)
        starts = groups.searchsorted(np.arange(len(time)))
        energy = np.add.reduceat(share[:, None] * self.answer.power, starts)
        return time, np.minimum(energy / (time + TINY)[:, None], 1.0)

    def equivalent(self, groups: Array, time: Array, power: Array) -> Array:
        """The coefficient at which each merged group has the rate that its sub-slots had."""
        program = self.program
        slot = program.slot[groups.searchsorted(np.arange(len(time)))]
        nats = np.bincount(groups, self.answer.time * np.log1p(self.tangents.snr)[program.pool])
        snr = np.vecdot(full_reflection(self.task).backscatter[slot], program.useful(power))
        return np.minimum(np.expm1(nats / (time + TINY)) / (snr + TINY), 1)

    @cached_property
    def merged(self) -> tuple[Array, Array]:
        """The time and the power of each slot of the frame."""
        return self.merge(self.program.slot)

    @cached_property
    def reflection(self) -> Array:
        """The equivalent coefficient of each slot of the frame."""
        return self.equivalent(self.program.slot, *self.merged)

    @cached_property
    def inputs(self) -> Array:
        """The mean input of each device's harvester in each slot, (slots, M)."""
        program, (time, _) = self.program, self.merged
        received = self.answer.power.dot(program.harvest.T) * program.kept
        members = (program.slot == np.arange(len(time))[:, None]) * self.answer.time
        return members.dot(received) / (time + TINY)[:, None]

    def candidate(self) -> Candidate:
        """Each slot's sub-slots merged into one, at the best coefficients."""
        problem, (time, power) = self.task.problem, self.merged
        time = time / max(1, time.sum())
        spent = time.dot(power).sum() * problem.peak_power / problem.total_power
        power = power * (problem.peak_power / max(1, spent))  # a solver's last error
        needs_a_guess = problem.objective != "max_min" and not self.task.half_duplex
        guess = self.reflection if needs_a_guess else np.zeros(problem.devices)
        point = best_reflection(self.task, Allocation(time, guess, power))
        return self.task.judge(point, CANDIDATE_TOLERANCE)

    def may_exceed(self, cutoff: float) -> Array:
        """For each cell, False if provably no allocation that uses it is above `cutoff`.

        Such an allocation gives a device a certain least rate. Add that as a row, with a multiplier
        just large enough to use up the certificate's surplus. The certificate then refutes each
        cell of that device whose sub-slots are still worth no more than the best was.
        """
        task, cutoff = self.task, max(cutoff, 0)
        program = self.program.at_least(cutoff)
        nats = np.append(np.zeros(int(task.half_duplex)), needed_nats(task, cutoff))
        y = usable(program, self.answer.multipliers)
        prices = program.ledger.dot(y)
        served = (nats > 0) & (prices[:, RATE] > 0)
        if not (served.any() and self.bound < np.inf):
            return np.ones(len(self.cells.device), bool)
        best = max(slot_values(program, prices, self.tangents).max(), 0)
        surplus = max(best - y.dot(program.floor), 0)
        factor = np.ones(task.slots)
        factor[served] += surplus / (nats * prices[:, RATE])[served]
        prices[:, RATE] *= factor
        snr = np.empty_like(self.tangents.snr)  # moved so that backscattered energy keeps its price
        snr[program.pool] = (1 + self.tangents.snr[program.pool]) * factor[program.slot] - 1
        refuted = slot_values(program, prices, self.tangents._replace(snr=snr)) <= best
        alive = np.bincount(program.cell, ~(refuted & served[program.slot])) > 0
        return alive[int(task.half_duplex) :]
