"""Solves a relaxation over all beams, by column generation.

A column is a sub-slot with beams of its own, and with free time and powers. The master program
mixes the columns so far. At its prices, the certificate gives a bound, and the next columns.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array, total
from fabcn.solvers.beams.steerable import Steerable
from fabcn.solvers.program import Answer, Backend, Outcome, Program, eased, reach
from fabcn.solvers.search.certificate import Tangents, bound_from, quoted, usable, worth
from fabcn.solvers.search.relaxed import TINY, tangents_at

MOST_ROUNDS = 60
KEPT = 6  # columns of each sub-slot, unless more are in use
IN_USE = 1e-5  # of the frame
EDGE = 1e-6  # a share of the requirements this near 1 is neither met nor refuted


class Round(NamedTuple):
    beams: Array  # (S, K, N, d)
    answer: Answer  # of the master program, with S K sub-slots
    tangents: Tangents  # with one row of powers for each of the S
    bound: float  # proven, by this round or an earlier one
    promise: float  # about the most that further columns can add to the value

    @property
    def time(self) -> Array:
        return self.answer.time.reshape(self.beams.shape[:2])

    @property
    def power(self) -> Array:
        return self.answer.power.reshape(self.beams.shape[:3])


def rounds(
    steerable: Steerable, backend: Backend, beams: Array, accuracy: float
) -> Iterator[Round]:
    """Ever better solutions, from these columns on. `accuracy` is that of the bounds, relative.

    While the columns cannot meet the requirements, they are chosen to meet as much as possible,
    and the answer's outcome is `INFEASIBLE`.
    """
    bound, share = math.inf, 1.0
    for _ in range(MOST_ROUNDS):
        master = steerable.through(beams)
        answer, share = solved(master, backend, share)
        is_met = answer.outcome is not Outcome.INFEASIBLE
        program = master.at_ratio(answer.value) if is_met else master._replace(circuit=None)
        y = usable(program, answer.multipliers)
        tangents = tangents_at(master, answer)
        time, power = answer.time.reshape(len(beams), -1, 1), answer.power.reshape(beams.shape[:3])
        tangents = tangents._replace(power=total(time * power, 1) / (total(time, 1) + TINY))

        # What the best sub-slot is worth if the master is optimal, and the worth of a unit of Q.
        if is_met:
            per_unit = float(worth(program, y))
            level = y.dot(program.floor) + (master.circuit is None) * answer.value * per_unit
            if master.circuit is not None:
                per_unit *= (time * power).sum() + master.circuit
            room = accuracy * abs(answer.value) * per_unit
        else:
            y[program.layout.rows["objective"]] = 0
            per_unit = y.dot(np.maximum(program.floor, 0))
            level = y.dot(program.floor) - (1 - share) * per_unit
            room = max(abs(1 - share), EDGE) / 10 * per_unit
        values = steerable.values(quoted(program, y), tangents, room, level)
        proven = float(bound_from(program, y, values.bound))
        if master.circuit is None or (proven == -math.inf and not is_met):
            bound = min(bound, proven)
        promise = (max(values.reached.max(), 0) - level) / (per_unit + TINY)
        yield Round(beams, answer, tangents, bound, promise)
        beams = np.concatenate([best_columns(beams, time[..., 0], KEPT), values.beams[:, None]], 1)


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


def best_columns(beams: Array, time: Array, count: int) -> Array:
    """Those with the most time. A solver leaves the others the more, the nearer they are to use."""
    count = max(count, (time > IN_USE).sum(axis=1).max())
    return beams[np.arange(len(beams))[:, None], (-time).argsort(axis=1)[:, :count]]
