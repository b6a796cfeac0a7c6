"""A solved relaxation over all beams, which reads like one for given beams.

There are S sub-slots, each with K columns, and N subcarriers. Beams have d entries.
"""

from collections.abc import Callable
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import TINY, Array
from fabcn.solvers.beams.columns import Duals, Effort, Generation
from fabcn.solvers.beams.exposure import ExposureLimits, Variation
from fabcn.solvers.beams.links import OpenTask, matched
from fabcn.solvers.beams.pricing import Pricing
from fabcn.solvers.beams.steerable import Columns, Steerable
from fabcn.solvers.formulation import formulation_of
from fabcn.solvers.program import Backend, Outcome, Program, group_sums
from fabcn.solvers.relaxation import Region, relaxation
from fabcn.solvers.search.certificate import Tangents, quantity_prices
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.task import Task

INHERITED = 3  # columns, from the nearest sub-slot on either side
RATIO_MARGINS = 1.6 * 2 ** np.arange(14)  # in units of the accuracy


class Node(NamedTuple):
    """A region, with limits on the exposures."""

    region: Region
    limits: ExposureLimits
    near: tuple["Steered", ...] = ()  # similar relaxations, whose columns come first


def solve_over_beams(
    task: OpenTask,
    backend: Backend,
    node: Node,
    effort: Effort,
    pooled: bool = False,
    restricted: Callable[[Program], Program] = lambda program: program,
) -> "Steered":
    """Solve the relaxation of a node.

    Args:
        task, backend, node: What to solve, and with what.
        effort: How well.
        pooled: As for `relaxation`.
        restricted: Changes the program before it is solved.
    """
    ideal = restricted(relaxation(task, node.region.cells, node.region.curves, pooled))
    steerable = Steerable.of(task, ideal, node.limits)
    inherited = [other.columns_for(ideal) for other in node.near]
    start = reduce(Columns.beside, inherited) if inherited else matched_columns(steerable)
    start = start._replace(rank=steerable.limits.ranks(steerable.exposures(start)))
    return Steered(task, node, Generation(steerable, backend, start), effort)


def matched_columns(steerable: Steerable) -> Columns:
    """For each sub-slot, one column that is matched to each link."""
    beams = matched(steerable.links).swapaxes(1, 2)
    return Columns(beams, power=np.zeros(beams.shape[:3]), rank=np.zeros(beams.shape[:3], int))


class Steered(Relaxed):
    """The relaxation of a node, solved, and with each sub-slot's columns merged into one."""

    task: OpenTask

    def __init__(self, task: OpenTask, node: Node, generation: Generation, effort: Effort) -> None:
        """Let the generation go on, for as long as this effort asks."""
        generation.converge(effort)
        self.task, self.backend, self.effort = task, generation.backend, effort
        (self.cells, self.curves, _), self.limits, _ = node
        self.generation, self.steerable = generation, generation.steerable
        self.mixture, self.values = generation.mixture, generation.values
        self.answer, self.tangents = self.mixture.answer, self.mixture.tangents
        self._beams: dict[bytes, Array] = {}

    def columns_for(self, program: Program) -> Columns:
        """For each of its sub-slots, the best columns of its nearest neighbours here."""
        own = self.steerable.ideal
        above = own.reflection - program.reflection[:, None]
        # Coefficients differ by at most 1. So the slot counts most, and then the side.
        distance = abs(above) + 4 * (own.slot != program.slot[:, None])
        lower = (distance + 2 * (above > 0)).argmin(axis=1)
        higher = (distance + 2 * (above < 0)).argmin(axis=1)
        columns = self.mixture.best_columns(INHERITED)
        return columns.select(lower).beside(columns.select(higher))

    def beams(self, groups: Array) -> Array:
        """`Mixture.beams`, which are worth keeping."""
        if (key := groups.tobytes()) not in self._beams:
            self._beams[key] = self.mixture.beams(groups)
        return self._beams[key]

    @cached_property
    def exposures(self) -> Array:
        """Of each column, (S, K, N)."""
        return self.steerable.exposures(self.mixture.columns)

    @cached_property
    def variation(self) -> Variation:
        """How the exposures vary in time. There must be one sub-slot for each slot."""
        ideal, time = self.steerable.ideal, self.mixture.time
        slot_time = time.sum(axis=1, keepdims=True)
        prices = quantity_prices(ideal, self.answer.multipliers)
        price = prices[:, ideal.layout.legacy_rates] @ ideal.legacy_rate.serves
        per_nat = slot_time * price / (self.objective_price + TINY)
        shares = time / (slot_time + TINY)
        return Variation(self.limits, self.exposures, shares, ideal.reflection, per_nat)

    # In place of those of `Relaxed`.

    @cached_property
    def program(self) -> Program:  # type: ignore[override]
        return self.steerable.through(self.beams(np.arange(len(self.mixture.time)))[:, None])

    @cached_property
    def bound(self) -> float:
        if not self.steerable.ideal.is_ratio or self.answer.outcome is Outcome.INFEASIBLE:
            return self.generation.bound
        return self.ratio_bound((self.effort.accuracy * RATIO_MARGINS).tolist())

    def sub_slot_values(self, prices: Array, tangents: Tangents) -> Array:
        known, last = self.values, Duals.of(self.steerable.ideal, self.mixture)
        has_same_prices = np.array_equal(prices, quantity_prices(last.program, last.y))
        if known is not None and has_same_prices and tangents is self.tangents:
            return known
        return self.pricing(prices, tangents).bound()

    def are_worth_at_most(self, most: float, prices: Array, tangents: Tangents) -> Array:
        return self.pricing(prices, tangents).are_at_most(most)

    def pricing(self, prices: Array, tangents: Tangents) -> Pricing:
        room = self.effort.tolerance(self.answer.value) / 2 * self.objective_price
        return Pricing(self.steerable, prices, tangents, room, self.effort.deadline)

    @cached_property
    def with_beams(self) -> Task:
        return self.task.through(self.beams(self.steerable.ideal.slot))

    def full_snr(self, groups: Array, power: Array) -> Array:
        """Through the mixture. With one beam, a gain from mixing beams would pass to the cells."""
        time = self.mixture.time[..., None]
        sent = group_sums(groups, (time * self.mixture.columns.power).sum(axis=1), axis=0)
        heard = group_sums(groups, (time * self.exposures).sum(axis=1), axis=0)
        rate, slot = formulation_of(self.task).device_rate, self.slot_of(groups)
        sinr = rate.sinr.at(np.ones(len(slot)), slot)
        sinr = sinr._replace(signal=sinr.signal * heard / (sent + TINY))
        return rate._replace(sinr=sinr).snr(power)

    def merged_program(self, groups: Array, reflection: Array) -> Program:
        ideal = super().merged_program(groups, reflection)
        return Steerable.of(self.task, ideal, self.limits).through(self.beams(groups)[:, None])
