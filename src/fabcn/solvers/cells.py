"""The sets of reflection coefficients that the branch and bound searches."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array


class Cells(NamedTuple):
    """Intervals of reflection coefficients, at least one per device, sorted by device and size."""

    device: Array
    low: Array
    high: Array

    @classmethod
    def box(cls, low: Array, high: Array) -> "Cells":
        """One interval for each device."""
        return cls(np.arange(len(low)), low, high)

    def listed(self) -> list[tuple[int, float, float]]:
        return list(zip(self.device.tolist(), self.low.tolist(), self.high.tolist()))

    def select(self, chosen: Array) -> "Cells":
        return Cells(self.device[chosen], self.low[chosen], self.high[chosen])

    def cut(self, borders: Mapping[int, Iterable[float]]) -> "Cells":
        """Cut each device's cells at those of its borders that lie inside one."""
        parts = []
        for device, low, high in self.listed():
            inside = sorted({border for border in borders.get(device, ()) if low < border < high})
            parts += [(device, *ends) for ends in pairwise([low, *inside, high])]
        return Cells(*map(np.array, zip(*parts)))

    def divide(self, device: int, border: float) -> list["Cells"]:
        """The sets that keep only this device's cells below, and only those above, the border."""
        own, below = self.device == device, self.high <= border
        return [self.select(~own | side) for side in (below, ~below) if (own & side).any()]


def specht_ratio(low: float, high: float) -> float:
    """The most by which a weighted arithmetic mean of two numbers exceeds their geometric mean."""
    spread = (high - low) / low
    logarithmic_mean = spread / math.log1p(spread)
    return logarithmic_mean * math.exp(1 / logarithmic_mean - 1)
