"""The sizes of a program, which stand first in the kernel's memory."""

from typing import NamedTuple


class Shape(NamedTuple):
    sub_slots: int
    slots: int
    pools: int
    rows: int
    subcarriers: int = 0
    users: int = 0
    forms: int = 1
    links: int = 0
    levels: int = 0
    level_width: int = 0
    dragged: int = 0  # the subcarriers that have a drag: all or none
    fair: int = 0  # the rows whose geometric mean is Q
    free_time: int = 1
