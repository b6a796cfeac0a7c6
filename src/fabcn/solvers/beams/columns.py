"""Solves a relaxation over all beams, by column generation.

A column is a sub-slot with beams of its own, and with free time and powers. The master program
mixes the columns so far. At its prices, the certificate gives a bound, and the next columns.

There are S sub-slots, each with K columns, and N subcarriers. Beams have d entries.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import TINY, Array
from fabcn.solvers.beams.links import top_eigenvector, unit
from fabcn.solvers.beams.pricing import Pricing
from fabcn.solvers.beams.steerable import Columns, Steerable
from fabcn.solvers.program import (
    Answer,
    Backend,
    Outcome,
    Program,
    eased,
    feasibility_program,
    group_sums,
)
from fabcn.solvers.search.certificate import (
    Tangents,
    bound_from,
    dual_feasible,
    objective_price,
    quantity_prices,
)
from fabcn.solvers.search.optimum import node_count

MOST_ROUNDS = 60
KEPT, MOST_KEPT = 6, 12  # columns of each sub-slot; and the same where more are in use
KEPT_IDLE = 2  # likewise, for a sub-slot that is far from being of use
IN_USE = 1e-5  # of the frame
EDGE = 1e-6  # a share of the requirements this near 1 is neither met nor refuted
STARTS = 3  # columns of each sub-slot, from which a local search takes a step
ROUGH = 2 / 3  # of a value's distance from those of interest: the error that it may have
STUCK = 0.02  # of the open gap. A local step that promises less calls for the certificate
LOOSE = 6  # times the accuracy: the error of a dear certificate that cannot settle its node anyway
GATHERING, SHRINK = 14, 0.75  # the rounds of `gather`, and what each leaves of a distance
NO_TIME, NO_POWER = 1e-30, 1e-12  # so that a subcarrier which sends nothing still has a beam


class Effort(NamedTuple):
    """How well a relaxation is to be solved."""

    accuracy: float  # relative
    cutoff: float = -math.inf  # a bound as low as this needs no further proof
    of_interest: tuple[float, float] = (-math.inf, math.inf)  # other values need less accuracy
    deadline: float = math.inf  # on the clock of time.monotonic
    needs_bound: bool = True  # or only good beams

    def tolerance(self, value: float) -> float:
        """By how much the master program may fall short of the relaxation, at this value."""
        least, most = self.of_interest
        outside = max(least - value, value - most)
        return max(self.accuracy * abs(value), (self.cutoff - value) / 2, ROUGH * outside)

    @property
    def is_late(self) -> bool:
        return time.monotonic() > self.deadline


class Mixture(NamedTuple):
    """A solved master program."""

    columns: Columns  # at the answer's powers
    time: Array  # (S, K)
    answer: Answer  # with one sub-slot for each of the S, at its total time and its mean powers
    share: float  # of the requirements, that the columns meet
    tangents: Tangents

    @property
    def is_feasible(self) -> bool:
        return self.answer.outcome is not Outcome.INFEASIBLE

    def best_columns(self, counts: Array | int) -> Columns:
        """This many of each sub-slot, by their time. Copies fill the rows of those with fewer.

        An interior-point solver gives the more time to an unused column, the nearer it is to use.
        """
        counts = np.minimum(counts, (self.time > 0).sum(axis=1)).clip(min=1)
        order = (-self.time).argsort()[:, : counts.max()]
        order = np.where(np.arange(counts.max()) < counts[:, None], order, order[:, :1])
        return self.columns.select(np.arange(len(order))[:, None], order)

    def kept_columns(self, is_idle: Array | bool = False) -> Columns:
        """Those in use, and a few that are next in line. An idle sub-slot, (S,), keeps fewer."""
        in_use = (self.time > IN_USE).sum(axis=1)
        return self.best_columns(np.where(is_idle, KEPT_IDLE, (in_use + 2).clip(KEPT, MOST_KEPT)))

    def beams(self, groups: Array) -> Array:
        """For each group of sub-slots, the beams that carry most of its energy, (groups, N, d)."""
        energy = (self.time[..., None] + NO_TIME) * (self.columns.power + NO_POWER)
        beams = self.columns.beams.transpose(0, 2, 3, 1)
        covariance = (beams * energy.mT[:, :, None]) @ beams.conj().mT
        return top_eigenvector(group_sums(groups, covariance, 0))


class Duals(NamedTuple):
    """A mixture's multipliers, and what the certificate needs to judge columns by them."""

    program: Program  # whose rows they belong to
    y: Array
    level: float  # what the best sub-slot is worth, if no column can improve on the mixture
    per_unit: float  # the price of the master's objective

    @classmethod
    def of(cls, ideal: Program, mixture: Mixture) -> "Duals":
        answer = mixture.answer
        if not mixture.is_feasible:  # then the objective is the share of the requirements
            program = ideal._replace(circuit_power=None)
            y = dual_feasible(program, answer.multipliers)
            y[program.layout.rows["objective"]] = 0
            per_unit = y.dot(np.maximum(program.right, 0))
            return cls(program, y, y.dot(program.right) - (1 - mixture.share) * per_unit, per_unit)
        program = ideal.at_ratio(answer.value)
        y = dual_feasible(program, answer.multipliers)
        per_unit, level = float(objective_price(program, y)), y.dot(program.right)
        if ideal.circuit_power is None:
            return cls(program, y, level + answer.value * per_unit, per_unit)
        consumed = answer.time.dot(answer.power).sum() + ideal.circuit_power
        return cls(program, y, level, per_unit * consumed)

    def promise(self, values: Array) -> float:
        """About the most that columns with these values, (S,), can add to the master's."""
        return (max(values.max(), 0) - self.level) / (self.per_unit + TINY)


