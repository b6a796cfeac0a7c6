"""The sets of reflection coefficients that the branch and bound searches."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array, starts

SLIVER = 1e-9  # of a cell's width: a border this near its end differs from it only by rounding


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

    def hull(self) -> "Cells":
        """For each device, the least interval that holds its cells."""
        first = starts(self.device)
        return Cells.box(self.low[first], np.maximum.reduceat(self.high, first))

    def select(self, chosen: Array) -> "Cells":
        return Cells(self.device[chosen], self.low[chosen], self.high[chosen])

    def cut(self, borders: Mapping[int, Iterable[float]]) -> "Cells":
        """Cut each device's cells at those of its borders that lie well inside one."""
        parts = []
        for device, low, high in self.listed():
            least, most = low + SLIVER * (high - low), high - SLIVER * (high - low)
            inside = sorted({at for at in borders.get(device, ()) if least < at < most})
            parts += [(device, *ends) for ends in pairwise([low, *inside, high])]
        return Cells(*map(np.array, zip(*parts)))

    def on(self, levels: Array | None) -> "Cells":
        """With the ends moved in to the nearest levels, and without the cells that hold none."""
        if levels is None:
            return self
        first, last = levels.searchsorted(self.low), levels.searchsorted(self.high, "right") - 1
        device, first, last = np.unique(
            np.array([self.device, first, last])[:, first <= last], axis=1
        )
        return Cells(device, levels[first], levels[last])

    def divide(self, device: int, border: float) -> list["Cells"]:
        """The sets that keep only this device's cells below, and only those above, the border."""
        own, below = self.device == device, self.high <= border
        return [self.select(~own | side) for side in (below, ~below) if (own & side).any()]


def apex(low: float, high: float) -> tuple[float, float]:
    """The point (a, ln b) where the tangents to the logarithm at `low` and at `high` meet."""
    spread = (high - low) / low
    at = high * math.log1p(spread) / spread
    return at, low * math.exp(at / low - 1)
