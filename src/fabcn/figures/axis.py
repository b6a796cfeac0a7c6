"""The horizontal axis, for a dimension of any kind."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fabcn.figures import text
from fabcn.figures.arrangement import numeric
from fabcn.figures.labels import Labels, number
from fabcn.figures.sheet import Sheet
from fabcn.figures.theme import NORMAL

MOST_TICKS = 7
LONGEST_TILTED = 1.2  # inches


class Axis(NamedTuple):
    label: str
    places: dict[object, float]  # of each value, in the unit that the label names
    apart: set[object]  # the values that no line may join to the others
    ticks: dict[float, str]  # empty if Matplotlib may choose them
    logarithmic: bool = False

    @property
    def is_numeric(self) -> bool:
        return len(self.apart) < len(self.places)

    def apply(self, sheet: Sheet, axes: Axes, inches: float) -> None:
        axes.set_xlabel(text.wrap(self.label, inches, NORMAL))
        places = np.array(list(self.places.values()))
        if self.logarithmic:
            axes.set_xscale("log")
            axes.xaxis.minorticks_off()
        if not self.is_numeric:
            axes.set_xlim(places.min() - 0.5, places.max() + 0.5)
            name_ticks(sheet, axes, self.ticks, inches)
        elif self.ticks:
            axes.set_xticks(list(self.ticks), list(self.ticks.values()))
        else:
            whole = not (places.round(9) % 1).any()
            axes.xaxis.set_major_locator(
                MaxNLocator(MOST_TICKS, steps=[1, 2, 5, 10], integer=whole)
            )


def axis_of(labels: Labels, key: str, values: Sequence[object], scale: str | None = None) -> Axis:
    """Numbers get a scale. Other values, and a single one, stand side by side in their order."""
    unit, found = labels.unit(key, decibels=scale is None), numeric(values)
    if found is None or len(values) == 1:
        places = {value: float(place) for place, value in enumerate(values)}
        ticks = {place: labels.value(key, value) for value, place in places.items()}
        return Axis(labels.axis(key, labels.unit(key)), places, set(values), ticks)

    numbers, entry = found
    label = labels.axis(key, unit, entry)
    places = {value: unit(number) for value, number in zip(values, numbers)}
    finite = sorted(place for place in places.values() if math.isfinite(place))
    shown = finite[:: math.ceil(len(finite) / MOST_TICKS)]
    ticks = {place: number(place, 3) for place in shown}
    if zeros := {value for value, place in places.items() if not math.isfinite(place)}:
        # Zero is at minus infinity in decibels. It stands apart, a step to the left.
        left = finite[0] - (shown[1] - shown[0] if len(shown) > 1 else 10)
        places |= dict.fromkeys(zeros, left)
        return Axis(label, places, zeros, {left: "−∞", **ticks})
    steps = np.diff(finite)
    spreads = finite[0] > 0 and steps[-1] >= 4 * steps[0] and not unit.name.startswith("dB")
    if scale == "log" or (scale is None and spreads):
        return Axis(label, places, set(), ticks, logarithmic=True)
    return Axis(label, places, set(), {})


def name_ticks(sheet: Sheet, axes: Axes, ticks: dict[float, str], inches: float) -> None:
    """Write names under the axis: wrapped if their words fit side by side, or else turned."""
    room = 0.92 * inches / len(ticks)
    places, names = list(ticks), list(ticks.values())
    wrapped = [text.wrap(name, room) for name in names]
    words_fit = all(text.width(word) <= room for name in names for word in name.split())
    if words_fit and text.height(wrapped) <= 3 * text.LINE:
        axes.set_xticks(places, wrapped)
        sheet.make_room(text.height(wrapped) - text.LINE)
        return
    longest = max(map(text.width, names))
    if longest <= LONGEST_TILTED and room >= 1.6 * text.LINE:
        axes.set_xticks(places, names, rotation=40, ha="right", rotation_mode="anchor")
        sheet.make_room(0.65 * longest)
        return
    lines = max(room // text.LINE, 1)
    length = max(longest if lines == 1 else 1.25 * longest / lines, LONGEST_TILTED)
    every = math.ceil(text.LINE / room)
    upright = [text.wrap(name, length + 0.01) for name in names[::every]]
    axes.set_xticks(places[::every], upright, rotation=90, multialignment="right")
    sheet.make_room(max(map(text.width, upright)))
