"""What users call the links, the axes, and the parts of a complex number."""

import re
from functools import lru_cache
from typing import NamedTuple

from fabcn.inputs.headings import HERTZ, UNITS, singular, words_of
from fabcn.model.channels import SYMBOLS

LINK_WORDS = {word.lower(): link for link, symbol in SYMBOLS.items() for word in (link, symbol)}
LINK_WORDS |= {"fwd": "forward", "bwd": "backward", "interf": "interference"}

# Words that could mean several axes, such as "sample", "time" or "k", are left out.
_AXES = {
    "seed": "seed realisation realization trial run snapshot drop measurement packet frame "
    "iteration iter batch capture repetition",
    "device": "device dev tag bd node sensor user",
    "subcarrier": "subcarrier carrier sc subc bin tone frequency freq",
    "tap": "tap",
    "complex": "complex ri reim iq",
}
AXIS_WORDS = {word: axis for axis, words in _AXES.items() for word in words.split()}

_PARTS = {
    "real": "real re i",
    "imag": "imag imaginary im q",
    "magnitude": "magnitude mag abs amplitude amp",
    "phase": "phase angle arg theta phi",
}
PART_WORDS = {word: part for part, words in _PARTS.items() for word in words.split()}

FILLERS = {"channel", "link", "response", "value", "part", "of", "in"}
COUNTERS = {"index", "idx", "id", "no", "nr", "num", "number", "n", "sub", "ofdm", "channel"}


def axis_named(name: str) -> str | None:
    """The axis of a dimension called "snapshots" or "subcarrier_index", if it is clear."""
    words = [singular(word) for word in words_of(name)]
    if {"delay", "lag"} & set(words):
        return "tap"
    axes = [AXIS_WORDS[word] for word in words if word in AXIS_WORDS]
    return axes[-1] if axes else None


@lru_cache(maxsize=4096)
def axis_counted(heading: str) -> str | None:
    """The axis that a column counts along. "Tag ID" is one; "tag distance" is not."""
    words = [word for word in words_of(heading) if word not in COUNTERS]
    if len(words) == 2 and words[0] in ("f", "freq", "frequency") and words[1] in HERTZ:
        return "subcarrier"
    return AXIS_WORDS.get(singular(words[0])) if len(words) == 1 else None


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
