"""The kinds of term that the model is made of. `physics.py` says which terms there are.

A term says what one unit of time in each of S slots gives, as a function of that slot's powers p
on the N subcarriers. Each class has the formulas of one kind: its value, its slope, its tangent,
and its curvature in the reflection coefficient alpha. No other part of the solver repeats them,
except the two back ends.

A term's coefficients may depend on alpha, and are then written with `ALPHA`. Call `at` to give
alpha its values before you ask for a number:

    >>> sinr = Sinr(signal=np.array([[6.0, 2.0]]), interference=ALPHA * np.array([[4.0, 0.0]]))
    >>> sinr.at(np.array([0.5])).value(power=np.array([[1.0, 1.0]]))
    array([[2., 2.]])

In the shapes below, `...` is an optional leading axis of realisations. Rates are in nats.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import SMALL, Array
from fabcn.model.harvester import Harvester

Coefficient = Any  # a number, an array, or an `Affine`
SMALLEST = math.ulp(0.0)  # the least positive float
MOST_NATS = 200  # far above any real rate, and low enough that its exponential is finite


@dataclass(slots=True)
class Affine:
    """constant + alpha x slope. It adds to, and multiplies with, numbers and arrays."""

    constant: Any
    slope: Any
    __array_ufunc__ = None  # so that `array * ALPHA` comes here, and is no array of objects

    def at(self, reflection: Array) -> Array:
        return self.constant + reflection * self.slope

    def map(self, function: Callable[[Array], Array]) -> "Affine":
        """Index or reshape both parts alike. A part that is a plain number stays as it is."""
        constant, slope = self.constant, self.slope
        return Affine(
            function(constant) if isinstance(constant, np.ndarray) else constant,
            function(slope) if isinstance(slope, np.ndarray) else slope,
        )

    @property
    def is_proportional(self) -> bool:
        return isinstance(self.constant, float) and self.constant == 0

    def __add__(self, other: Coefficient) -> "Affine":
        if isinstance(other, Affine):
            return Affine(self.constant + other.constant, self.slope + other.slope)
        return Affine(self.constant + other, self.slope)

    def __mul__(self, factor: Array | float) -> "Affine":
        if isinstance(factor, Affine):
            raise TypeError("a term's coefficients must be affine in ALPHA, and this is a square")
        if self is ALPHA:  # which needs no copy of a large array
            return Affine(0.0, factor)
        return Affine(0.0 if self.is_proportional else self.constant * factor, self.slope * factor)

    def __truediv__(self, divisor: Array | float) -> "Affine":
        return self * (1 / divisor)

    def __neg__(self) -> "Affine":
        return self * -1.0

    def __sub__(self, other: Coefficient) -> "Affine":
        return self + -other

    def __rsub__(self, other: Coefficient) -> "Affine":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


ALPHA = Affine(constant=0.0, slope=1.0)  # the reflection coefficient of a slot's device


def as_affine(coefficient: Coefficient) -> Affine:
    return coefficient if isinstance(coefficient, Affine) else Affine(coefficient, 0.0)


class Curvature(Enum):
    """How a term bends as a function of alpha, at any fixed powers."""

    AFFINE = "affine"
    CONVEX = "convex"
    CONCAVE = "concave"
    UNKNOWN = "of unknown curvature"


class Line(NamedTuple):
    """slope x + intercept."""

    slope: Array
    intercept: Array

    def at(self, x: Array) -> Array:
        return self.slope * x + self.intercept


def interference_line(nu: Array) -> Line:
    """The line in C with the slope -nu that touches -ln(1 + C), and is nowhere above it.

    That is what an interference C takes from a rate. They touch where nu = 1 / (1 + C).
    """
    return Line(-nu, intercept=1 + np.log(nu) - nu)


class Sinr(NamedTuple):
    """h p / (1 + b p) on each subcarrier, the ratio from which both rates are made.

    It is concave in p, as long as h and b are not negative.

    Attributes:
        signal: h, the wanted power over the noise for one unit of p, (..., S, N).
        interference: b, the unwanted power likewise. Any shape that broadcasts to that will do.
    """

    signal: Coefficient
    interference: Coefficient

    def at(self, reflection: Array, slot: Array | None = None) -> "Sinr":
        """The term at these reflection coefficients, (..., S).

        With `slot`, (S,), line s of the result comes from the slot `slot[s]`. So a slot may be
        split into several lines, each with a coefficient of its own.
        """
        alpha = reflection[..., None]
        return Sinr(_at(self.signal, alpha, slot, -2), _at(self.interference, alpha, slot, -2))

    def per(self, unit: float) -> "Sinr":
        """The term for powers that are counted in this unit."""
        return Sinr(self.signal * unit, self.interference * unit)

    def noise_share(self, power: Array) -> Array:
        """1 / (1 + b p): the share that the noise has in noise and interference, (..., S, N)."""
        return 1 / (1.0 + self.interference * power)

    def effective_power(self, power: Array) -> Array:
        """p / (1 + b p): the power that would give this SINR without interference."""
        return power / (1.0 + self.interference * power) if self.has_interference else power

    def value(self, power: Array) -> Array:
        """(..., S, N), for powers of that shape."""
        return self.signal * power / (1.0 + self.interference * power)

    def slope(self, power: Array) -> Array:
        """The derivative by p, (..., S, N)."""
        return self.signal * self.noise_share(power) ** 2

    def tangent(self, power: Array) -> Line:
        """The line in p that touches the term at these powers, and is nowhere below it."""
        slope = self.slope(power)
        return Line(slope, intercept=slope * self.interference * power**2)

    @property
    def has_interference(self) -> bool:
        """Whether b is anywhere above 0, once alpha is given."""
        return bool(np.count_nonzero(self.interference))

    @property
    def is_concave_in_power(self) -> bool:
        """Whether h and b are not negative, for any alpha from 0 to 1."""
        return all(_least(coefficient) >= 0 for coefficient in self)


class LogOfSum(NamedTuple):
    """min(ln(1 + sum_k sinr_k), cap): the rate of a symbol that is combined over all subcarriers.

    The back ends know only the logarithm. A relaxation adds the cap as a curve.
    """

    sinr: Sinr
    cap: float = math.inf

    def at(self, reflection: Array, slot: Array | None = None) -> "LogOfSum":
        """The term at these reflection coefficients, as in `Sinr.at`."""
        return LogOfSum(self.sinr.at(reflection, slot), self.cap)

    def without_interference(self) -> "LogOfSum":
        """The term with b = 0, which is nowhere below this one."""
        return self._replace(sinr=self.sinr._replace(interference=0.0))

    def snr(self, power: Array) -> Array:
        """The sum inside the logarithm, (..., S), for powers (..., S, N)."""
        return np.vecdot(self.sinr.signal, self.sinr.effective_power(power))

    def log(self, snr: Array) -> Array:
        """ln(1 + snr), without the cap."""
        return np.log1p(snr)

    def value(self, power: Array) -> Array:
        """(..., S), for powers (..., S, N)."""
        return np.minimum(self.log(self.snr(power)), self.cap)

    def log_tangent(self, snr: Array) -> Line:
        """The line that touches ln(1 + z) at z = snr, and is nowhere below it."""
        slope = 1 / (1.0 + snr)
        return Line(slope, intercept=self.log(snr) - slope * snr)

    def tangent(self, snr: Array, power: Array) -> Line:
        """A plane in the powers that is nowhere below the term.

        Args:
            snr: Where it touches the logarithm, (..., S). Any values from 0 up will do.
            power: Where it touches each SINR, (..., S, N). Likewise.

        Returns:
            The slopes, (..., S, N), and the intercepts, (..., S).
        """
        outer = self.log_tangent(snr)
        if not self.sinr.has_interference:  # each SINR is its own tangent
            return Line(outer.slope[..., None] * self.sinr.signal, outer.intercept)
        inner = self.sinr.tangent(power)
        return Line(
            slope=outer.slope[..., None] * inner.slope,
            intercept=outer.intercept + outer.slope * inner.intercept.sum(axis=-1),
        )

    def flatter(self, snr: Array, factor: Array | float) -> Array:
        """The SNR at which the logarithm's slope is lower by this factor than at `snr`, or 0."""
        return np.maximum((1 + snr) * factor - 1, 0)

    def reflection_for(self, rate: Array, full_snr: Array) -> Array:
        """The alpha at which `log` is this rate, for the SNR alpha x `full_snr`. It may pass 1."""
        return np.expm1(np.minimum(rate, MOST_NATS)) / np.maximum(full_snr, SMALL)

    @property
    def snr_is_proportional(self) -> bool:
        """Whether the SNR is alpha times a number.

        Its logarithm is then concave in alpha, but convex in ln alpha.
        """
        signal, interference = self.sinr
        return as_affine(signal).is_proportional and not _depends_on_reflection(interference)


