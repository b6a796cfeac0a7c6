"""The units in which people read values: 20 µJ for 2e-5, and -80 dB for 1e-8."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
OFTEN_SMALL, OFTEN_LARGE = ("J", "W", "s"), ("Hz", "bit/s", "bit/J")


class Unit(NamedTuple):
    name: str
    factor: float = 1
    logarithmic: bool = False

    def __call__(self, value: float) -> float:
        """A value in base units, in this one."""
        if not self.logarithmic:
            return value * self.factor
        return round(10 * math.log10(value * self.factor), 10) if value > 0 else -math.inf

    def after(self, name: str) -> str:
        return f"{name} ({self.name})" if self.name else name


DB, DBM = Unit("dB", 1, logarithmic=True), Unit("dBm", 1000, logarithmic=True)
IN_DECIBELS = {
    **dict.fromkeys(["self_interference", "estimation_error", "reference_gain"], DB),
    **dict.fromkeys(["noise_power", "harvester_sensitivity", "harvester_saturation"], DBM),
}


def prefixed(unit: str, values: Iterable[float], label: str = "") -> Unit:
    """The unit with the prefix that a label names, or that suits the largest value: 2 Mbit/s."""
    label = re.sub(r"\\mu ?|[u\u03bc]", "µ", label).replace("$", "")
    for exponent, prefix in PREFIXES.items():
        if unit and re.search(rf"([(\[]|\bin ){re.escape(prefix + unit)}([)\]]|$)", label):
            return Unit(prefix + unit, 10.0**-exponent)
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    if unit not in OFTEN_SMALL + OFTEN_LARGE or largest == 0:
        return Unit(unit)
    exponent = min(max(3 * math.floor(math.log10(largest) / 3), min(PREFIXES)), max(PREFIXES))
    if largest >= 0.1 if unit in OFTEN_SMALL else largest < 1:
        exponent = 0
    return Unit(PREFIXES[exponent] + unit, 10.0**-exponent)
