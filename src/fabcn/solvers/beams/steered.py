"""A solved relaxation over all beams, read like one for given beams."""

import math
from functools import cached_property

import numpy as np

from fabcn.model.arrays import Array, total
from fabcn.solvers.beams.columns import EDGE, Round, best_columns, rounds
from fabcn.solvers.beams.links import OpenTask, matched
from fabcn.solvers.beams.steerable import Steerable
from fabcn.solvers.program import Backend, Outcome, Program, group_sums
from fabcn.solvers.relaxation import relaxation
from fabcn.solvers.search.certificate import Tangents
from fabcn.solvers.search.optimum import node_count
from fabcn.solvers.search.refinement import Region
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.task import Task

INHERITED = 2  # columns, from the nearest sub-slot on either side


class Steered(Relaxed):
    """The relaxation of `region`, with each sub-slot's columns merged into one.

    It is solved to the relative `accuracy`, or until its bound is at most `cutoff`. The first
    columns come from `near`, a relaxation of a similar region.
    """

    task: OpenTask

    def __init__(
        self,
        task: OpenTask,
        backend: Backend,
        region: Region,
        accuracy: float,
        cutoff: float = -math.inf,
        near: "Steered | None" = None,
        pooled: bool = False,
    ) -> None:
        self.task, self.backend, self.accuracy = task, backend, accuracy
        self.cells, self.curves = region
        self.steerable = Steerable.of(task, relaxation(task, *region, pooled))
        ideal, self.nodes = self.steerable.ideal, 0.0
        start = near.columns_for(ideal) if near else matched(self.steerable.links).swapaxes(1, 2)
        for last in rounds(self.steerable, backend, start, accuracy / 2):
            self.nodes += 2 * node_count(ideal) + len(ideal.slot) / 2
            is_met = last.answer.outcome is not Outcome.INFEASIBLE
            enough = accuracy * abs(last.answer.value) if is_met else EDGE / 10
            if last.bound <= cutoff or last.promise <= enough:
                break
        self.last: Round = last
        self.tangents = last.tangents
        self.answer = last.answer._replace(time=total(last.time), power=last.tangents.power)

    @cached_property
    def program(self) -> Program:  # type: ignore[override]
        each = np.arange(len(self.last.beams))
        return self.steerable.through(self.beams(each)[:, None])

    @cached_property
    def bound(self) -> float:
        if self.steerable.ideal.circuit is None or self.answer.outcome is Outcome.INFEASIBLE:
            return self.last.bound
        return self.ratio_bound([1.6 * self.accuracy * 2**step for step in range(14)])

    def slot_values(self, prices: Array, tangents: Tangents) -> Array:
        room = self.accuracy / 2 * abs(self.answer.value) * self.worth
        return self.steerable.values(prices, tangents, room, math.inf).bound

    def beams(self, groups: Array) -> Array:
        """For each group of sub-slots, the beams that carry most of its energy, (groups, N, d)."""
        key = groups.tobytes()
        if key not in self._beams:
            energy = (self.last.time[..., None] + 1e-30) * (self.last.power + 1e-12)
            beams = self.last.beams.transpose(0, 2, 3, 1)
            each = (beams * energy.mT[:, :, None]) @ beams.conj().mT
            self._beams[key] = np.linalg.eigh(group_sums(groups, each, 0))[1][..., -1]
        return self._beams[key]

    @cached_property
    def _beams(self) -> dict[bytes, Array]:
        return {}

    @cached_property
    def given(self) -> Task:
        return self.task.through(self.beams(self.steerable.ideal.slot))

    def backscatter(self, groups: Array) -> Array:
        return self.merged_program(groups, np.ones(groups[-1] + 1)).backscatter

    def merged_program(self, groups: Array, reflection: Array) -> Program:
        steerable = Steerable.of(self.task, super().merged_program(groups, reflection))
        return steerable.through(self.beams(groups)[:, None])

    def columns_for(self, program: Program) -> Array:
        """For each of its sub-slots, the columns of those here that reflect the most alike."""
        own = self.steerable.ideal
        above = own.reflection - program.reflection[:, None]
        apart = abs(above) + 4 * (own.slot != program.slot[:, None])
        nearest = [(apart + 2 * wrong).argmin(axis=1) for wrong in (above > 0, above < 0)]
        columns = best_columns(self.last.beams, self.last.time, INHERITED)
        return np.concatenate([columns[side] for side in nearest], axis=1)
