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

MOST_TICKS = 7
LONGEST_TILTED, LINE_HEIGHT = 1.2, 0.11  # inches


class Axis(NamedTuple):
    label: str
    places: dict[object, float]  # of each value, in the unit that the label names
    apart: set[object]  # the values that no line may join to the others
    ticks: dict[float, str]  # empty if Matplotlib may choose them
    logarithmic: bool = False

    @property
    def is_numeric(self) -> bool:
        return len(self.apart) < len(self.places)

    def apply(self, axes: Axes, inches: float) -> None:
        axes.set_xlabel(text.wrap(self.label, inches, 8))
        places = np.array(list(self.places.values()))
        if self.logarithmic:
            axes.set_xscale("log")
            axes.xaxis.minorticks_off()
        if not self.is_numeric:
            axes.set_xlim(places.min() - 0.5, places.max() + 0.5)
            name_ticks(axes, self.ticks, inches)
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


def name_ticks(axes: Axes, ticks: dict[float, str], inches: float) -> None:
    """Write names under the axis: wrapped if their words fit side by side, or else tilted."""
    room = 0.92 * inches / len(ticks)
    words = [word for name in ticks.values() for word in name.split()]
    wrapped = [text.wrap(name, room) for name in ticks.values()]
    if max(map(text.width, words), default=0) <= room and max(n.count("\n") for n in wrapped) < 4:
        axes.set_xticks(list(ticks), wrapped)
        return
    names = [text.wrap(name, LONGEST_TILTED) for name in ticks.values()]
    lines = 1 + max(name.count("\n") for name in names)
    every = math.ceil(lines * LINE_HEIGHT / room)
    if 1.6 * lines * LINE_HEIGHT <= room:
        axes.set_xticks(list(ticks), names, rotation=40, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(list(ticks)[::every], names[::every], rotation=90)
