"""The usual curves of a harvester. All powers are in W."""

from functools import lru_cache
from typing import Any

import numpy as np

from fabcn.model.arrays import positive_number
from fabcn.model.harvester import Harvester
from fabcn.model.harvester_formulas import SHAPES, Formula, Logistic, Rational, Shape, knots_of

UNLIMITED = 1e9  # W: a table must end somewhere, and no device receives this much


def linear(
    efficiency: float = 0.5, sensitivity: float | None = None, saturation: float | None = None
) -> Harvester:
    """efficiency x (min(u, saturation) - sensitivity), or 0."""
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
    M = positive_number("the logistic harvester's M", M)
    a = positive_number("the logistic harvester's a", a)
    b = positive_number("the logistic harvester's b", b, or_zero=True)
    return _formula(Logistic(M, a, b))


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
    return _formula(Rational(largest_output=(a - b / c) / 1000, half_way=c / 1000))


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
    if isinstance(harvester, Formula):
        low, high = max(low, harvester.sensitivity), min(high, harvester.saturation)
        return _formula(harvester.shape, low, high)
    inputs = np.unique(np.clip([0, *harvester.input_power], low, high))
    outputs = harvester(inputs)
    return Harvester(inputs, outputs - outputs[0])


def gains_energy(harvester: Harvester) -> float:
    """The largest ratio of output to input. No real circuit has one above 1."""
    fed = harvester.input_power > 0  # along a straight piece, the ratio is largest at one end
    return float((harvester.output_power[fed] / harvester.input_power[fed]).max())


def from_data(data: Any) -> Harvester:
    """The harvester of `Harvester.as_data`."""
    if not isinstance(data, dict):
        return Harvester(*data)
    shape = SHAPES[data["formula"]](**data["parameters"])
    return _formula(shape, data["sensitivity"], data["saturation"] or np.inf)


@lru_cache
def _formula(shape: Shape, sensitivity: float = 0.0, saturation: float = np.inf) -> Formula:
    return Formula(shape, sensitivity, saturation, knots_of(shape))
