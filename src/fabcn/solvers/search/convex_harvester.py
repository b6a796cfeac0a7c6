"""A relaxation without envelopes, for a harvester that is convex over all inputs that it can get.

The logistic one usually is. It bends so little that the legacy rates make up for it, and yet its
envelope, a single chord, is loose enough to need a branch for every device in every slot. So the
back end gets tangents to the curve, and the certificate bounds the curve itself. docs/method.md has
the proof. There are S sub-slots, M devices and N subcarriers.
"""

from functools import cached_property
from operator import attrgetter

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.terms import Line, Linear
from fabcn.solvers.cells import Cells
from fabcn.solvers.curves import Curves, most_input
from fabcn.solvers.program import Backend, Outcome, Program, eased
from fabcn.solvers.relaxation import Guess, Region, relaxation
from fabcn.solvers.search.certificate import (
    Lagrangian,
    Tangents,
    dual_feasible,
    lagrangian,
    quantity_prices,
)
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.task import Task

NARROWINGS = 6  # of the powers' limits. Each usually leaves under half of their distance
MOST_SOLVES = 5  # of one region


def has_convex_harvester(task: Task) -> bool:
    curve = task.physics.energy.curve
    return curve is not None and most_input(task).max() < curve.convex_up_to


def solve_along_tangents(
    task: Task, backend: Backend, region: Region, ease: float = 0.0, pooled: bool = False
) -> "AlongTangents":
    """As `solve_relaxation`, for a region with a `guess`."""
    assert region.guess is not None
    program = relaxation(task, region.cells, curves={}, pooled=pooled)
    return AlongTangents(task, backend, region.cells, program, region.guess.nearest(program), ease)


def tightened(tries: list[Relaxed], gap: float, cutoff: float) -> list[Relaxed]:
    """These tries, and more with better tangents, until a bound is about as low as its value.

    Empty if none gets there: the harvester then bends too much, and the region needs envelopes.
    """
    relaxed = min(tries, key=attrgetter("bound"))
    while isinstance(relaxed, AlongTangents) and relaxed.answer.outcome is Outcome.OPTIMAL:
        bound, value = relaxed.bound, relaxed.answer.value
        if bound <= cutoff or bound - value <= max(gap * abs(value) / 4, (value - cutoff) / 2):
            return [each for each in tries if each.answer.outcome is Outcome.OPTIMAL]
        if len(tries) >= MOST_SOLVES:
            break
        relaxed = relaxed.again()
        tries = [*tries, relaxed]
    return []


class AlongTangents(Relaxed):
    """A relaxation in which each sub-slot has its own outputs, solved with tangents to them.

    Its `program` has the harvesters' inputs where the rows count the outputs. So only this class
    can turn it into a bound.
    """

    def __init__(
        self,
        task: Task,
        backend: Backend,
        cells: Cells,
        program: Program,
        power: Array,
        ease: float = 0.0,
    ) -> None:
        """The tangents touch at these powers, (S, N)."""
        self.gain, self.ease = program.linear.gain[:, : task.problem.devices], ease
        along = along_lines(program, task.physics.energy.tangent(self.inputs_at(power)))
        answer = backend.solve(eased(along, ease) if ease else along)
        super().__init__(task, backend, Region(cells, {}), program, answer)

    def inputs_at(self, power: Array) -> Array:
        """(..., S, M), for powers (..., S, N)."""
        return np.vecdot(self.gain, power[..., None, :])

    def again(self) -> "AlongTangents":
        """With tangents at the powers that the certificate has found best."""
        power = self.at_own_prices[2]
        return AlongTangents(self.task, self.backend, self.cells, self.program, power, self.ease)

    def part(self, cells: Cells, curves: Curves) -> Region:
        program = self.program
        return Region(cells, {}, Guess(program.slot, program.reflection, self.at_own_prices[2]))

    def sub_slot_values(self, prices: Array, tangents: Tangents) -> Array:
        own_prices, values, _ = self.at_own_prices
        if tangents is self.tangents and np.array_equal(prices, own_prices):
            return values
        return self.maximum(prices, tangents)[0]

    @cached_property
    def at_own_prices(self) -> tuple[Array, Array, Array]:
        """The prices of the answer's multipliers, and the `maximum` at them."""
        program = self.program.at_ratio(self.answer.value)
        prices = quantity_prices(program, dual_feasible(program, self.answer.multipliers))
        return prices, *self.maximum(prices, self.tangents)

    def maximum(self, prices: Array, tangents: Tangents) -> tuple[Array, Array]:
        """A bound on each sub-slot's value, (S,), and the powers that about reach it, (S, N)."""
        program, energy = self.program, self.task.physics.energy
        output_price = prices[program.slot, program.layout.inputs]
        without_outputs = prices.copy()
        without_outputs[:, program.layout.inputs] = 0
        rest = lagrangian(program, without_outputs, tangents)

        def with_outputs(line: Line) -> Lagrangian:
            by_power = ((output_price * line.slope)[..., None, :] @ self.gain)[..., 0, :]
            constant = rest.constant + np.vecdot(output_price, line.intercept)
            return Lagrangian(constant, rest.power_price + by_power, rest.legacy_price)

        # More power gives a steeper curve, which pays for more power. So the best powers at the
        # lower limits' slopes are lower limits too, and likewise for the upper ones.
        limits = np.array([program.low, program.high])
        for _ in range(NARROWINGS):
            at_limits = with_outputs(energy.tangent(self.inputs_at(limits)))
            limits = at_limits.best_power(program.legacy_rate, *limits)
        on_chords = with_outputs(energy.chord(*self.inputs_at(limits)))
        power = on_chords.best_power(program.legacy_rate, *limits)
        return on_chords.value(program.legacy_rate, power), power


def along_lines(program: Program, lines: Line) -> Program:
    """The program whose harvesters follow these lines, (S, M), from input to output."""
    gain, offset = (part.copy() for part in program.linear)
    devices = lines.slope.shape[1]
    gain[:, :devices] *= lines.slope[..., None]
    offset[:, :devices] = lines.intercept
    return program._replace(linear=Linear(gain, offset))
