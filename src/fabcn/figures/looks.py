"""The look of each line. Lines differ in dash and marker too, so that they survive greyscale."""

from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any

import seaborn as sns
from matplotlib.colors import to_rgb

from fabcn.figures.theme import ink

Look = dict[str, Any]  # arguments of a Matplotlib line: label, color, marker, linestyle, ...

BLUE, ORANGE, GREEN, RED, PURPLE, BROWN, *_, SKY = sns.color_palette("colorblind").as_hex()
MARKERS = ("o", "s", "^", "D", "v", "P", "*", "X", "<", ">", "h", "d")
DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (8, 2)))


def look(color: str, marker: str = "", linestyle: object = "-", label: str = "") -> Look:
    return {"label": label, "color": color, "marker": marker, "linestyle": linestyle}


def scheme_looks(names: Iterable[str]) -> dict[str, Look]:
    """A scheme's look follows from its name, so it is the same in every plot."""
    looks = {
        "bcd": look(BLUE, "o"),
        "equal": look(RED, "s", DASHES[1]),
        "half_duplex_bcd": look(GREEN, "^", DASHES[3]),
        "optimal": look(ink(), "", DASHES[2]),
        "half_duplex_optimal": look(ink(0.53), "", (0, (2.5, 1.5))),
        "equal_full_power": look(ORANGE, "D", (0, (2, 1))),
        "exhaustive": look(PURPLE, "v", (0, (6, 2))),
        "single_device": look(SKY, "p"),
    }
    colours, markers = _colours()[3:], MARKERS[5:]  # 9 and 7: all 63 pairs come up
    dashes = DASHES[:2] + DASHES[3:]  # dots are the optimum's
    taken: set[int] = set()
    for name in sorted(set(names) - set(looks)):
        number, pairs = int.from_bytes(name.encode(errors="replace")), len(colours) * len(markers)
        while number % pairs in taken and len(taken) < pairs:
            number += 1
        taken.add(number % pairs)
        colour, marker = colours[number % len(colours)], markers[number % len(markers)]
        looks[name] = look(colour, marker, dashes[number % len(dashes)])
    return looks


def series(beside: Iterable[Look] = ()) -> Iterator[Look]:
    """Looks that differ from each other, and from those `beside` them."""
    taken = [trait for other in beside for trait in other.values()]
    spare = (
        [trait for trait in options if trait not in taken] or options
        for options in (_colours(), MARKERS[:-1], DASHES)
    )
    return map(look, *map(cycle, spare))


def as_point(line: Look) -> Look:
    """The look without its line."""
    point = {"markersize": 4.5} | line | {"linestyle": "", "markevery": 1}
    return (
        point
        if line["marker"]
        else point | {"marker": "_", "markersize": 8, "markeredgewidth": 1.6}
    )


def _colours() -> list[str]:
    on_dark = sum(to_rgb(ink())) > 1.5
    more = sns.color_palette("pastel" if on_dark else "dark").as_hex()
    return [BLUE, RED, GREEN, PURPLE, ORANGE, SKY, BROWN, *(more[i] for i in (4, 9, 6, 0, 3))]
