"""The names that people give to columns, arrays and axes: "Excess delay [ns]", "PinDbm"."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
WATTS = {"w": 1.0, "mw": 1e-3, "uw": 1e-6, "nw": 1e-9, "pw": 1e-12}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
DECIBELS = ("db", "dbm", "dbw")
UNITS = {*SECONDS, *WATTS, *HERTZ, *DECIBELS, "samples", "linear", "percent", "fraction"}
UNITS |= {"deg", "rad"}

_PREFIXES = {"": "", "milli": "m", "micro": "u", "nano": "n", "pico": "p"}
_LONG = [("second", "s"), ("seconds", "s"), ("sec", "s"), ("watt", "w"), ("watts", "w")]
SPELLINGS = {
    **{long + word: short + unit for long, short in _PREFIXES.items() for word, unit in _LONG},
    **{f"{short}sec": f"{short}s" for short in _PREFIXES.values()},
    **dict.fromkeys(["dbr", "dbc", "decibel", "decibels"], "db"),
    **dict.fromkeys(["pct", "perc", "pc", "percentage"], "percent"),
    **dict.fromkeys(["degree", "degrees"], "deg"),
    **dict.fromkeys(["radian", "radians"], "rad"),
    "sample": "samples",
    "mus": "us",
    "muw": "uw",
    "lin": "linear",
    "dbmw": "dbm",
}
SYMBOLS = {"μ": "u", "µ": "u", "%": " percent ", "°": " deg ", "τ": " tau ", "η": " eta "}
SYMBOLS["Μ"] = "u"  # the Greek capital, of a unit in upper case

# A prefix that stands apart from its unit: "micro seconds", "$\mu$s", "(n sec)".
SPLIT_UNIT = re.compile(
    r"(?i)(milli|micro|nano|pico|(?<![a-z])u|(?<=[(\[])[mnp])[\s\-_$,{}\\]+"
    r"(?=(s|sec|seconds?|w|watts?)\b)"
)
# Where a name can have no point: "Eff_2_45GHz", "pce_868p3_mhz".
DECIMALS_IN_A_NAME = re.compile(
    r"(?i)(?<=(?<![\d.,])\d)[_p](?=\d+[ _]?ghz)|(?<=\d{3})[_p](?=\d\d?[ _]?mhz)"
)
# What changes the meaning of a unit: "s x 1e-6", "1/100", "-dB".
FACTOR = re.compile(r"(?<![^\W\d]|\*)[x×*·/]\s*\d|\de[-+]?\d|10\s*\^|[(\[]\s*[-−]\s*dB|‰")
# Words of a column that stands beside the measured one.
SPREADS = ("std", "sd", "stdev", "error", "err", "uncertainty", "deviation", "tolerance")
TRANSMITTED = ("tx", "ptx", "transmit", "transmitted", "eirp", "erp")

_PARTS = {
    "real": "real re i",
    "imag": "imag imaginary im q",
    "magnitude": "magnitude mag abs amplitude amp",
    "phase": "phase angle arg theta phi",
}
PART_WORDS = {word: part for part, words in _PARTS.items() for word in words.split()}
FILLERS = {"channel", "link", "response", "value", "part", "of", "in"}


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """In lower case, with units in their short form."""
    text = re.sub(r"\\(text|up)?mu|\\micro", "u", text)  # from LaTeX
    text = re.sub(r"\\(mathrm|text|rm)", "", text)
    for symbol, word in SYMBOLS.items():
        text = text.replace(symbol, word)
    text = SPLIT_UNIT.sub(r"\1", re.sub(r"(?<=\w)['’]s\b", "", text))  # "path's" has no seconds
    text = re.sub(r"(?<=[a-z]{2})(dB[mW]?|[mu]W|[kMG]Hz)\b", r" \1", text)  # PindBm
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3})", " ", text)  # DelayNs
    text = DECIMALS_IN_A_NAME.sub(".", text)
    text = re.sub(r"(?i)per cent", "percent", text)
    # A character lost in an encoding stays in its word: "?s" may have been µs, and is not s.
    words = re.findall(r"\d+(?:[.,]\d+)?|(?:[^\W\d_]|[?\ufffd](?=\w))+", text.lower())
    return tuple(SPELLINGS.get(word, word) for word in words)


def singular(word: str) -> str:
    return word.removesuffix("s") if len(word) > 3 else word


class Quantity(NamedTuple):
    """What a name such as "Re(F)" or "csi_imag" stands for."""

    stem: str  # "f", "csi"
    part: str | None  # "real", "imag", "magnitude" or "phase"; None for the whole


@lru_cache(maxsize=4096)
def quantity_named(name: str) -> Quantity:
    name = re.sub(r"^([FGVHfgvh])(?=(?i:re|im|real|imag)$)", r"\1 ", name)  # Freal
    words = words_of(re.sub(r"^((?i:re|im|real|imag))(?<=[a-z])(?=[FGVH]$)", r"\1 ", name))  # imG
    parts = [word for word in words if word in PART_WORDS]
    if len(parts) > 1:
        return Quantity("_".join(words), None)
    stem = "_".join(word for word in words if word not in {*parts, *FILLERS, *UNITS})
    return Quantity(stem, PART_WORDS[parts[0]] if parts else None)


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
        """Those of the known units that it names."""
        return {word for word in self.words if word in known}

    def has_factor(self, known: Collection[str]) -> bool:
        """Whether the values are in a multiple of a unit: "(0.1 us)", "delay_10ns"."""
        pairs = zip(self.words, self.words[1:])
        numbers = [before for before, word in pairs if word in known and before[0].isdigit()]
        # Outside brackets, other numbers are mostly part of the name: "Pout 2 (uW)".
        return bool(FACTOR.search(self.text)) or any(
            number.startswith("10") or re.search(rf"[(\[]\s*{number}", self.text)
            for number in numbers
        )
