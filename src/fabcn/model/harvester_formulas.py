"""Harvesters that are formulas, with the tables that enclose them for the solver.

Each formula is convex up to its `turn`, and concave after it. So between two of its points, the
knots, it lies between the chord and the two tangents. All powers are in W.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fabcn.model.arrays import Array
from fabcn.model.harvester import Harvester

# The first knots keep each chord within this share of the output, or that share of the input.
RELATIVE_ERROR, EFFICIENCY_ERROR = 0.005, 1e-5
SAMPLES = 4000  # of a formula, from which those knots are chosen
FINER = 24  # new knots around an input


class Logistic(NamedTuple):
    """Written so that nothing overflows or cancels."""

    M: float
    a: float
    b: float

    @property
    def turn(self) -> float:
        return self.b

    def sigmoid(self, above_turn: Any) -> Array:
        return np.exp(-np.logaddexp(0, -self.a * above_turn))

    def output(self, u: Any) -> Array:
        return -self.M * np.expm1(-self.a * u) * self.sigmoid(u - self.b)

    def slope(self, u: Array) -> Array:
        bell = self.sigmoid(u - self.b) * self.sigmoid(self.b - u)
        return self.M * self.a * bell / self.sigmoid(self.b)

    def input(self, output: Array) -> Array:
        share = output / self.M
        return (np.logaddexp(0, self.a * self.b + np.log(share)) - np.log1p(-share)) / self.a

    def samples(self) -> Array:
        near = self.b + np.linspace(-40, 7, SAMPLES) / self.a  # the last is within 0.2% of M
        return np.union1d(np.geomspace(1e-4 / self.a, near[-2], SAMPLES), near[near > 0])


class Rational(NamedTuple):
    largest_output: float
    half_way: float  # the input that gives half of it

    @property
    def turn(self) -> float:
        return 0.0

    def output(self, u: Any) -> Array:
        return self.largest_output * u / (u + self.half_way)

    def slope(self, u: Array) -> Array:
        return self.largest_output * self.half_way / (u + self.half_way) ** 2

    def input(self, output: Array) -> Array:
        return self.half_way * output / (self.largest_output - output)

    def samples(self) -> Array:
        return self.half_way * np.geomspace(1e-4, 1 / RELATIVE_ERROR, SAMPLES)


Shape = Logistic | Rational
SHAPES = {"logistic": Logistic, "rational": Rational}


class Formula(Harvester):
    """shape(min(u, saturation)) - shape(sensitivity), or 0. Its points are the knots."""

    shape: Shape
    sensitivity: float
    saturation: float

    def __init__(self, shape: Shape, sensitivity: float, saturation: float, knots: Array) -> None:
        vars(self).update(shape=shape, sensitivity=sensitivity, saturation=saturation)
        knots = np.unique(np.clip([0, shape.turn, *knots], sensitivity, saturation))
        super().__init__(knots, np.maximum.accumulate(self(knots)))

    def __call__(self, input_power: ArrayLike) -> Array:
        within = np.clip(np.asarray(input_power, float), self.sensitivity, self.saturation)
        return self.shape.output(within) - self.shape.output(self.sensitivity)

    def least_input(self, output: Array) -> Array:
        wanted = np.clip(output, 0, self.most_output) + self.shape.output(self.sensitivity)
        with np.errstate(all="ignore"):  # the most output may take an infinite input
            return np.where(output > 0, np.fmin(self.shape.input(wanted), self.saturation), 0)

    def slope(self, input_power: Array) -> Array:
        is_rising = (self.sensitivity <= input_power) & (input_power < self.saturation)
        return self.shape.slope(input_power) * is_rising

    @property
    def convex_up_to(self) -> float:
        return min(max(self.shape.turn, self.sensitivity), self.saturation)

    @property
    def most_output(self) -> float:
        return float(self(1e100))

    @cached_property
    def above(self) -> Harvester:
        inputs, outputs = self._with_tangents(concave=True)
        # Past the last knot, follow its tangent up to the most output.
        rest = self.most_output - outputs[-1]
        end = inputs[-1] + rest / max(self.shape.slope(inputs[-1]), 1e-100)
        if end > inputs[-1]:
            inputs, outputs = np.append(inputs, end), np.append(outputs, self.most_output)
        return Harvester(inputs, outputs)

    @cached_property
    def below(self) -> Harvester:
        return Harvester(*self._with_tangents(concave=False))

    def _with_tangents(self, concave: bool) -> tuple[Array, Array]:
        """The knots, and where the tangents of neighbours meet in the concave or convex part."""
        knots, values = self.input_power, self.output_power
        start = np.flatnonzero((knots[:-1] >= self.shape.turn) == concave)
        start = start[knots[start] >= self.sensitivity]
        width, rise = np.diff(knots)[start], np.diff(values)[start]
        first, last = self.shape.slope(knots[start]), self.shape.slope(knots[start + 1])
        with np.errstate(all="ignore"):  # on a straight stretch, any place will do
            along = np.nan_to_num((rise - last * width) / (first - last))
        along = along.clip(1e-9 * width, (1 - 1e-9) * width)
        tangents = first * along, rise - last * (width - along)
        gained = (np.maximum if concave else np.minimum)(*tangents)
        corners = np.clip(values[start] + gained, values[start], values[start + 1])
        inputs = np.insert(knots, start + 1, knots[start] + along)
        distinct = np.diff(inputs, prepend=-1) > 0
        return inputs[distinct], np.insert(values, start + 1, corners)[distinct]

    def finer(self, near: float) -> Harvester:
        knots = np.append(self.input_power, 2 * max(near, self.input_power[-1]))
        place = int(knots.searchsorted(near))
        low, high = knots[max(place - 2, 0)], knots[min(place + 1, len(knots) - 1)]
        if high - low < 1e-6 * high:
            return self
        added = np.linspace(low, high, FINER + 1)
        return Formula(self.shape, self.sensitivity, self.saturation, np.append(knots[:-1], added))

    def as_data(self) -> Any:
        return {
            "formula": type(self.shape).__name__.lower(),
            "parameters": self.shape._asdict(),
            "sensitivity": self.sensitivity,
            "saturation": self.saturation if self.saturation < np.inf else None,
        }


def knots_of(shape: Shape) -> Array:
    """Few points of the curve: each chord is as long as the stated error allows."""
    inputs = np.append(0, shape.samples())
    outputs = shape.output(inputs)
    allowed = np.maximum(RELATIVE_ERROR * outputs, EFFICIENCY_ERROR * inputs)
    allowed *= 0.97  # the rest is for what the curve does between its samples
    chosen = [0]
    while (start := chosen[-1]) < len(inputs) - 1:
        ahead = slice(start + 1, None)
        run, rise = inputs[ahead] - inputs[start], outputs[ahead] - outputs[start]
        # A chord may end at a sample if its slope suits every sample on the way.
        least_slope = np.maximum.accumulate((rise - allowed[ahead]) / run)
        most_slope = np.minimum.accumulate((rise + allowed[ahead]) / run)
        fits = (least_slope <= rise / run) & (rise / run <= most_slope)
        chosen.append(start + 1 + int(np.flatnonzero(fits)[-1]))
    return inputs[chosen]
