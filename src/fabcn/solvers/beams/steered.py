"""A solved relaxation over all beams, which reads like one for given beams.

There are S sub-slots, each with K columns, and N subcarriers. Beams have d entries.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import TINY, Array
from fabcn.model.gains import squared
from fabcn.solvers.beams.columns import EDGE, Round, rounds
from fabcn.solvers.beams.links import OpenTask, matched
from fabcn.solvers.beams.steerable import Columns, Steerable
from fabcn.solvers.beams.subcarrier import gain_by_varying
from fabcn.solvers.formulation import formulation_of
from fabcn.solvers.program import Backend, Outcome, Program, group_sums
from fabcn.solvers.relaxation import Region, relaxation
from fabcn.solvers.search.certificate import Tangents, quantity_prices
from fabcn.solvers.search.optimum import node_count
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.task import Task

INHERITED = 2  # columns, from the nearest sub-slot on either side
RATIO_MARGINS = 1.6 * 2 ** np.arange(14)  # in units of the accuracy


class Node(NamedTuple):
    """A region, with limits on each exposure.

    A subcarrier's exposure is the power that it brings to the slot's device, as a share of the most
    that it can bring.
    """

    region: Region
    exposure: Array  # (2, slots, N): the least and the most
    near: "Steered | None" = None  # a similar relaxation, whose columns come first

    @classmethod
    def of(cls, task: Task, region: Region) -> "Node":
        """Without any limits."""
        shape = task.slots, task.problem.subcarriers
        return cls(region, np.array([np.zeros(shape), np.ones(shape)]))


class Steered(Relaxed):
    """The relaxation of a node, solved, and with each sub-slot's columns merged into one.

    Args:
        task, backend, node: What to solve, and with what.
        accuracy: It is solved to this, relative,
        cutoff: or until its bound is at most this.
        pooled: As for `relaxation`.
        restricted: Changes the program before it is solved.
    """

    task: OpenTask

    def __init__(
        self,
        task: OpenTask,
        backend: Backend,
        node: Node,
        accuracy: float,
        cutoff: float = -math.inf,
        pooled: bool = False,
        restricted: Callable[[Program], Program] = lambda program: program,
    ) -> None:
        self.task, self.backend, self.accuracy = task, backend, accuracy
        (self.cells, self.curves), self.exposure, near = node
        ideal = restricted(relaxation(task, self.cells, self.curves, pooled))
        self.steerable, self.nodes = Steerable.of(task, ideal, self.exposure), 0.0
        self.nodes_of_round = 2 * node_count(ideal) + len(ideal.slot) / 2
        self._beams: dict[bytes, Array] = {}

        # A relaxation that stays far above the cutoff will be cut anyway, and needs less accuracy.
        will_be_cut = cutoff > -math.inf and near and len(ideal.slot) > task.slots
        start = near.columns_for(ideal) if near else self.matched_columns()
        for last in rounds(self.steerable, backend, start, accuracy / 2):
            self.nodes += self.nodes_of_round
            value = last.answer.value
            enough = max(accuracy * abs(value), (value - cutoff) / 4 if will_be_cut else 0)
            if last.answer.outcome is Outcome.INFEASIBLE:
                enough = EDGE / 10
            if last.bound <= cutoff or last.promise <= enough:
                break
        self.last: Round = last
        self.tangents = last.tangents
        self.answer = last.answer._replace(time=last.time.sum(axis=-1), power=last.tangents.power)

    def matched_columns(self) -> Columns:
        """For each sub-slot, one column that is matched to each link."""
        beams = matched(self.steerable.links).swapaxes(1, 2)
        return Columns(beams, np.zeros(beams.shape[:3]))

    def columns_for(self, program: Program) -> Columns:
        """For each of its sub-slots, the best columns of its nearest neighbours here."""
        own = self.steerable.ideal
        above = own.reflection - program.reflection[:, None]
        # Coefficients differ by at most 1. So the slot counts most, and then the side.
        distance = abs(above) + 4 * (own.slot != program.slot[:, None])
        lower = (distance + 2 * (above > 0)).argmin(axis=1)
        higher = (distance + 2 * (above < 0)).argmin(axis=1)
        columns = self.last.best_columns(INHERITED)
        return columns.select(lower).beside(columns.select(higher))

    def beams(self, groups: Array) -> Array:
        """`Round.beams`, which are worth keeping."""
        if (key := groups.tobytes()) not in self._beams:
            self._beams[key] = self.last.beams(groups)
        return self._beams[key]

    @cached_property
    def exposures(self) -> Array:
        """Of each column, (S, K, N)."""
        beams, power = self.last.columns
        return power * squared((self.steerable.own_links[:, None] * beams).sum(axis=-1))

    def mixing(self) -> tuple[Array, Array]:
        """What the objective gains as each exposure varies in time, and its middle, both (S, N)."""
        ideal, time = self.steerable.ideal, self.last.time
        sub_slot_time = time.sum(axis=1, keepdims=True)
        per_exposure = np.broadcast_to(ideal.legacy_rate.sinr.interference, ideal.high.shape)
        exposures = self.exposures.clip(*self.steerable.exposure[:, :, None])
        shares = time / (sub_slot_time + TINY)
        nats, middle = gain_by_varying(per_exposure[:, None] * exposures, shares)
        prices = quantity_prices(ideal, self.answer.multipliers)[ideal.slot]
        price = prices[:, ideal.layout.legacy_rates] @ ideal.legacy_rate.serves
        gain = nats * sub_slot_time * price / (self.objective_price + TINY)
        return gain, middle / (per_exposure + TINY)

    # In place of those of `Relaxed`.

    @cached_property
    def program(self) -> Program:  # type: ignore[override]
        return self.steerable.through(self.beams(np.arange(len(self.last.time)))[:, None])

    @cached_property
    def bound(self) -> float:
        if not self.steerable.ideal.is_ratio or self.answer.outcome is Outcome.INFEASIBLE:
            return self.last.bound
        return self.ratio_bound((self.accuracy * RATIO_MARGINS).tolist())

    def sub_slot_values(self, prices: Array, tangents: Tangents) -> Array:
        room = self.accuracy / 2 * abs(self.answer.value) * self.objective_price
        return self.steerable.values(prices, tangents, room, math.inf).bound

    @cached_property
    def with_beams(self) -> Task:
        return self.task.through(self.beams(self.steerable.ideal.slot))

    def full_snr(self, groups: Array, power: Array) -> Array:
        """Through the mixture. With one beam, a gain from mixing beams would pass to the cells."""
        time = self.last.time[..., None]
        sent = group_sums(groups, (time * self.last.columns.power).sum(axis=1), axis=0)
        heard = group_sums(groups, (time * self.exposures).sum(axis=1), axis=0)
        rate, slot = formulation_of(self.task).device_rate, self.slot_of(groups)
        sinr = rate.sinr.at(np.ones(len(slot)), slot)
        sinr = sinr._replace(signal=sinr.signal * heard / (sent + TINY))
        return rate._replace(sinr=sinr).snr(power)

    def merged_program(self, groups: Array, reflection: Array) -> Program:
        ideal = super().merged_program(groups, reflection)
        return Steerable.of(self.task, ideal, self.exposure).through(self.beams(groups)[:, None])
