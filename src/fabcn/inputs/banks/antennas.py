"""Which rows of a bank were measured at one moment, by the antennas of one array."""

from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import warn
from fabcn.inputs.channels.axes import as_setting
from fabcn.inputs.doubt import in_doubt
from fabcn.model.arrays import Array


class Axis(NamedTuple):
    name: str  # as the key or the file has it
    role: str | None
    length: int


class Captures(NamedTuple):
    """A bank's rows, laid out as in its file. Only a scenario with antennas depends on that."""

    path: Path
    axes: tuple[Axis, ...]  # all those of the file's array
    rows: Array  # each measurement's row in the bank, or -1 if it was left out

    def by_antenna(self) -> Array:
        """The rows of each (capture, antenna). Without such an axis, each row is a capture."""
        others = [axis for axis in self.axes if axis.role not in ("subcarrier", "complex")]
        antennas = [axis for axis in others if axis.role == "antenna" and axis.length > 1]
        if len(antennas) > 1:
            cause = "it has several axes of antennas, and a link has one"
            raise in_doubt(self.path, cause, self._readings(antennas))
        if not antennas:
            self._check_unknown([axis for axis in others if axis.length > 1])
            return self.rows[self.rows >= 0][:, None]
        rows = np.moveaxis(self.rows, others.index(antennas[0]), -1).reshape(-1, antennas[0].length)
        return rows[rows.min(axis=1) >= 0]

    def _check_unknown(self, axes: list[Axis]) -> None:
        """An axis whose name says nothing may be one of antennas."""
        unknown = [axis for axis in axes if axis.role is None]
        if len(axes) < 2 or not unknown:
            return
        readings = {"a measurement of its own for each antenna": self._setting(None)}
        cause = "no axis is called antenna"
        doubt = in_doubt(self.path, cause, readings | self._readings(unknown))
        if any(get_close_matches(axis.name.lower(), ["antenna"]) for axis in unknown):
            raise doubt  # misspelt, so the first reading is not what was meant
        warn(f"{doubt}. The first is taken")

    def _readings(self, candidates: list[Axis]) -> dict[str, str]:
        return {
            f"{axis.length} antennas along axis {place} ({axis.name})": self._setting(axis)
            for place, axis in enumerate(self.axes, 1)
            if any(axis is candidate for candidate in candidates)
        }

    def _setting(self, antennas: Axis | None) -> str:
        def role(axis: Axis) -> str:
            if axis.role in ("subcarrier", "complex"):
                return axis.role
            return "antenna" if axis is antennas else "measurement"

        return as_setting([role(axis) for axis in self.axes])
