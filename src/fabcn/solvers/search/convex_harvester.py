"""A relaxation without envelopes, for a harvester that is convex over all inputs that it can get.

The logistic one usually is. Its envelope is a single chord, and loose enough to need a branch for
every device in every slot. Yet it bends so little that the legacy rates, which are concave in the
powers, usually outweigh that. So the back end gets tangents to the curve, and the certificate
bounds the curve itself. Only a device for which that stays loose gets an envelope, slot by slot.
docs/method.md has the proof.

There are S sub-slots, M devices and N subcarriers.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.terms import Line, Linear
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, Place, most_input, whole_range
from fabcn.solvers.program import Answer, Backend, Outcome, Program, eased, group_means
from fabcn.solvers.relaxation import Guess, Region, relaxation
from fabcn.solvers.search.branch_and_bound import Limits
from fabcn.solvers.search.certificate import (
    Lagrangian,
    Tangents,
    dual_feasible,
    lagrangian,
    quantity_prices,
)
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.task import Task

ROOM = 1e-9  # relative, for rounding
NARROWINGS = 6  # of the powers' limits. Each usually leaves under half of their distance
MOST_SOLVES = 20  # at one node. Its parts go on from there
TIGHT = 0.25  # of the gap: a bound may exceed its value by this much,
ROUGH = 0.5  # or by this share of the value's distance to the cutoff
PROGRESS = 0.5  # new tangents must leave at most this share of a bound's excess over its value


def has_convex_harvester(task: Task) -> bool:
    """Whether its curve is convex over all inputs that a device can get, and a little beyond.

    An input that is rounded up to the end of the convex part would get the slope after it.
    """
    curve = task.physics.energy.curve
    return curve is not None and most_input(task).max() * (1 + ROOM) < curve.convex_up_to


def tightened(
    relaxed: "AlongTangents", limits: Limits, cutoff: float
) -> tuple["AlongTangents | None", int]:
    """Solve it again until its bound is about as low as its value, and count those solves.

    None if that fails, so that the region needs all its envelopes.
    """
    solves, excess_before = 0, math.inf
    while relaxed.answer.outcome is Outcome.OPTIMAL:
        value, excess = relaxed.answer.value, relaxed.bound - relaxed.answer.value
        # A region far above the cutoff, or without one, will be cut anyway.
        is_tight = excess <= max(TIGHT * limits.gap * abs(value), ROUGH * (value - cutoff))
        if is_tight or relaxed.bound <= cutoff or solves == MOST_SOLVES or limits.is_late:
            return relaxed, solves
        if excess < PROGRESS * excess_before:
            relaxed, excess_before = relaxed.again(relaxed.curves), excess
        elif place := relaxed.loosest_place():
            curves = relaxed.curves | {place: whole_range(relaxed.task)[place]}
            relaxed, excess_before = relaxed.again(curves), math.inf
        else:
            break
        solves += 1
    return None, solves


class Maximum(NamedTuple):
    """What the certificate finds at given prices."""

    prices: Array  # (slots, quantities)
    values: Array  # (S,): a bound on what a unit of time in each sub-slot is worth
    power: Array  # (S, N), which about reaches it
    chords: Line  # (S, M), which lie above the curve near those powers


class AlongTangents(Relaxed):
    """A relaxation that counts each sub-slot's own outputs, wherever its region has no curve.

    Its `program` has those harvesters' inputs where the rows count the outputs. So only this class
    can turn it into a bound.

    Args:
        task, backend, ease, pooled: As for `solve_relaxation`.
        region: It must have a guess.
    """

    def __init__(
        self, task: Task, backend: Backend, region: Region, ease: float = 0.0, pooled: bool = False
    ) -> None:
        assert region.guess is not None
        program = relaxation(task, region.cells, region.curves, pooled)
        self.ease, self.pooled = ease, pooled
        self.gain = program.linear.gain[:, : task.problem.devices]
        has_curve = np.zeros((task.slots, task.problem.devices), bool)
        for place in region.curves:
            has_curve[place] = True
        self.has_curve = has_curve[program.slot]  # (S, M)

        self.lines = task.physics.energy.tangent(self.inputs_at(region.guess.nearest(program)))
        self.backend = backend
        answer = self.solve(eased(program, ease) if ease else program)
        super().__init__(task, backend, region, program, answer)

    def solve(self, program: Program) -> Answer:
        return self.backend.solve(along_lines(program, self.lines, where=~self.has_curve))

    def inputs_at(self, power: Array) -> Array:
        """(..., S, M), for powers (..., S, N)."""
        return np.vecdot(self.gain, power[..., None, :])

    def part(self, cells: Cells, curves: Curves) -> Region:
        guess = Guess(self.program.slot, self.program.reflection, self.at_own_prices.power)
        return Region(cells, curves, guess)

    def with_envelopes(self) -> Region:
        """Its region, with a curve for every device in every slot."""
        return Region(self.cells, whole_range(self.task) | self.curves)

    def outputs(self) -> Array:
        """Without a curve, it gains by sharing a slot between a weak and a strong input."""
        harvester, found = self.task.physics.energy.curve, super().outputs()
        assert harvester is not None
        of_sub_slots = harvester(self.inputs_at(self.answer.power))
        _, means = group_means(self.program.slot, self.answer.time, of_sub_slots)
        for place in whole_range(self.task).keys() - self.curves.keys():
            found[place] = means[place]
        return found

    def again(self, curves: Curves) -> "AlongTangents":
        """With these curves, and with tangents at the powers that the certificate finds best."""
        region = self.part(self.cells, curves)
        return AlongTangents(self.task, self.backend, region, self.ease, self.pooled)

    def loosest_place(self) -> Place | None:
        """Where the bound counts the most output that the back end did not see, if anywhere."""
        prices, values, power, chords = self.at_own_prices
        inputs, best = self.inputs_at(power), values.argmax()
        unseen = (self.output_prices(prices) * (chords.at(inputs) - self.lines.at(inputs)))[best]
        return (self.program.slot.item(best), int(unseen.argmax())) if unseen.max() > 0 else None

    # The certificate.

    def sub_slot_values(self, prices: Array, tangents: Tangents) -> Array:
        if tangents is self.tangents and np.array_equal(prices, self.at_own_prices.prices):
            return self.at_own_prices.values
        return self.maximum(prices, tangents).values

    @cached_property
    def at_own_prices(self) -> Maximum:
        """At those of the answer's multipliers."""
        program = self.program.at_ratio(self.answer.value)
        prices = quantity_prices(program, dual_feasible(program, self.answer.multipliers))
        return self.maximum(prices, self.tangents)

    def output_prices(self, prices: Array) -> Array:
        """(S, M). Where there is a curve, the price is that of its input, and so no output's."""
        return prices[self.program.slot, self.program.layout.inputs] * ~self.has_curve

    def maximum(self, prices: Array, tangents: Tangents) -> Maximum:
        program, energy = self.program, self.task.physics.energy
        output_price = self.output_prices(prices)
        no_output = Line(slope=np.zeros(1), intercept=np.zeros(1))
        rest = lagrangian(along_lines(program, no_output, ~self.has_curve), prices, tangents)

        def with_outputs(lines: Line) -> Lagrangian:
            by_power = ((output_price * lines.slope)[..., None, :] @ self.gain)[..., 0, :]
            constant = rest.constant + np.vecdot(output_price, lines.intercept)
            return Lagrangian(constant, rest.power_price + by_power, rest.legacy_price)

        # More power gives a steeper curve, which pays for more power. So the best powers at the
        # lower limits' slopes are lower limits too, and likewise for the upper ones.
        limits = np.array([program.low, program.high])
        for _ in range(NARROWINGS):
            at_limits = with_outputs(energy.tangent(self.inputs_at(limits)))
            limits = at_limits.best_power(program.legacy_rate, *limits)
        chords = energy.chord(*self.inputs_at(limits))
        on_chords = with_outputs(chords)
        power = on_chords.best_power(program.legacy_rate, *limits)
        return Maximum(prices, on_chords.value(program.legacy_rate, power), power, chords)


def along_lines(program: Program, lines: Line, where: Array) -> Program:
    """The program whose harvesters follow these lines from input to output. All are (S, M)."""
    gain, offset = (part.copy() for part in program.linear)
    devices = where.shape[1]
    gain[:, :devices] *= np.where(where, lines.slope, 1)[..., None]
    offset[:, :devices] = np.where(where, lines.intercept, 0)
    return program._replace(linear=Linear(gain, offset))
