"""Every built-in scheme, with its traits.

A solve depends on the entry of its own scheme alone, and not on this file's text. So adding a
scheme, or changing a label, repeats no solve.
"""

import math
from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name
from typing import Any, NamedTuple

_resolved = cache(resolve_name)


class Scheme(NamedTuple):
    code: str  # module:function, in this folder. It is imported on first use
    label: str  # in figures
    options: tuple[str, ...] = ()  # those that it reads
    half_duplex: bool = False
    uses_backend: bool = True
    takes_blocks: bool = True  # of realisations, and returns a list of solutions
    optimum: str | None = "optimal"  # the scheme that gives its optimality gap
    cost: float = 4  # in convex programs a solve, for a cluster's time limits
    most_devices: float = math.inf
    ignores_interference: bool = False  # and so is judged without it
    supports: tuple[str, ...] | None = None  # of `Problem.extensions`; None stands for all

    @property
    def module(self) -> str:
        return f"{__package__}.{self.code.partition(':')[0]}"

    def function(self) -> Callable[..., Any]:
        return _resolved(f"{__package__}.{self.code}")


_BCD = Scheme(
    "bcd:solve",
    "Algorithm 2",
    ("tolerance", "max_iterations", "initial_reflection", "initial_point", "time_limit"),
    supports=(
        *("self_interference", "legacy_user", "sum", "weights"),
        *("peak_power_mask", "max_reflection", "device_circuit_power", "snr_gap"),
    ),
)
_OPTIMAL = Scheme("optimal:solve", "Optimum", ("gap", "beam_gap", "max_nodes", "time_limit"))

SCHEMES = {
    "optimal": _OPTIMAL,
    "bcd": _BCD,
    "equal": Scheme("equal:solve", "Equal allocation", uses_backend=False, cost=1),
    "equal_full_power": Scheme(
        "equal:solve_at_full_power", "Equal, at full power", uses_backend=False, cost=1
    ),
    "half_duplex_optimal": _OPTIMAL._replace(
        label="Half-duplex optimum", half_duplex=True, optimum="half_duplex_optimal"
    ),
    "half_duplex_bcd": _BCD._replace(
        label="Half duplex",
        options=(*_BCD.options, "half_duplex_start"),
        half_duplex=True,
        optimum="half_duplex_optimal",
    ),
    "exhaustive": Scheme(
        "exhaustive:solve",
        "Exhaustive search",
        ("grid_points",),
        takes_blocks=False,
        cost=250,
        most_devices=2,
        supports=(),
    ),
    "single_device": Scheme(
        "single_device:solve",
        "Algorithm 1",
        uses_backend=False,
        takes_blocks=False,
        optimum=None,  # it solves another problem
        cost=100,
        most_devices=1,
        ignores_interference=True,
        supports=(),
    ),
}
