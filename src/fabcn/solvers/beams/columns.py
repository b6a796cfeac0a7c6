"""Solves a relaxation over all beams, by column generation.

A column is a sub-slot with beams of its own, and with free time and powers. The master program
mixes the columns so far. At its prices, the certificate gives a bound, and the next columns.

There are S sub-slots, each with K columns, and N subcarriers. Beams have d entries.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import TINY, Array
from fabcn.solvers.beams.links import unit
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

MOST_ROUNDS = 60
KEPT = 6  # columns of each sub-slot, unless more are in use
IN_USE = 1e-5  # of the frame
EDGE = 1e-6  # a share of the requirements this near 1 is neither met nor refuted
GATHERING, SHRINK = 14, 0.75  # the rounds of `gathered`, and what each leaves of a distance
NO_TIME, NO_POWER = 1e-30, 1e-12  # so that a subcarrier which sends nothing still has a beam


class Round(NamedTuple):
    """One solve of the master program, and the pricing that follows it."""

    columns: Columns  # at the answer's powers
    time: Array  # (S, K)
    answer: Answer  # of the master program, with S K sub-slots
    share: float  # of the requirements, that the columns meet
    tangents: Tangents  # with one row of powers for each of the S
    bound: float  # proven, by this round or an earlier one
    promise: float  # about the most that further columns can add to the value
    new: Columns  # the best at these prices

    def best_columns(self, count: int) -> Columns:
        """This many of each sub-slot, or all that are in use, by their time and without copies.

        An interior-point solver gives the more time to an unused column, the nearer it is to use.
        """
        fingerprint = self.columns.beams.sum(axis=(2, 3))
        is_copy = np.tril(fingerprint[:, :, None] == fingerprint[:, None], -1).any(axis=2)
        time = np.where(is_copy, -1, self.time)
        count = max(count, (time > IN_USE).sum(axis=1).max())
        return self.columns.select(np.arange(len(time))[:, None], (-time).argsort()[:, :count])

    def beams(self, groups: Array) -> Array:
        """For each group of sub-slots, the beams that carry most of its energy, (groups, N, d)."""
        energy = (self.time[..., None] + NO_TIME) * (self.columns.power + NO_POWER)
        beams = self.columns.beams.transpose(0, 2, 3, 1)
        covariance = (beams * energy.mT[:, :, None]) @ beams.conj().mT
        return np.linalg.eigh(group_sums(groups, covariance, 0))[1][..., -1]


def rounds(
    steerable: Steerable, backend: Backend, columns: Columns, accuracy: float
) -> Iterator[Round]:
    """Ever better solutions, from these columns on. `accuracy` is that of the bounds, relative."""
    last = None
    for _ in range(MOST_ROUNDS):
        yield (last := next_round(steerable, backend, columns, accuracy, last))
        columns = last.best_columns(KEPT).beside(last.new)


def gathered(steerable: Steerable, backend: Backend, last: Round, accuracy: float) -> Round:
    """Go on from `last`, but draw each slot's columns ever nearer to their mean, until they agree.

    A slot cannot mix beams. This is a local search for single ones that do nearly as well.
    """
    slot = steerable.ideal.slot
    for step in range(1, GATHERING + 1):
        mean = last.beams(slot)[slot, None]
        old, new = (
            towards(mean, last.best_columns(KEPT), SHRINK),
            towards(mean, last.new, SHRINK**step),
        )
        last = next_round(steerable, backend, old.beside(new), accuracy, last)
    return last


def towards(mean: Array, columns: Columns, left: float) -> Columns:
    """The columns, with this share left of each beam's distance to `mean`, (S, 1, N, d)."""
    in_phase = mean * np.exp(1j * np.angle(np.vecdot(mean, columns.beams)))[..., None]
    return columns._replace(beams=unit(left * columns.beams + (1 - left) * in_phase))


def next_round(
    steerable: Steerable, backend: Backend, columns: Columns, accuracy: float, last: Round | None
) -> Round:
    """Mix these columns, and price all others.

    While the columns cannot meet the requirements, they are mixed to meet as much as possible, and
    the answer's outcome is `INFEASIBLE`.
    """
    ideal, master = steerable.ideal, steerable.master(columns)
    answer, share = solved(master, backend, last.share if last else 1.0)
    is_met = answer.outcome is not Outcome.INFEASIBLE
    columns = columns._replace(power=answer.power.reshape(columns.power.shape))
    time = answer.time.reshape(len(columns.power), -1)
    energy = (time[..., None] * columns.power).sum(axis=1)
    mean_power = energy / (time.sum(axis=1, keepdims=True) + TINY)
    tangents = Tangents.at(master, answer)._replace(power=mean_power)

    # `level` is what the best sub-slot is worth if no column can improve on the master. `per_unit`
    # is the price of the master's objective, and `room` is the error that the pricing may have.
    program = ideal.at_ratio(answer.value) if is_met else ideal._replace(circuit_power=None)
    y = dual_feasible(program, answer.multipliers)
    if is_met:
        per_unit, level = float(objective_price(program, y)), y.dot(program.right)
        if ideal.circuit_power is None:
            level += answer.value * per_unit
        else:
            per_unit *= energy.sum() + ideal.circuit_power
        room = accuracy * abs(answer.value) * per_unit
    else:
        y[program.layout.rows["objective"]] = 0
        per_unit = y.dot(np.maximum(program.right, 0))
        level = y.dot(program.right) - (1 - share) * per_unit
        room = max(abs(1 - share), EDGE) / 10 * per_unit

    values = steerable.values(quantity_prices(program, y), tangents, room, level)
    bound, proven = last.bound if last else math.inf, bound_from(program, y, values.bound)
    is_refuted = proven == -math.inf and not is_met
    if is_refuted or not ideal.is_ratio:  # a ratio gets its bound when the rounds have ended
        bound = min(bound, proven)
    promise = (max(values.reached.max(), 0) - level) / (per_unit + TINY)
    return Round(columns, time, answer, share, tangents, bound, promise, values.columns)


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
