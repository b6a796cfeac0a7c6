"""The schemes' settings, and their only defaults."""

import math
import time
from dataclasses import dataclass
from numbers import Integral

from fabcn.model.arrays import positive_number


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword settings of `fabcn.solve`; docs/api.md describes them."""

    tolerance: float = 1e-4
    max_iterations: int = 200
    initial_reflection: float = 0.5
    initial_point: str = "paper"
    half_duplex_start: str = "slots"
    gap: float = 1e-4
    beam_gap: float = 1e-3
    max_nodes: int = 10_000
    grid_points: int = 6
    time_limit: float | None = None  # in seconds

    def __post_init__(self) -> None:
        for name in ("tolerance", "gap", "beam_gap", "initial_reflection"):
            if positive_number(name, getattr(self, name)) > 1:
                raise ValueError(f"{name} must be at most 1, not {getattr(self, name)}")
        for name, least in (("max_iterations", 1), ("max_nodes", 1), ("grid_points", 5)):
            value = getattr(self, name)
            if not isinstance(value, Integral) or int(value) < least:
                raise ValueError(f"{name} must be a whole number from {least} up, not {value!r}")
        if self.time_limit is not None:
            positive_number("time_limit", self.time_limit)
        if self.initial_point not in ("paper", "feasible"):
            raise ValueError(
                f"initial_point must be 'paper' or 'feasible', not {self.initial_point!r}"
            )
        if self.half_duplex_start not in ("slots", "devices"):
            raise ValueError(
                f"half_duplex_start must be 'slots' or 'devices', not {self.half_duplex_start!r}"
            )

    def deadline(self) -> float:
        """When a solve that starts now must stop, on the clock of `time.monotonic`."""
        return math.inf if self.time_limit is None else time.monotonic() + self.time_limit
