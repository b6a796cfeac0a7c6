"""The schemes that a `gains` figure compares."""

from typing import NamedTuple


class Pair(NamedTuple):
    scheme: str
    over: str
    baseline: str  # what `over` stands for


GAINS = (
    Pair("optimal", "half_duplex_optimal", "half duplex"),
    Pair("bcd", "half_duplex_bcd", "half duplex"),
    Pair("optimal", "equal_full_power", "equal allocation"),
    Pair("bcd", "equal", "equal allocation"),
)
