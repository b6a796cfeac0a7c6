"""The usual formulas for a harvester, each as a table of few points. All powers are in W.

At every input, a table differs from its formula by at most `RELATIVE_ERROR` of the output, or by
`EFFICIENCY_ERROR` of the input where that is more. More points would slow the search down.
"""

from functools import lru_cache

import numpy as np

from fabcn.model.arrays import Array, positive_number
from fabcn.model.harvester import Harvester

RELATIVE_ERROR = 0.005
EFFICIENCY_ERROR = 1e-5  # matters only where the efficiency is below 0.2%
UNLIMITED = 1e9  # W: a table must end somewhere, and no device receives this much
SAMPLES = 4000  # of a formula, from which the points are chosen


def linear(
    efficiency: float = 0.5, sensitivity: float | None = None, saturation: float | None = None
) -> Harvester:
    """efficiency x (min(u, saturation) - sensitivity), or 0. This table is exact."""
    efficiency = positive_number("the harvester's efficiency", efficiency, or_zero=True)
    if efficiency > 1:
        raise ValueError(f"the harvester's efficiency must be at most 1, not {efficiency:g}")
    line = Harvester(np.array([0, UNLIMITED]), np.array([0, efficiency * UNLIMITED]))
    return limited(line, sensitivity, saturation)


def logistic(M: float = 0.024, a: float = 150.0, b: float = 0.014) -> Harvester:
    """The curve of Boshkovska, Ng, Zlatanov and Schober (2015).

    It is (M / (1 + exp(-a (u - b))) - M w) / (1 - w), with w = 1 / (1 + exp(a b)).
    M is the largest output in W, a the steepness in 1/W, and b the input at the turn in W.
    """
    return _logistic(
        positive_number("the logistic harvester's M", M),
        positive_number("the logistic harvester's a", a),
        positive_number("the logistic harvester's b", b, or_zero=True),
    )


def rational(a: float = 2.463, b: float = 1.635, c: float = 0.826) -> Harvester:
    """The curve of Chen, Zhao and Alouini (2017): (a u + b) / (u + c) - b / c.

    As published, a, b and c are for an input and an output in mW.
    """
    a = positive_number("the rational harvester's a", a)
    b = positive_number("the rational harvester's b", b, or_zero=True)
    c = positive_number("the rational harvester's c", c)
    if a <= b / c:
        raise ValueError(
            f"the rational harvester puts out nothing unless a is above b / c, "
            f"but a is {a:g} and b / c is {b / c:g}"
        )
    return _rational(largest_output=(a - b / c) / 1000, half_way=c / 1000)


def limited(
    harvester: Harvester, sensitivity: float | None = None, saturation: float | None = None
) -> Harvester:
    """Phi(min(u, saturation)) - Phi(sensitivity), or 0: what `linear` does, for any curve Phi."""
    low, high = 0.0, np.inf
    if sensitivity is not None:
        low = positive_number("the harvester's sensitivity", sensitivity, or_zero=True)
    if saturation is not None and saturation != np.inf:
        high = positive_number("the harvester's saturation", saturation)
    if high <= low:
        raise ValueError(
            f"the harvester's saturation ({high:g} W) must be above its sensitivity ({low:g} W)"
        )
    if low >= (last := harvester.input_power[-1]):
        raise ValueError(
            f"the harvester's sensitivity ({low:g} W) must be below the input at which its curve "
            f"ends ({last:g} W)"
        )
    inputs = np.unique(np.clip([0, *harvester.input_power], low, high))
    outputs = harvester(inputs)
    return Harvester(inputs, outputs - outputs[0])


def gains_energy(harvester: Harvester) -> float:
    """The largest ratio of output to input. No real circuit has one above 1."""
    fed = harvester.input_power > 0  # along a straight piece, the ratio is largest at one end
    return float((harvester.output_power[fed] / harvester.input_power[fed]).max())


@lru_cache
def _logistic(M: float, a: float, b: float) -> Harvester:
    turn = b + np.linspace(-40, 7, SAMPLES) / a  # at its end, the output is within 0.2% of M
    inputs = np.union1d(np.geomspace(1e-4 / a, turn[-2], SAMPLES), turn[turn > 0])
    # The same formula, in a form that neither overflows nor cancels.
    sigmoid = np.exp(-np.logaddexp(0, a * (b - inputs)))
    return _tabulated(inputs, -M * np.expm1(-a * inputs) * sigmoid)


@lru_cache
def _rational(largest_output: float, half_way: float) -> Harvester:
    inputs = half_way * np.geomspace(1e-4, 1 / RELATIVE_ERROR, SAMPLES)
    return _tabulated(inputs, largest_output * inputs / (inputs + half_way))


def _tabulated(inputs: Array, outputs: Array) -> Harvester:
    """Join samples of a curve by straight pieces, each as long as the stated error allows."""
    inputs, outputs = np.append(0, inputs), np.append(0, outputs)
    allowed = np.maximum(RELATIVE_ERROR * outputs, EFFICIENCY_ERROR * inputs)
    allowed *= 0.97  # the rest is for what the curve does between its samples
    chosen = [0]
    while (start := chosen[-1]) < len(inputs) - 1:
        ahead = slice(start + 1, None)
        run, rise = inputs[ahead] - inputs[start], outputs[ahead] - outputs[start]
        # A piece may end at a sample if its slope suits every sample on the way.
        least_slope = np.maximum.accumulate((rise - allowed[ahead]) / run)
        most_slope = np.minimum.accumulate((rise + allowed[ahead]) / run)
        fits = (least_slope <= rise / run) & (rise / run <= most_slope)
        chosen.append(start + 1 + int(np.flatnonzero(fits)[-1]))
    return Harvester(inputs[chosen], outputs[chosen])
