"""Reads a solved relaxation: its bound, the allocation nearest to it, and where it is loose."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import Allocation
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, whole_range
from fabcn.solvers.program import Answer, Backend, Outcome, Program, full_reflection, relaxation
from fabcn.solvers.reflection import best_reflection
from fabcn.solvers.rows import RATE
from fabcn.solvers.search.certificate import (
    Tangents,
    ratio_bound,
    slot_values,
    upper_bound,
    usable,
)
from fabcn.solvers.solution import Task

CANDIDATE_TOLERANCE = 1e-8  # near the edge of feasibility, a larger violation buys throughput
TINY = 1e-300  # keeps a slot without time from dividing zero by zero


class Merger(NamedTuple):
    """What it takes to turn each of some groups of sub-slots into one, of the same rate."""

    reflection: Array  # the coefficient that this needs
    cost: Array  # the legacy rates and the energy that it loses, at their prices


def tangents_at(program: Program, answer: Answer) -> Tangents:
    """The tangents at an answer, which make its bound tight."""
    snr = np.vecdot(program.backscatter, program.useful(answer.power))
    pooled_time = np.bincount(program.pool, answer.time) + TINY
    return Tangents(np.bincount(program.pool, answer.time * snr) / pooled_time, answer.power)


class Relaxed:
    """The relaxation of `task` over `cells` and along `curves`, solved."""

    def __init__(
        self, task: Task, backend: Backend, cells: Cells, curves: Curves | None = None
    ) -> None:
        self.task, self.cells = task, cells
        self.curves = curves or whole_range(task.problem, task.slots)
        self.program = relaxation(task, cells, self.curves)
        self.answer = backend.solve(self.program)

    @cached_property
    def tangents(self) -> Tangents:
        return tangents_at(self.program, self.answer)

    @cached_property
    def bound(self) -> float:
        program, answer = self.program, self.answer
        if program.circuit is None:
            return upper_bound(program, answer.multipliers, self.tangents)
        guess = 0.0 if answer.outcome is Outcome.INFEASIBLE else answer.value
        return ratio_bound(program, answer.multipliers, self.tangents, guess)

    @cached_property
    def prices(self) -> Array:
        """What the multipliers make each slot's quantities worth, (slots, quantities)."""
        return self.program.ledger.dot(self.answer.multipliers)

    def excess(self, cutoff: float) -> float:
        """How far the bound is above `cutoff`, in the unit of the prices."""
        program, (_, _, time, power, multipliers) = self.program, self.answer
        worth = multipliers.dot(program.weight)
        if program.circuit is not None:
            worth *= time.dot(power).sum() + program.circuit
        return (self.bound - max(cutoff, 0)) * worth if worth > 0 else math.inf

    def merge(self, groups: Array) -> tuple[Array, Array]:
        """The total time and the mean power of each group, given the group of each sub-slot."""
        members = (groups == np.arange(groups[-1] + 1)[:, None]) * self.answer.time
        time = members.sum(axis=1)
        return time, np.minimum(members.dot(self.answer.power) / (time + TINY)[:, None], 1)

    @cached_property
    def merged(self) -> tuple[Array, Array]:
        """The time and the power of each slot of the frame."""
        return self.merge(self.program.slot)

    def candidate(self) -> tuple[float, Allocation]:
        """Each slot's sub-slots merged into one, at the best coefficients; and its objective."""
        problem, (time, power) = self.task.problem, self.merged
        time = time / max(1, time.sum())
        spent = time.dot(power).sum() * problem.peak_power / problem.total_power
        power = power * (problem.peak_power / max(1, spent))  # a solver's last error
        needs_a_guess = problem.objective != "max_min" and not self.task.half_duplex
        guess = self.by_device.reflection if needs_a_guess else np.zeros(problem.devices)
        point = best_reflection(self.task, Allocation(time, guess, power))
        return self.task.throughput(point, CANDIDATE_TOLERANCE), point

    @cached_property
    def by_device(self) -> Merger:
        return self.merger(self.program.slot, *self.merged)

    @cached_property
    def by_cell(self) -> Merger:
        if len(self.cells.device) == self.task.problem.devices:
            return self.by_device
        return self.merger(self.program.pool, *self.merge(self.program.pool))

    def merger(self, groups: Array, merged_time: Array, merged_power: Array) -> Merger:
        program, whole = self.program, full_reflection(self.task)
        _, _, time, power, _ = self.answer
        slot = program.slot[groups.searchsorted(np.arange(len(merged_time)))]
        nats = np.bincount(groups, time * np.log1p(self.tangents.snr)[program.pool])
        snr = np.vecdot(whole.backscatter[slot], program.useful(merged_power))
        reflection = np.minimum(np.expm1(nats / (merged_time + TINY)) / (snr + TINY), 1)

        layout = program.layout
        legacy_price = self.prices[0, layout.legacy_rates].dot(program.serves)
        own_price = self.prices[:, layout.inputs] * (1 - whole.kept)
        harvest_price = own_price.dot(program.harvest)  # of a power that is not reflected

        def worth(slot: Array, reflection: Array, power: Array) -> tuple[Array, Array]:
            """Of the legacy rates and of the reflected energy, in a unit of time."""
            noise = 1 + reflection[:, None] * whole.interference[slot] * power
            rates = np.log1p(whole.signal[slot] * power / noise).dot(legacy_price)
            return rates, reflection * np.vecdot(harvest_price[slot], power)

        rates, reflected = worth(program.slot, program.reflection, power)
        merged_rates, merged_reflected = worth(slot, reflection, merged_power)
        lost_rates = np.bincount(groups, time * rates) - merged_time * merged_rates
        lost_energy = merged_time * merged_reflected - np.bincount(groups, time * reflected)
        cost = np.maximum(lost_rates, 0) + np.maximum(lost_energy, 0)
        devices = slice(int(self.task.half_duplex), None)
        return Merger(reflection[devices], cost[devices])

    @cached_property
    def inputs(self) -> Array:
        """The mean input of each device's harvester in each slot, in W, (slots, M)."""
        program, (time, _) = self.program, self.merged
        received = self.answer.power.dot(program.harvest.T) * program.kept
        members = (program.slot == np.arange(len(time))[:, None]) * self.answer.time
        return members.dot(received) / (time + TINY)[:, None]

    @cached_property
    def overestimates(self) -> dict[tuple[int, int], float]:
        """The energy that each curve promises beyond the harvester's, at its price."""
        problem, (time, _) = self.task.problem, self.merged
        if problem.harvester is None:
            return {}
        price = problem.frame_duration * self.answer.multipliers[self.program.layout.energy]
        true = problem.harvester(self.inputs)
        return {
            (slot, device): price[device]
            * time[slot]
            * max(np.interp(self.inputs[slot, device], *curve) - true[slot, device], 0)
            for (slot, device), curve in self.curves.items()
        }

    def may_exceed(self, cutoff: float) -> Array:
        """For each cell, False if provably no allocation that uses it is above `cutoff`.

        Such an allocation gives a device a certain least rate. Add that as a row, with a multiplier
        just large enough to use up the certificate's surplus. The certificate then refutes each
        cell of that device whose sub-slots are still worth no more than the best was.
        """
        task, program = self.task, self.program.at_least(max(cutoff, 0))
        nats = task.problem.min_device_rate
        if task.problem.objective == "max_min":
            nats = np.maximum(nats, cutoff * task.weights)
        nats = np.append(np.zeros(int(task.half_duplex)), nats / task.problem.rate_per_nat)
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
        alive = np.bincount(program.pool, ~(refuted & served[program.slot])) > 0
        return alive[int(task.half_duplex) :]
