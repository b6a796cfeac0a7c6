"""Numbers, units, lists and ranges as people write them. Decimals keep 10 uJ equal to 1e-5."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

from fabcn.errors import check_name
from fabcn.model.foreign_arrays import check_order
from fabcn.model.gains import BEAMS

MOST_RANGE_VALUES = 2000
_NUMBER = re.compile(r"([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d.,]*)")
_PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "": 0, "k": 3, "M": 6, "G": 9}


class Unquoted(str):
    """Text that was written without quotes, and so may stand for a number or a truth value."""


class BitRate(float):
    """A rate that was written in bit/s, and so is not per hertz."""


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
    "dBi": _prefixed("dBi") | _prefixed("dB"),
    "bit/s": _prefixed("bit/s", *"kMG") | _prefixed("bps", *"kMG") | _prefixed("b/s", *"kMG"),
    "gain": {"dB": _decibels},
    "share": {"%": lambda x: x / 100},
}


def split(value: object) -> tuple[Decimal, str]:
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


def quantity(value: object, unit: str = "") -> float:
    """The value in its base unit."""
    number, written = split(value)
    if written and written not in UNITS[unit]:
        advice = f"use {', '.join(UNITS[unit])} or" if unit else "write"
        raise ValueError(f"cannot be given in {written}; {advice} a bare number")
    result = float(UNITS[unit][written](number) if written else number) + 0.0  # never -0.0
    if not math.isfinite(result):
        raise ValueError(f"must be a finite number, not {value}")
    return result


def as_rate(value: object) -> float:
    """A bare number is in the scenario's rate_unit."""
    if (rate := quantity(value, "bit/s")) < 0:
        raise ValueError(f"must be at least 0, not {value}")
    return BitRate(rate) if isinstance(value, BitRate) or split(value)[1] else rate


def as_shadowing(value: object) -> bool | float:
    """On, off, or a standard deviation in dB."""
    if (word := str(value).lower()) in ("true", "on", "yes", "false", "off", "no"):
        return word in ("true", "on", "yes")
    with suppress(ValueError):
        if 0 <= (deviation := quantity(value, "dB")) <= 30:
            return deviation
    raise ValueError(f"must be true, false, or a standard deviation of 0 to 30 dB, not {value}")


def whole(value: object) -> int:
    quantity(value)
    if (number := split(value)[0]) != number.to_integral_value():
        raise ValueError(f"must be a whole number, not {value}")
    return int(number)


def as_list(value: object) -> list[object]:
    """A list, a single value or a range, as a list."""
    if isinstance(value, Mapping):
        return expand_range(value)
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range | set) else [value]


def as_ordered(value: object) -> list[object]:
    """As `as_list`, for values that go to the devices or the users by their position."""
    check_order("a scenario's list of values", value)
    return as_list(value)


def as_bins(value: object) -> list[int]:
    """Numbers and ranges, as sorted numbers."""
    return sorted({whole(item) for part in as_list(value) for item in as_list(part)})


def as_parameters(value: object) -> tuple[float, ...] | dict[str, float]:
    """A formula's parameters: in order, or by name."""
    if isinstance(value, Mapping):
        return {str(name): quantity(number) for name, number in value.items()}
    return tuple(map(quantity, as_list(value)))


def as_columns(value: object) -> dict[str, str]:
    """For each role, a column's heading or position and any unit, as one text like `2 uW`."""
    roles = {str(role).lower() for role in value} if isinstance(value, Mapping) else set()
    if not isinstance(value, Mapping) or not roles or roles - {"input", "output", "efficiency"}:
        raise ValueError("takes input, and output or efficiency, like {input: 1 dBm, output: 2 uW}")
    if {"output", "efficiency"} <= roles:
        raise ValueError("name the output or the efficiency, not both")
    return {
        str(role).lower(): " ".join(
            map(str, [*c.values()] if isinstance(c, Mapping) else as_list(c))
        )
        for role, c in value.items()
    }


