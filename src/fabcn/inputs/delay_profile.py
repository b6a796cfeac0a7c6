"""Fading from a user's file: a delay profile, or a bank of measured responses."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.text import read_table
from fabcn.model.arrays import Array

DELAY_COLUMNS = {"delay_ns": 1e-9, "delay_us": 1e-6, "delay_s": 1.0, "delay_samples": None}
POWER_COLUMNS = ("power_db", "power_linear")


class DelayProfile(NamedTuple):
    delays: Array
    powers: Array
    reading: str


def read_delay_profile(
    path: Path, *, bandwidth: float, decimal_mark: str | None = None
) -> DelayProfile:
    """The paths' delays in samples, in order, and their linear powers."""
    table = read_table(
        path,
        lambda header: bool(set(header) & set(DELAY_COLUMNS) and set(header) & set(POWER_COLUMNS)),
        f"a delay ({', '.join(DELAY_COLUMNS)}) and a power ({', '.join(POWER_COLUMNS)})",
    )
    delay, power = (
        next(n for n in names if n in table.header) for names in (DELAY_COLUMNS, POWER_COLUMNS)
    )
    delays, powers = np.array(table.reals(delay)), np.array(table.reals(power))
    if power == "power_db":
        powers = 10 ** ((powers - powers.max()) / 10)
    if (bad := np.flatnonzero((delays < 0) | (powers < 0))).size:
        raise table.fault(bad[0], "a delay or a linear power cannot be negative")
    if not powers.any():
        raise StudyError(f"{path}: every path has zero power")
    if seconds := DELAY_COLUMNS[delay]:
        delays = delays * (seconds * bandwidth)
    order = np.lexsort([powers, delays])
    return DelayProfile(delays[order], powers[order], f"{path}: {len(order)} paths")
