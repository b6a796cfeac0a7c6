"""The sets of reflection coefficients that the branch and bound searches."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.schedule import Schedule
from fabcn.solvers.program import group_starts

SLIVER = 1e-9  # of a cell's width: a border this near its end differs from it only by rounding


class Cells(NamedTuple):
    """Intervals of reflection coefficients, sorted by their slot and then by their ends.

    Each slot has at least one. Where nobody reflects, that one is [0, 0].
    """

    slot: Array  # (cells,), and so are the others
    low: Array
    high: Array

    @classmethod
    def box(cls, low: Array, high: Array) -> "Cells":
        """One interval for each slot, from ends of shape (S,)."""
        return cls(np.arange(len(low)), low, high)

    def listed(self) -> list[tuple[int, float, float]]:
        """Each cell as (slot, low, high)."""
        return list(zip(self.slot.tolist(), self.low.tolist(), self.high.tolist()))

    def covers(self, slots: int) -> bool:
        """Whether each of this many slots has a cell left."""
        return len(set(self.slot.tolist())) == slots

    def hull(self) -> "Cells":
        """For each slot, the least interval that holds its cells."""
        first = group_starts(self.slot)
        return Cells.box(self.low[first], np.maximum.reduceat(self.high, first))

    def select(self, chosen: Array) -> "Cells":
        return Cells(self.slot[chosen], self.low[chosen], self.high[chosen])

    def cut(self, borders: Mapping[int, Iterable[float]]) -> "Cells":
        """Cut each slot's cells at those of its borders that lie well inside one."""
        parts = []
        for slot, low, high in self.listed():
            least, most = low + SLIVER * (high - low), high - SLIVER * (high - low)
            inside = sorted({at for at in borders.get(slot, ()) if least < at < most})
            parts += [(slot, *ends) for ends in pairwise([low, *inside, high])]
        return Cells(*map(np.array, zip(*parts)))

    def divide(self, slot: int, border: float) -> list["Cells"]:
        """The sets that keep only this slot's cells below, and only those above, the border."""
        own, below = self.slot == slot, self.high <= border
        return [self.select(~own | side) for side in (below, ~below) if (own & side).any()]

    def on(self, levels: Array | None, schedule: Schedule) -> "Cells":
        """With the ends moved in to the nearest levels, and without the cells that hold none."""
        if levels is None:
            return self
        kept = set()
        for slot, low, high in self.listed():
            allowed = levels if schedule.reflects[slot] else np.zeros(1)
            inside = allowed[allowed.searchsorted(low) : allowed.searchsorted(high, "right")]
            if inside.size:
                kept.add((slot, inside.item(0), inside.item(-1)))
        slots, lows, highs = np.reshape(sorted(kept), (-1, 3)).T
        return Cells(slots.astype(int), lows, highs)


def apex(low: float, high: float) -> tuple[float, float]:
    """(a, b), such that the tangents to ln(alpha) at `low` and at `high` meet in (a, ln b)."""
    spread = (high - low) / low
    at = high * math.log1p(spread) / spread
    return at, low * math.exp(at / low - 1)