class SumOfLogs(NamedTuple):
    """sum_k ln(1 + sinr_k) over each user's subcarriers: the rates of J OFDM links.

    Attributes:
        sinr: On each subcarrier, at the user that it serves.
        serves: 1 where a subcarrier serves a user, and 0 elsewhere, (J, N).
    """

    sinr: Sinr
    serves: Array

    def at(self, reflection: Array, slot: Array | None = None) -> "SumOfLogs":
        """The term at these reflection coefficients, as in `Sinr.at`."""
        return SumOfLogs(self.sinr.at(reflection, slot), self.serves)

    def without_interference(self) -> "SumOfLogs":
        """The term with b = 0, which is nowhere below this one."""
        return self._replace(sinr=self.sinr._replace(interference=0.0))

    def on_subcarriers(self, power: Array) -> Array:
        """ln(1 + sinr_k), (..., S, N), for powers of that shape."""
        return np.log1p(self.sinr.value(power))

    def value(self, power: Array) -> Array:
        """(..., S, J), for powers (..., S, N)."""
        return self._by_user(self.on_subcarriers(power))

    def slope(self, power: Array) -> Array:
        """The derivative of each subcarrier's logarithm by its power, (..., S, N)."""
        h, b = self.sinr
        return h / ((1 + b * power) * (1 + (h + b) * power))

    def best_power(self, weight: Array, price: Array) -> Array:
        """The p in [0, 1] that maximises  weight ln(1 + sinr) + price p  on each subcarrier.

        Both arguments and the result are (..., S, N). No weight may be negative.
        """
        h, b = self.sinr
        cost = np.maximum(-price, 0.0)
        # The derivative falls with p. Setting it to zero gives A p^2 + B p = C, with
        # A = cost b (h + b), B = cost (h + 2 b), and C as below.
        C = np.maximum(weight * h + price, 0.0)
        B = cost * (h + 2 * b)
        # The root of B^2 + 4 A C is taken in two factors, as the square of a cost may underflow.
        root = np.sqrt(cost) * np.sqrt(B * (h + 2 * b) + 4 * b * (h + b) * C)
        # The solution 2 C / (B + root) also holds for A = 0. The maximum keeps it at most 1.
        return 2 * C / np.maximum(B + root, 2 * C + SMALLEST)

    def interference_tangent(self, power: Array) -> Line:
        """The line in p that touches -ln(1 + b p) at these powers, (..., S, N). It lies below."""
        heard = self.sinr.interference * power
        slope = -self.sinr.interference / (1.0 + heard)
        return Line(slope, intercept=-np.log1p(heard) - slope * power)

    def lower_bound(self, tangent: Line, where: Any = True) -> tuple["SumOfLogs", "Linear"]:
        """The paper's bound (22): two terms whose sum is nowhere above this one.

        Each logarithm is ln(1 + (h + b) p) - ln(1 + b p). The second part is convex in p, so it
        lies above its tangent, which takes its place.

        Args:
            tangent: An `interference_tangent`. The bound is exact where that touches.
            where: The subcarriers to treat so, (..., S, N). The others stay as they are.
        """
        h, b = self.sinr
        moved = b * where
        lines = Linear(
            gain=(tangent.slope * where)[..., None, :] * self.serves,
            offset=self._by_user(tangent.intercept * where),
        )
        return SumOfLogs(Sinr(h + moved, b - moved), self.serves), lines

    def slope_in_reflection(self, reflection: Array, power: Array) -> Array:
        """The derivative by alpha, (..., S, J). Call it on the term as it was before `at`."""
        h, b = self.sinr.at(reflection)
        h_slope, b_slope = (as_affine(coefficient).slope for coefficient in self.sinr)
        noise, received = 1 + b * power, 1 + (h + b) * power
        return self._by_user(power * (h_slope * noise - b_slope * h * power) / (noise * received))

    @property
    def curvature(self) -> Curvature:
        """In alpha. A logarithm is concave in h, and convex in b."""
        in_signal, in_interference = map(_depends_on_reflection, self.sinr)
        if in_signal and in_interference:
            return Curvature.UNKNOWN
        if in_signal:
            return Curvature.CONCAVE
        return Curvature.CONVEX if in_interference else Curvature.AFFINE

    @property
    def falls_with_reflection(self) -> bool:
        """Whether a larger alpha never raises the term."""
        signal, interference = map(as_affine, self.sinr)
        return _least(-signal.slope) >= 0 and _least(interference.slope) >= 0

    def _by_user(self, values: Array) -> Array:
        """Sum over each user's subcarriers. Unlike `@`, this rounds alike in any block."""
        return np.vecdot(values[..., None, :], self.serves)