def as_names(value: object) -> list[str]:
    return [str(name) for name in as_list(value)]


def as_mask(value: object) -> tuple[float, ...] | str:
    """Factors, each perhaps in dB, or the name of a table's file."""
    if isinstance(value, str):
        number = _NUMBER.fullmatch(value)
        if not number or number[2] not in ("", *UNITS["gain"]):  # 80211.csv has no unit
            return str(value)
    check_order("peak_power_mask", value)
    factors = tuple(quantity(factor, "gain") for factor in as_list(value))
    if min(factors, default=0) < 0:
        raise ValueError(f"a factor must be at least 0; for decibels, write {min(factors):g} dB")
    if not any(factors):
        raise ValueError("must leave some power on at least one subcarrier")
    return factors


def as_beams(value: object) -> str | tuple[Any, ...]:
    """A name, or complex numbers in nested tuples."""
    if value is None or isinstance(value, str):
        check_name("beams", str(value).lower(), [*BEAMS, "or an array"])
        return str(value).lower()

    def nested(part: object, depth: int) -> Any:
        return tuple(nested(p, depth - 1) for p in as_list(part)) if depth else complex(str(part))

    try:
        return nested(value, 3)
    except ValueError:
        raise ValueError(
            "must be numbers like 0.6+0.8j, in the shape (slots, subcarriers, antennas)"
        ) from None


def as_option(value: object) -> object:
    """An option of a user's function, which has no declared type, with the type that it shows."""
    if isinstance(value, dict):
        return {name: as_option(item) for name, item in value.items()}
    if isinstance(value, list):
        return [as_option(item) for item in value]
    if not isinstance(value, Unquoted):
        return value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    if re.fullmatch(r"[-+]?\d+,\d+", value):
        raise ValueError(f"{value} has a comma; write decimals with a point, and text in quotes")
    for kind in (int, float):
        with suppress(ValueError):
            return kind(value.replace("−", "-"))
    return str(value)


def expand_range(written: Mapping[str, object]) -> list[object]:
    """The values of {from, to, step}, {from, to, points} or {from, to, factor}, ends included."""
    spacing = next((key for key in written if key not in ("from", "to")), "step")
    keys = {*written, spacing}
    if spacing not in ("step", "points", "factor") or keys != {"from", "to", spacing}:
        raise ValueError(
            "a range has the keys from, to, and one of step, points or factor, "
            f"not {', '.join(map(str, written))}"
        )
    start, unit = split(written["from"])
    stop, stop_unit = split(written["to"])
    by, by_unit = split(written.get(spacing, 1))
    if start == 0 and not unit:
        unit = stop_unit
    step_units = ("", unit, "dB") if unit.startswith("dB") else ("", unit)
    if stop_unit != unit or by_unit not in step_units:
        raise ValueError("write from, to and step of a range in one unit")
    rises = by > 0 if spacing == "step" else by > 1
    if stop < start or not rises or (spacing == "factor" and start <= 0):
        raise ValueError(
            f"the range is empty or endless; it must rise from {start} by its {spacing}"
        )
    return [Unquoted(f"{value} {unit}".strip()) for value in _spaced(start, stop, spacing, by)]


def _spaced(start: Decimal, stop: Decimal, spacing: str, by: Decimal) -> list[Decimal]:
    if spacing == "points":
        return [start + (stop - start) * i / (by - 1) for i in _steps(whole(by))]
    if spacing == "step":
        return [start + by * i for i in _steps(int((stop - start) / by) + 1)]
    return [start * by**i for i in _steps(int(round((stop / start).ln() / by.ln(), 12)) + 1)]


def _steps(count: int) -> range:
    if count > MOST_RANGE_VALUES:
        raise ValueError(f"the range has {count:,} values, over the limit of {MOST_RANGE_VALUES:,}")
    return range(count)
