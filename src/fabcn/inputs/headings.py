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
# What changes the meaning of a unit: "s x 1e-6", "1/100", "-dB".
FACTOR = re.compile(r"(?<![^\W\d]|\*)[x×*·/]\s*\d|\de[-+]?\d|10\s*\^|[(\[]\s*[-−]\s*dB|‰")
# Words of a column that stands beside the measured one.
SPREADS = ("std", "sd", "stdev", "error", "err", "uncertainty", "deviation", "tolerance")
TRANSMITTED = ("tx", "ptx", "transmit", "transmitted", "eirp", "erp")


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
    text = re.sub(r"(?i)per cent", "percent", text)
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
