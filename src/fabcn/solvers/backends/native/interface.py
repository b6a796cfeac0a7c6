"""What Python and the compiled kernel agree on: the sizes of a program, and when a solve counts."""

from typing import NamedTuple

TARGET_ERROR = 1e-8  # relative: the duality gap, and ten times any violation
ACCEPTED_ERROR = 1e-6  # where rounding keeps it from the target
REFUTED = -1.0  # in place of an error, where the multipliers show that no point is feasible
MAX_ITERATIONS = 150
CAUTIONS = (0.01, 0.1, 0.4)  # a stalled solve is retried from further out, with shorter steps


class Shape(NamedTuple):
    """The whole numbers that stand first in the kernel's memory."""

    sub_slots: int
    slots: int
    pools: int
    rows: int
    subcarriers: int = 0
    users: int = 0
    forms: int = 1  # all linear quantities
    curve_rows: int = 0
    breakpoints: int = 0
    breakpoint_width: int = 0
    disturbed: int = 0  # the subcarriers on which the device's SINR has interference: all or none
    lined: int = 0  # the users whose legacy rates have lines: all or none
    fair_rows: int = 0  # the rows whose geometric mean is Q
    is_ratio: int = 0
    has_free_time: int = 1
