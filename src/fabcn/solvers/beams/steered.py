"""A solved relaxation over all beams, read like one for given beams."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.gains import squared
from fabcn.solvers.beams.columns import EDGE, Round, rounds
from fabcn.solvers.beams.links import OpenTask, matched
from fabcn.solvers.beams.steerable import Columns, Steerable
from fabcn.solvers.program import TINY, Backend, Outcome, Program, group_sums
from fabcn.solvers.relaxation import relaxation
from fabcn.solvers.search.certificate import Tangents, quoted
from fabcn.solvers.search.optimum import node_count
from fabcn.solvers.search.refinement import Region
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.task import Task

INHERITED = 2  # columns, from the nearest sub-slot on either side
IN_MIXTURE = 1e-3  # of a sub-slot's time


class Node(NamedTuple):
    """A region, with limits on each exposure: the share of the most that can reach a device."""

    region: Region
    exposure: Array  # (2, slots, N): the least and the most, at the slot's own device
    near: "Steered | None" = None  # a similar relaxation, whose columns come first

    @classmethod
    def of(cls, task: Task, region: Region) -> "Node":
        return cls(region, np.multiply.outer([0, 1], np.ones(task.gains.reflected.shape)))


class Steered(Relaxed):
    """The relaxation of `node`, with each sub-slot's columns merged into one.

    It is solved to the relative `accuracy`, or until its bound is at most `cutoff`.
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
        beams = matched(self.steerable.links).swapaxes(1, 2)
        return Columns(beams, np.zeros(beams.shape[:3]))

    def columns_for(self, program: Program) -> Columns:
        """For each of its sub-slots, the columns of those here that reflect the most alike."""
        own = self.steerable.ideal
        above = own.reflection - program.reflection[:, None]
        apart = abs(above) + 4 * (own.slot != program.slot[:, None])
        lower, higher = ((apart + 2 * wrong).argmin(axis=1) for wrong in (above > 0, above < 0))
        columns = self.last.best_columns(INHERITED)
        return columns.select(lower).beside(columns.select(higher))

    @cached_property
    def program(self) -> Program:  # type: ignore[override]
        return self.steerable.through(self.beams(np.arange(len(self.last.time)))[:, None])

    @cached_property
    def bound(self) -> float:
        if self.steerable.ideal.circuit is None or self.answer.outcome is Outcome.INFEASIBLE:
            return self.last.bound
        return self.ratio_bound([1.6 * self.accuracy * 2**step for step in range(14)])

    def slot_values(self, prices: Array, tangents: Tangents) -> Array:
        room = self.accuracy / 2 * abs(self.answer.value) * self.worth
        return self.steerable.values(prices, tangents, room, math.inf).bound

    def beams(self, groups: Array) -> Array:
        if (key := groups.tobytes()) not in self._beams:
            self._beams[key] = self.last.beams(groups)
        return self._beams[key]

    @cached_property
    def _beams(self) -> dict[bytes, Array]:
        return {}

    @cached_property
    def given(self) -> Task:
        return self.task.through(self.beams(self.steerable.ideal.slot))

    def backscatter(self, groups: Array) -> Array:
        """Through the mixture. One beam's would pass a gain from mixing beams to the cells."""
        (beams, power), time = self.last.columns, self.last.time[..., None]
        energy, shares = (
            time * power,
            squared((self.steerable.own_links[:, None] * beams).sum(axis=-1)),
        )
        sent, heard = (
            group_sums(groups, part.sum(axis=1), 0) for part in (energy, energy * shares)
        )
        return super().backscatter(groups) * heard / (sent + TINY)

    def merged_program(self, groups: Array, reflection: Array) -> Program:
        ideal = super().merged_program(groups, reflection)
        return Steerable.of(self.task, ideal, self.exposure).through(self.beams(groups)[:, None])

    def mixing(self) -> tuple[Array, Array]:
        """What the objective gains as each exposure varies in time, and its middle, (S, N).

        A legacy rate is convex in the interference, so it gains more than at the mean.
        """
        steerable, ideal = self.steerable, self.steerable.ideal
        (beams, power), time = self.last.columns, self.last.time[..., None]
        share, b = time / (time.sum(axis=1)[:, None] + TINY), ideal.interference
        exposure = power * squared((steerable.own_links[:, None] * beams).sum(axis=-1))
        nats = np.log1p(b[:, None] * exposure.clip(*steerable.exposure[:, :, None]))
        gain = np.log1p((share * np.expm1(nats)).sum(axis=1)) - (share * nats).sum(axis=1)
        prices = quoted(ideal, self.answer.multipliers)[ideal.slot, ideal.layout.legacy_rates]
        gain *= time.sum(axis=1) * (prices @ ideal.serves) / (self.worth + TINY)
        nats = np.where(share > IN_MIXTURE, nats, (share * nats).sum(axis=1)[:, None])
        return gain, np.expm1((nats.min(axis=1) + nats.max(axis=1)) / 2) / (b + TINY)
