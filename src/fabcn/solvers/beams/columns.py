"""Solves a relaxation over all beams, by column generation.

A column is a sub-slot with beams of its own, and with free time and powers. The master program
mixes the columns so far. At its prices, the certificate gives a bound, and the next columns.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.beams.links import unit
from fabcn.solvers.beams.steerable import Columns, Steerable
from fabcn.solvers.program import TINY, Answer, Backend, Outcome, Program, eased, group_sums, reach
from fabcn.solvers.search.certificate import Tangents, bound_from, quoted, usable, worth
from fabcn.solvers.search.relaxed import tangents_at

MOST_ROUNDS = 60
KEPT = 6  # columns of each sub-slot, unless more are in use
IN_USE = 1e-5  # of the frame
EDGE = 1e-6  # a share of the requirements this near 1 is neither met nor refuted
GATHERING, SHRINK = 14, 0.75  # the rounds of `gathered`, and what each leaves of a distance


class Round(NamedTuple):
    columns: Columns  # at the answer's powers
    time: Array  # (S, K)
    answer: Answer  # of the master program, with S K sub-slots
    share: float  # of the requirements, that the columns meet
    tangents: Tangents  # with one row of powers for each of the S
    bound: float  # proven, by this round or an earlier one
    promise: float  # about the most that further columns can add to the value
    new: Columns  # the best at these prices

    def best_columns(self, count: int) -> Columns:
        """Those with the most time. A solver leaves the others the more, the nearer to use."""
        mark = self.columns.beams.sum(axis=(2, 3))
        is_copy = np.tril(mark[:, :, None] == mark[:, None], -1).any(axis=2)
        time = np.where(is_copy, -1, self.time)
        count = max(count, (time > IN_USE).sum(axis=1).max())
        return self.columns.select(np.arange(len(time))[:, None], (-time).argsort()[:, :count])

    def beams(self, groups: Array) -> Array:
        """For each group of sub-slots, the beams that carry most of its energy, (groups, N, d)."""
        energy = (self.time[..., None] + 1e-30) * (self.columns.power + 1e-12)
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
    program = ideal.at_ratio(answer.value) if is_met else ideal._replace(circuit=None)
    y = usable(program, answer.multipliers)
    columns = columns._replace(power=answer.power.reshape(columns.power.shape))
    time = answer.time.reshape(len(columns.power), -1)
    energy = (time[..., None] * columns.power).sum(axis=1)
    tangents = tangents_at(master, answer)._replace(
        power=energy / (time.sum(axis=-1)[:, None] + TINY)
    )

    # What the best sub-slot is worth if the master is optimal, and the worth of a unit of Q.
    if is_met:
        per_unit = float(worth(program, y))
        level = y.dot(program.floor) + (ideal.circuit is None) * answer.value * per_unit
        if ideal.circuit is not None:
            per_unit *= energy.sum() + ideal.circuit
        room = accuracy * abs(answer.value) * per_unit
    else:
        y[program.layout.rows["objective"]] = 0
        per_unit = y.dot(np.maximum(program.floor, 0))
        level = y.dot(program.floor) - (1 - share) * per_unit
        room = max(abs(1 - share), EDGE) / 10 * per_unit
    values = steerable.values(quoted(program, y), tangents, room, level)
    bound, proven = last.bound if last else math.inf, float(bound_from(program, y, values.bound))
    if ideal.circuit is None or (proven == -math.inf and not is_met):
        bound = min(bound, proven)
    promise = (max(values.reached.max(), 0) - level) / (per_unit + TINY)
    return Round(columns, time, answer, share, tangents, bound, promise, values.columns)


def solved(master: Program, backend: Backend, share: float) -> tuple[Answer, float]:
    """The master's answer, or else that of `reach`; and the share of the requirements that is met.

    `share` is that of the round before.
    """
    answer = backend.solve(master) if share >= 1 else None
    if answer and (answer.outcome is Outcome.OPTIMAL or not reach(master).weight.any()):
        return answer, share
    nearest = backend.solve(reach(master))
    if nearest.value > 1 - EDGE:
        if not answer or nearest.value < 1 + 10 * EDGE:
            answer = backend.solve(eased(master, max(1 + 10 * EDGE - nearest.value, 0)))
        if answer.outcome is not Outcome.INFEASIBLE:
            return answer, nearest.value
    return nearest._replace(outcome=Outcome.INFEASIBLE), nearest.value
