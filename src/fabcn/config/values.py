"""Numbers, units, lists and ranges as people write them. Decimals keep 10 uJ equal to 1e-5."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

MOST_RANGE_VALUES = 2000
_NUMBER = re.compile(r"([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d.,]*)")
_PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "": 0, "k": 3, "M": 6, "G": 9}

Units = Mapping[str, Callable[[Decimal], Decimal]]


def _prefixed(unit: str, *prefixes: str) -> dict[str, Callable[[Decimal], Decimal]]:
    def scale(prefix: str) -> Callable[[Decimal], Decimal]:
        return lambda number: number.scaleb(_PREFIXES[prefix])

    return {prefix + unit: scale(prefix) for prefix in ("", *prefixes)}


def _decibels(number: Decimal) -> Decimal:
    return 10 ** (min(number, Decimal(9999)) / 10)


UNITS: dict[str, Units] = {
    "": {},
    "J": _prefixed("J", *"munp"),
    "W": _prefixed("W", *"munp") | {"dBm": lambda x: _decibels(x - 30), "dBW": _decibels},
    "m": _prefixed("m", *"cmk"),
    "s": _prefixed("s", *"mun"),
    "Hz": _prefixed("Hz", *"kMG"),
    "dB": _prefixed("dB"),
    "gain": {"dB": _decibels},
    "share": {"%": lambda x: x / 100},
}


def split(value: Any) -> tuple[Decimal, str]:
    """The number and the unit of a written value."""
    if value is None:
        raise ValueError("has no value; give a number, or remove the key")
    text = unicodedata.normalize("NFKC", str(value)).replace("−", "-").replace("μ", "u").strip()
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d*,\d[^,]*", text):
        raise ValueError(f"{value} has a comma; write decimals with a point, and lists in [ ]")
    if not (match := _NUMBER.fullmatch(text)):
        hint = "; write a list as [a, b]" if isinstance(value, str) and "," in text else ""
        raise ValueError(f"must be one finite number, not {value}{hint}")
    return Decimal(match[1]), match[2]


def quantity(value: Any, unit: str = "") -> float:
    """The value in its base unit."""
    number, written = split(value)
    if written and written not in UNITS[unit]:
        advice = f"use {', '.join(UNITS[unit])} or" if unit else "write"
        raise ValueError(f"cannot be given in {written}; {advice} a bare number")
    result = float(UNITS[unit][written](number) if written else number) + 0.0  # never -0.0
    if not math.isfinite(result):
        raise ValueError(f"must be a finite number, not {value}")
    return result


def whole(value: Any) -> int:
    quantity(value)
    if (number := split(value)[0]) != number.to_integral_value():
        raise ValueError(f"must be a whole number, not {value}")
    return int(number)


def as_list(value: Any) -> list[Any]:
    """A list, a single value or a range, as a list."""
    if isinstance(value, Mapping):
        return expand_range(value)
    return list(value) if isinstance(value, list | tuple) else [value]


def expand_range(written: Mapping[str, Any]) -> list[str]:
    """The values of {from, to, step}, {from, to, points} or {from, to, factor}, ends included."""
    spacing = next((key for key in written if key not in ("from", "to")), "step")
    given = {"step": 1, **written}
    if spacing not in ("step", "points", "factor") or {*written, spacing} != {
        "from",
        "to",
        spacing,
    }:
        raise ValueError(
            "a range has the keys from, to, and one of step, points or factor, "
            f"not {', '.join(written)}"
        )
    (start, unit), (stop, stop_unit), (by, by_unit) = (
        split(given[k]) for k in ("from", "to", spacing)
    )
    unit = unit or (stop_unit if start == 0 else "")
    if stop_unit != unit or by_unit not in ("", unit, unit[:2] if "dB" in unit else ""):
        raise ValueError("write from, to and step of a range in one unit")
    if stop < start or by <= (spacing != "step") or (spacing == "factor" and start <= 0):
        raise ValueError(
            f"the range is empty or endless; it must rise from {start} by its {spacing}"
        )
    if spacing == "points":
        count = whole(by)
    elif spacing == "step":
        count = int((stop - start) / by) + 1
    else:
        count = int(round((stop / start).ln() / by.ln(), 12)) + 1
    if count > MOST_RANGE_VALUES:
        raise ValueError(f"the range has {count:,} values, over the limit of {MOST_RANGE_VALUES:,}")
    values = {
        "points": lambda i: start + (stop - start) * i / (count - 1),
        "step": lambda i: start + by * i,
        "factor": lambda i: start * by**i,
    }[spacing]
    return [f"{values(i)} {unit}".strip() for i in range(count)]