class Generation:
    """The rounds of one relaxation, from the first mixture of these columns on.

    Attributes:
        mixture: The latest.
        bound: The lowest that any round has proven.
        values: The certificate's values of the sub-slots, (S,), at the latest mixture's prices.
            None if it has not run at these.
        nodes: The work so far, as it counts against `max_nodes`.
    """

    effort: Effort

    def __init__(self, steerable: Steerable, backend: Backend, columns: Columns) -> None:
        self.steerable, self.backend = steerable, backend
        self.bound, self.nodes = math.inf, 0.0
        self.values: Array | None = None
        self.mixture = self.mix(columns, share=1.0)

    def converge(self, effort: Effort) -> None:
        """Add columns until the mixture is as good as the effort asks for."""
        self.effort = effort
        for rounds in range(1, MOST_ROUNDS + 1):
            mixture, is_last = self.mixture, rounds == MOST_ROUNDS or self.effort.is_late
            duals, pricing, tolerance = self.pricing()

            # Under self-interference the certificate is dear, so local steps go as far as they can.
            needs_certificate = True
            if self.has_self_interference:
                pricing.improve(mixture.best_columns(STARTS))
                is_stuck = duals.promise(pricing.reached) <= max(tolerance, STUCK * self.open_gap)
                needs_certificate = self.effort.needs_bound and (is_stuck or is_last)
            if needs_certificate:
                self.certify(duals, pricing)
            self.nodes += pricing.nodes

            reached, has_gap = pricing.reached, self.bound - mixture.answer.value > tolerance
            is_proven = self.bound <= self.effort.cutoff or (mixture.is_feasible and not has_gap)
            if is_last or is_proven or duals.promise(reached) <= tolerance:
                return
            # A sub-slot is idle if it is farther below the level than the best is above it.
            is_idle = duals.level - reached > reached.max() - duals.level
            kept, new = mixture.kept_columns(is_idle), pricing.columns
            is_useless = reached <= duals.level
            new.beams[is_useless] = kept.beams[is_useless, :1]  # a copy, which `mix` leaves out
            self.mixture = self.mix(kept.beside(new), mixture.share)

    def gather(self) -> None:
        """Go on, but draw each slot's columns ever nearer to their mean, until they agree.

        A slot cannot mix beams. This is a local search for single ones that do nearly as well.
        """
        slot = self.steerable.ideal.slot
        for step in range(1, GATHERING + 1):
            if self.effort.is_late:
                return
            mixture, (_, pricing, _) = self.mixture, self.pricing()
            pricing.improve(mixture.best_columns(1))
            self.nodes += pricing.nodes
            mean = mixture.beams(slot)[slot, None]
            old = towards(mean, mixture.kept_columns(), SHRINK)
            new = towards(mean, pricing.columns, SHRINK**step)
            self.mixture = self.mix(old.beside(new), mixture.share)

    @property
    def has_self_interference(self) -> bool:
        return self.steerable.ideal.device_rate.sinr.has_interference

    @property
    def open_gap(self) -> float:
        """Between the mixture and the bound, but no more than the mixture's whole value."""
        value = self.mixture.answer.value
        return min(self.bound - value, abs(value)) if self.mixture.is_feasible else 1.0

    def pricing(self) -> tuple[Duals, Pricing, float]:
        """At the mixture's multipliers. The last result is the mixture's tolerance."""
        mixture, duals = self.mixture, Duals.of(self.steerable.ideal, self.mixture)
        if mixture.is_feasible:
            tolerance = self.effort.tolerance(mixture.answer.value)
        else:
            tolerance = max(abs(1 - mixture.share) / 2, EDGE / 10)
        prices, room = quantity_prices(duals.program, duals.y), tolerance / 2 * duals.per_unit
        pricing = Pricing(self.steerable, prices, mixture.tangents, room, self.effort.deadline)
        return duals, pricing, tolerance

    def certify(self, duals: Duals, pricing: Pricing) -> None:
        """Prove a bound at these multipliers, and no more exactly than the search can use."""
        value, effort = self.mixture.answer.value, self.effort
        enough, error = -math.inf, 0.0
        if self.mixture.is_feasible and not self.steerable.ideal.is_ratio:
            if value < effort.cutoff:
                enough = duals.level + (effort.cutoff - value) * duals.per_unit
            elif self.has_self_interference:
                error = LOOSE * effort.accuracy * abs(value) * duals.per_unit
        self.values = pricing.bound(duals.level, enough, error)
        proven = bound_from(duals.program, duals.y, self.values)
        is_refuted = proven == -math.inf and not self.mixture.is_feasible
        if is_refuted or not self.steerable.ideal.is_ratio:  # a ratio's bound comes at the end
            self.bound = min(self.bound, proven)

    def mix(self, columns: Columns, share: float) -> Mixture:
        """Solve the master program. `share` is what the mixture before has met.

        While the columns cannot meet the requirements, they are mixed to meet as much as possible,
        and the answer's outcome is `INFEASIBLE`.
        """
        used, self.values = columns.are_first(), None
        master = self.steerable.master(columns, used)
        answer, share = solved(master, self.backend, share)
        self.nodes += node_count(master)

        times, power = np.zeros(used.shape), columns.power.copy()
        times[used], power[used] = answer.time, answer.power
        total_time = times.sum(axis=1)
        mean_power = (times[..., None] * power).sum(axis=1) / (total_time[:, None] + TINY)
        tangents = Tangents.at(master, answer)._replace(power=mean_power)
        answer = answer._replace(time=total_time, power=mean_power)
        return Mixture(columns._replace(power=power), times, answer, share, tangents)


def towards(mean: Array, columns: Columns, left: float) -> Columns:
    """The columns, with this share left of each beam's distance to `mean`, (S, 1, N, d)."""
    in_phase = mean * np.exp(1j * np.angle(np.vecdot(mean, columns.beams)))[..., None]
    return columns._replace(beams=unit(left * columns.beams + (1 - left) * in_phase))


def solved(master: Program, backend: Backend, share: float) -> tuple[Answer, float]:
    """The master's answer, or else that of its `feasibility_program`; and the share that is met.

    `share` is the share of the requirements that the round before has met.
    """
    answer = backend.solve(master) if share >= 1 else None
    if answer and answer.outcome is Outcome.OPTIMAL:
        return answer, share
    needs = feasibility_program(master)
    if answer and not needs.weight.any():
        return answer, share
    nearest = backend.solve(needs)
    if nearest.value > 1 - EDGE:
        lacks_room = 1 + 10 * EDGE - nearest.value  # on the very edge, a solver stalls
        if not answer or lacks_room > 0:
            answer = backend.solve(eased(master, max(lacks_room, 0)))
        if answer.outcome is not Outcome.INFEASIBLE:
            return answer, nearest.value
    return nearest._replace(outcome=Outcome.INFEASIBLE), nearest.value
