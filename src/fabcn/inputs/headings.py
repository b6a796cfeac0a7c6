"""The names that people give to columns, arrays and axes: "Excess delay [ns]", "PinDbm"."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
WATTS = {"w": 1.0, "mw": 1e-3, "uw": 1e-6, "nw": 1e-9, "pw": 1e-12}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
UNITS = {*SECONDS, *WATTS, *HERTZ, "samples", "db", "dbm", "dbw"}
UNITS |= {"linear", "percent", "fraction", "deg", "rad"}

_PREFIXES = {"": "", "milli": "m", "micro": "u", "nano": "n", "pico": "p"}
SPELLINGS = {
    **{f"{long}second": f"{short}s" for long, short in _PREFIXES.items()},
    **{f"{long}seconds": f"{short}s" for long, short in _PREFIXES.items()},
    **{f"{long}sec": f"{short}s" for long, short in _PREFIXES.items()},
    **{f"{short}sec": f"{short}s" for short in _PREFIXES.values()},
    **{f"{long}watt": f"{short}w" for long, short in _PREFIXES.items()},
    **{f"{long}watts": f"{short}w" for long, short in _PREFIXES.items()},
    **dict.fromkeys(["dbr", "dbc", "decibel", "decibels"], "db"),
    **dict.fromkeys(["pct", "perc", "pc", "percentage"], "percent"),
    **dict.fromkeys(["degree", "degrees"], "deg"),
    **dict.fromkeys(["radian", "radians"], "rad"),
    "sample": "samples",
    "lin": "linear",
    "dbmw": "dbm",
}
SYMBOLS = {"μ": "u", "µ": "u", "%": " percent ", "°": " deg ", "τ": " tau ", "η": " eta "}


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """In lower case, with units in their short form."""
    for symbol, word in SYMBOLS.items():
        text = text.replace(symbol, word)
    text = re.sub(r"(?<=[a-z]{2})(dB[mW]?|[mu]W|[kMG]Hz)\b", r" \1", text)  # PindBm
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3})", " ", text)  # DelayNs
    text = re.sub(r"(?i)per cent", "percent", text.replace("Μ", "u"))
    # A character lost in an encoding stays in its word: "?s" may have been µs, and is not s.
    words = re.findall(r"\d+(?:[.,]\d+)?|(?:[^\W\d_]|[?\ufffd](?=\w))+", text.lower())
    return tuple(SPELLINGS.get(word, word) for word in words)


def singular(word: str) -> str:
    return word.removesuffix("s") if len(word) > 3 else word


@dataclass(frozen=True)
class Heading:
    text: str

    def __str__(self) -> str:
        return self.text

    @property
    def words(self) -> tuple[str, ...]:
        return words_of(self.text)

    @property
    def name(self) -> str:
        return "_".join(self.words)

    def has(self, words: Collection[str]) -> bool:
        """Whether it has one of the words, or its plural."""
        return any(word in words or singular(word) in words for word in self.words)

    def units(self, known: Collection[str]) -> set[str]:
        """Those of the known units that it names. A factor stays with its unit: "10 ns"."""
        units = set()
        for before, word in zip(("", *self.words), self.words):
            if word in known:
                has_factor = before[:1].isdigit() and re.search(r"10|\de-?\d", self.text)
                units.add(f"{before} {word}" if has_factor else word)
        return units
