"""A solved relaxation: its proven bound, and the allocation nearest to it.

In the shapes below, `...` is an optional leading axis of realisations. `groups` says for each
sub-slot which group it belongs to, such as its slot or its cell.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import TINY, Array
from fabcn.model.limits import nearest_level
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, whole_range
from fabcn.solvers.formulation import formulation_of
from fabcn.solvers.program import (
    TOTAL_POWER,
    Answer,
    Backend,
    Outcome,
    Program,
    eased,
    group_means,
    group_starts,
    group_sums,
)
from fabcn.solvers.reflection import best_reflection
from fabcn.solvers.relaxation import Region, SubSlots, program_for, relaxation
from fabcn.solvers.search import certificate
from fabcn.solvers.search.certificate import Tangents
from fabcn.solvers.search.root import reflection_range
from fabcn.solvers.task import Candidate, Task, by_value

CANDIDATE_TOLERANCE = 1e-8  # near the edge of feasibility, a larger violation buys throughput
OWN_TOLERANCE = 3e-7  # a user's rows may leave no interior, so that only an eased solve succeeds
RATIO_MARGINS = (1e-7, 1e-6, 1e-5, 3e-5, 1e-4, 1e-3, 1e-2, 0.1, 1)
SECOND_SOLVES = (1e-5, 1e-3)  # the margins that deserve one, where the first multipliers fail
SHORT = 1e-6  # a slot shorter than this may be only what a solver leaves of none


def solve_relaxation(
    task: Task,
    backend: Backend,
    cells: Cells,
    curves: Curves | None = None,
    ease: float = 0.0,
    pooled: bool = False,
) -> "Relaxed":
    """Solve the `relaxation` of these arguments.

    With `ease`, the solver may miss each requirement by that share. The bound is not eased.
    """
    region = Region(cells, whole_range(task) if curves is None else curves)
    program = relaxation(task, cells, region.curves, pooled)
    return Relaxed(
        task, backend, region, program, backend.solve(eased(program, ease) if ease else program)
    )


class Priced(NamedTuple):
    y: Array  # (..., R): the multipliers, made `dual_feasible`
    prices: Array  # (..., slots, quantities)
    values: Array  # (..., sub-slots)


class Relaxed:
    """The relaxation of a task over a region, with a back end's answer to it.

    For a block, only `bound`, `fitted` and `member` may be used.
    """

    def __init__(
        self, task: Task, backend: Backend, region: Region, program: Program, answer: Answer
    ) -> None:
        self.task, self.backend, self.program, self.answer = task, backend, program, answer
        self.cells, self.curves, _ = region
        self.tangents = Tangents.at(program, answer)

    def member(self, place: int) -> "Relaxed":
        """One realisation of a block, with what has been found for it so far."""
        if not self.task.members:
            return self
        task, region = self.task.members[place], Region(self.cells, self.curves)
        answer = Answer(*(part[place] for part in self.answer))
        own = Relaxed(task, self.backend, region, relaxation(task, self.cells, self.curves), answer)
        own.bound, own.fitted = self.bound[place], [self.fitted[place]]
        return own

    def solve(self, program: Program) -> Answer:
        """The back end's answer to a variant of its program."""
        return self.backend.solve(program)

    def part(self, cells: Cells, curves: Curves) -> Region:
        """A region within this one."""
        return Region(cells, curves)

    # The bound.

    @cached_property
    def bound(self) -> Any:
        """No allocation of the region has a higher value. For a block, this is a list."""
        program, answer = self.program, self.answer
        if not program.is_ratio:
            y, _, values = self.priced()
            return certificate.bound_from(program, y, values)
        if answer.outcome is Outcome.INFEASIBLE:
            is_refuted = self.refutes(program.at_ratio(0.0), answer.multipliers, self.tangents)
            return -math.inf if is_refuted else math.inf
        return self.ratio_bound(RATIO_MARGINS)

    def ratio_bound(self, margins: Sequence[float]) -> float:
        """The solver's ratio, raised by the first of these margins that is provably too much."""
        ratio = max(self.answer.value, TINY)
        for margin in margins:
            above = (1 + margin) * ratio
            program = self.program.at_ratio(above)
            if self.refutes(program, self.answer.multipliers, self.tangents_above(ratio, margin)):
                return above
            if margin in SECOND_SOLVES:  # with power at that price, for better multipliers
                answer = self.solve(program._replace(least_value=-above * self.consumed))
                if self.refutes(program, answer.multipliers, Tangents.at(program, answer)):
                    return above
        return math.inf

    def tangents_above(self, ratio: float, margin: float) -> Tangents:
        """Those for (1 + margin) x ratio. As power gets dearer, the best SNR falls."""
        program, multipliers = self.program, self.answer.multipliers
        price_by_ratio = ratio * multipliers.dot(program.weight)
        rise = margin * price_by_ratio / (price_by_ratio + multipliers[TOTAL_POWER] + TINY)
        snr = program.device_rate.flatter(self.tangents.snr, 1 / (1 + rise / 2))
        return self.tangents._replace(snr=snr)

    def refutes(self, program: Program, multipliers: Array, tangents: Tangents) -> bool:
        """Whether these multipliers prove that Q cannot reach 0 in a program of `at_ratio`."""
        y = certificate.dual_feasible(program, multipliers)
        values = self.sub_slot_values(certificate.quantity_prices(program, y), tangents)
        return certificate.bound_from(program, y, values) < 0

    def priced(self, ratio: float = 0.0) -> Priced:
        """The certificate's steps at the answer's multipliers. A ratio is taken at this value."""
        return self._priced_at(ratio) if self.program.is_ratio else self._priced

    @cached_property
    def _priced(self) -> Priced:
        return self._priced_at(0.0)

    def _priced_at(self, ratio: float) -> Priced:
        program = self.program.at_ratio(ratio)
        y = certificate.dual_feasible(program, self.answer.multipliers)
        prices = certificate.quantity_prices(program, y)
        return Priced(y, prices, self.sub_slot_values(prices, self.tangents))

    @property
    def consumed(self) -> float:
        """The denominator of a ratio; 1 for any other objective."""
        if self.program.circuit_power is None:
            return 1.0
        return self.answer.time.dot(self.answer.power).sum() + self.program.circuit_power

    @property
    def objective_price(self) -> float:
        """What a unit of the objective is worth, in the unit of the multipliers' prices."""
        per_unit = certificate.objective_price(self.program, self.answer.multipliers)
        return float(per_unit * self.consumed)

    # What depends on the beams. The search over beams replaces these five, and that along
    # tangents the first.

    def sub_slot_values(self, prices: Array, tangents: Tangents) -> Array:
        """As in the certificate, (sub-slots,)."""
        return certificate.sub_slot_values(self.program, prices, tangents)

    def are_worth_at_most(self, most: float, prices: Array, tangents: Tangents) -> Array:
        """Whether each of the `sub_slot_values` is provably no higher."""
        return self.sub_slot_values(prices, tangents) <= most

    @property
    def with_beams(self) -> Task:
        """The task, with the beams of the merged slots."""
        return self.task

    def full_snr(self, groups: Array, power: Array) -> Array:
        """Each merged group's SNR at alpha = 1, (..., groups), for powers (..., groups, N)."""
        rate, slot = formulation_of(self.task).device_rate, self.slot_of(groups)
        return rate.at(np.ones(len(slot)), slot).snr(power)

    def merged_program(self, groups: Array, reflection: Array) -> Program:
        """The program with one sub-slot for each group, at these coefficients, (groups,)."""
        return program_for(self.task, SubSlots.alone(self.slot_of(groups), reflection))

    # Merging sub-slots. A slot of an allocation has one coefficient and one row of powers.

    def slot_of(self, groups: Array) -> Array:
        """The slot of each group, (groups,)."""
        return self.program.slot[group_starts(groups)]

    def merge(self, groups: Array) -> tuple[Array, Array]:
        """Each group's total time, (..., groups), and its mean powers, (..., groups, N)."""
        time, power = group_means(groups, self.answer.time, self.answer.power)
        return time, np.minimum(power, 1.0)

    @cached_property
    def merged(self) -> tuple[Array, Array]:
        """`merge`, for the slots of the frame."""
        return self.merge(self.program.slot)

    @property
    def pooled_rates(self) -> Array:
        """The rate that a unit of time in each sub-slot has in its pool, (..., sub-slots)."""
        return self.program.device_rate.log(self.tangents.snr).take(self.program.pool, axis=-1)

    def equivalent_reflection(self, groups: Array, time: Array, power: Array) -> Array:
        """The allowed coefficient nearest to that at which each merged group keeps its rate.

        `time` and `power` are those of `merge`, and the result is (..., groups).
        """
        problem, slot = self.task.problem, self.slot_of(groups)
        rate = group_sums(groups, self.answer.time * self.pooled_rates) / (time + TINY)
        wanted = self.program.device_rate.reflection_for(rate, self.full_snr(groups, power))
        if problem.reflection_levels is not None:
            wanted = nearest_level(problem.reflection_levels, wanted)
        # A user's rows may need a coefficient for more than its rate. Then stay within the cells.
        box = self.cells.hull() if problem.has_functions else reflection_range(self.task)
        return np.minimum(np.maximum(wanted, box.low[slot]), box.high[slot])

    @cached_property
    def reflection(self) -> Array:
        """The `equivalent_reflection` of each slot, (..., slots)."""
        return self.equivalent_reflection(self.program.slot, *self.merged)

    @cached_property
    def inputs(self) -> Array:
        """The mean input of each device's harvester in each slot, (slots, M)."""
        inputs = self.program.linear.value(self.answer.power)[:, : self.task.problem.devices]
        return group_means(self.program.slot, self.answer.time, inputs)[1]

    def outputs(self) -> Array:
        """What it counts as each harvester's mean output, (slots, M); 0 where no row asks."""
        found = np.zeros(self.inputs.shape)
        for place, curve in self.curves.items():
            found[place] = curve(self.inputs[place])
        return found

    # Allocations.

    @cached_property
    def times_and_watts(self) -> tuple[Array, Array]:
        """Of the merged slots, and without a solver's last error in the two budgets."""
        problem, (time, power) = self.task.problem, self.merged
        time = time / np.maximum(time.sum(axis=-1, keepdims=True), 1.0)
        spent = np.vecdot(time, power.sum(axis=-1)) * (problem.highest_power / problem.total_power)
        return time, power * (problem.highest_power / np.maximum(spent[..., None, None], 1.0))

    def allocation(self, reflection: Array) -> Allocation:
        """The merged slots, with this coefficient in each slot, (..., slots)."""
        time, power = self.times_and_watts
        return Allocation(time, self.task.schedule.per_device(reflection), power)

    def judge(self, point: Allocation) -> list[Candidate]:
        tolerance = OWN_TOLERANCE if self.task.problem.constraints else CANDIDATE_TOLERANCE
        return self.with_beams.judge(point, tolerance)

    @cached_property
    def fitted(self) -> list[Candidate]:
        """The merged slots, at the coefficients that suit the built-in requirements best."""
        task = self.task
        if task.problem.reflection_levels is not None:
            return self.judge(self.allocation(self.reflection))
        _, low, high = reflection_range(task)
        if low.tolist() == high.tolist():  # there is no choice, as where no device needs a rate
            return self.judge(self.allocation(np.full((*task.shape, task.slots), low)))
        needs_a_guess = task.problem.objective != "max_min" and task.schedule.disturbs_legacy
        guess = self.allocation(self.reflection if needs_a_guess else low)
        return self.judge(best_reflection(self.with_beams, guess))

    def candidate(self, enough: float = math.inf) -> Candidate:
        """The best allocation that merging gives, or the first whose value is `enough`."""
        found, (time, _) = self.fitted, self.times_and_watts
        if self.task.problem.has_functions and found[0].value < enough:
            found = found + self.judge(self.allocation(self.reflection))
        if max(found, key=by_value).value == -math.inf and time.min() < SHORT:
            dropped = time * (time >= SHORT)  # a slot's own rows spare one without time
            found = found + [self.judge(own.point._replace(time=dropped))[0] for own in found]
        return max(found, key=by_value)