class Linear(NamedTuple):
    """sum_k gain_k p_k + offset, for each of Q quantities. It is its own tangent.

    Attributes:
        gain: (..., S, Q, N).
        offset: (..., S, Q).
    """

    gain: Coefficient
    offset: Coefficient

    def at(self, reflection: Array, slot: Array | None = None) -> "Linear":
        """The term at these reflection coefficients, as in `Sinr.at`."""
        alpha = reflection[..., None]
        return Linear(_at(self.gain, alpha[..., None], slot, -3), _at(self.offset, alpha, slot, -2))

    def value(self, power: Array) -> Array:
        """(..., S, Q), for powers (..., S, N)."""
        return np.vecdot(self.gain, power[..., None, :]) + self.offset

    def weighted(self, weights: Array) -> Line:
        """The sum of the quantities, each times its weight, (..., S, Q).

        Returns:
            Its slopes in the powers, (..., S, N), and its intercepts, (..., S).
        """
        slope = (weights[..., None, :] @ self.gain)[..., 0, :]
        return Line(slope, intercept=np.vecdot(weights, self.offset))


class Harvest(NamedTuple):
    """factor x curve(input) for each of M devices, where  input = absorbed x sum_k gain_k p_k.

    Attributes:
        gain: The share of each subcarrier's power that reaches a device, (..., S or 1, M, N).
        absorbed: The share of that which goes to its harvester, (S, M).
        curve: From the harvester's input to its output. None stands for output = input.
        factor: (M,).
    """

    gain: Array
    absorbed: Coefficient
    curve: Harvester | None
    factor: Array

    def at(self, reflection: Array) -> "Harvest":
        """The term at these reflection coefficients, (..., S)."""
        absorbed = _at(self.absorbed, reflection[..., None], None, -2)
        return Harvest(self.gain, absorbed, self.curve, self.factor)

    def received(self, power: Array) -> Array:
        """What reaches each device in each slot, (..., S, M), for powers (..., S, N)."""
        return np.vecdot(self.gain, power[..., None, :])

    def input(self, power: Array) -> Array:
        """(..., S, M), for powers (..., S, N)."""
        return self.received(power) * self.absorbed

    def of_input(self, input: Array) -> Array:
        """The term's value at these inputs, (..., M)."""
        return self.factor * (input if self.curve is None else self.curve(input))

    def value(self, power: Array) -> Array:
        """(..., S, M), for powers (..., S, N)."""
        return self.of_input(self.input(power))

    def tangent(self, input: Array) -> Line:
        """The line in the input that touches the term there. There must be a curve."""
        assert self.curve is not None
        slope = self.factor * self.curve.slope(input)
        return Line(slope, intercept=self.of_input(input) - slope * input)

    def chord(self, low: Array, high: Array) -> Line:
        """The line that meets the term at both of these inputs, (..., M)."""
        at_low, at_high = self.of_input(low), self.of_input(high)
        width = np.where(high > low, high - low, np.inf)  # so that one point gives a flat line
        slope = (at_high - at_low) / width
        return Line(slope, intercept=at_low - slope * low)

    def linear_part(self, unit: float) -> Affine:
        """The gains of a `Linear` term, (..., S, M, N), for powers that are counted in `unit`.

        That term is the input if there is a curve, and otherwise the whole value.
        """
        gain = (unit * self.factor[:, None] if self.curve is None else unit) * self.gain
        return as_affine(self.absorbed).map(lambda share: share[..., None]) * gain

    @property
    def falls_with_reflection(self) -> bool:
        """Whether a larger alpha never raises the term. Its input is always affine in alpha."""
        return _least(-as_affine(self.absorbed).slope) >= 0


def _at(coefficient: Coefficient, alpha: Array, slot: Array | None, axis: int) -> Array:
    """The coefficient's value in these slots, which lie along `axis`."""
    if not isinstance(coefficient, Affine):
        return _in_slots(coefficient, slot, axis)
    value = alpha * _in_slots(coefficient.slope, slot, axis)
    if coefficient.is_proportional:
        return value
    return value + _in_slots(coefficient.constant, slot, axis)


def _in_slots(values: Any, slot: Array | None, axis: int) -> Any:
    """A single line stands for all slots, and so does anything without that axis."""
    if slot is None or not isinstance(values, np.ndarray) or values.ndim < -axis:
        return values
    return values.take(slot, axis, mode="clip")


def _depends_on_reflection(coefficient: Coefficient) -> bool:
    return isinstance(coefficient, Affine) and bool(np.count_nonzero(coefficient.slope))


def _least(coefficient: Coefficient) -> float:
    """The least entry, over all alpha from 0 to 1."""
    if isinstance(coefficient, Affine):
        at_0, at_1 = coefficient.constant, coefficient.constant + coefficient.slope
        return min(_least(at_0), _least(at_1))
    return float(coefficient.min() if isinstance(coefficient, np.ndarray) else coefficient)
