"""The sets of reflection coefficients that the branch and bound searches."""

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

    def select(self, chosen: Array) -> "Cells":
        return Cells(self.device[chosen], self.low[chosen], self.high[chosen])

    def bisect(self, chosen: Array, smallest: Array) -> "Cells":
        """Halve the chosen cells, on a scale that is logarithmic above each device's `smallest`."""
        shift = smallest[self.device]
        middle = np.sqrt((self.low + shift) * (self.high + shift)) - shift
        chosen = chosen & (self.low < middle) & (middle < self.high)
        exists = np.column_stack([np.ones_like(chosen), chosen])
        return Cells(
            np.column_stack([self.device, self.device])[exists],
            np.column_stack([self.low, middle])[exists],
            np.column_stack([np.where(chosen, middle, self.high), self.high])[exists],
        )

    def divide(self, device: int, border: float) -> list["Cells"]:
        """The sets that keep only this device's cells below, and only those above, the border."""
        own, below = self.device == device, self.high <= border
        return [self.select(~own | side) for side in (below, ~below) if (own & side).any()]
