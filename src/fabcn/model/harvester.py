"""A harvesting circuit, as a curve from the power that it receives to the power that it keeps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fabcn.model.arrays import SMALL, Array, finite_array


@dataclass(frozen=True, eq=False, init=False)
class Harvester:
    """Phi: straight between its points, from (0, 0), and flat after the last.

    Call it on input powers to get the output powers.

    Attributes:
        input_power: In W, rising. The point (0, 0) is put in front if it is not given.
        output_power: In W, never falling.
        measured_from: The first input that was given.

    Example:
        >>> harvester = Harvester(input_power=[1e-3, 2e-3], output_power=[0.2e-3, 0.8e-3])
        >>> 1000 * harvester([0.5e-3, 1.5e-3, 5e-3])  # in mW
        array([0.1, 0.5, 0.8])
    """

    input_power: Array
    output_power: Array
    measured_from: float = 0.0

    def __init__(self, input_power: ArrayLike, output_power: ArrayLike) -> None:
        inputs = finite_array("the harvester's input_power", input_power)
        outputs = finite_array("the harvester's output_power", output_power)
        _check(inputs, outputs)
        object.__setattr__(self, "measured_from", float(inputs[0]))
        if inputs[0] > 0:
            inputs, outputs = np.append(0, inputs), np.append(0, outputs)
        for name, values in (("input_power", inputs), ("output_power", outputs)):
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def __call__(self, input_power: ArrayLike) -> Array:
        return np.interp(np.asarray(input_power, float), self.input_power, self.output_power)

    def least_input(self, output: Array) -> Array:
        """The least input that gives each output, or the most output that there is."""
        inputs, outputs = self.input_power, self.output_power
        output = np.minimum(np.maximum(output, 0.0), outputs[-1])
        above = np.maximum(outputs.searchsorted(output), 1)
        below = above - 1
        share = (output - outputs[below]) / np.maximum(outputs[above] - outputs[below], SMALL)
        return inputs[below] + share * (inputs[above] - inputs[below])

    def slope(self, input_power: Array) -> Array:
        """The derivative at these inputs; at a corner, the one to its right."""
        return self._slopes()[self.input_power.searchsorted(input_power, "right") - 1]

    @property
    def convex_up_to(self) -> float:
        """The input at which the slope first falls."""
        falls = np.flatnonzero(np.diff(self._slopes()) < 0)
        return self.input_power.item(falls[0] + 1) if falls.size else np.inf

    def _slopes(self) -> Array:
        """After each point."""
        return np.append(np.diff(self.output_power) / np.diff(self.input_power), 0)

    # The solver works on tables. A table is exact, but a `Formula` needs one on either side.

    @property
    def above(self) -> "Harvester":
        """A table that is nowhere below this curve."""
        return self

    @property
    def below(self) -> "Harvester":
        """A table that is nowhere above this curve."""
        return self

    def finer(self, near: float) -> "Harvester":
        """The same curve, with those two tables closer to it around this input."""
        return self

    def as_data(self) -> Any:
        """As JSON holds it. `harvester_curves.from_data` reads it."""
        return [self.input_power.tolist(), self.output_power.tolist()]


def _check(inputs: Array, outputs: Array) -> None:
    if inputs.ndim != 1 or inputs.shape != outputs.shape or not inputs.size:
        raise ValueError(
            "the harvester's input_power and output_power must be two lists of one length, "
            f"not of shapes {inputs.shape} and {outputs.shape}"
        )
    for name, values in (("input_power", inputs), ("output_power", outputs)):
        if values.min() < 0:
            raise ValueError(
                f"the harvester's {name} must be in W, from zero up, not {values.min():g}"
            )
    if inputs[-1] == 0 or (np.diff(inputs) <= 0).any():
        raise ValueError("the harvester's input_power must rise from each point to the next")
    if (falls := np.diff(outputs) < 0).any():
        raise ValueError(
            "the harvester's output_power must never fall, but it does after the input "
            f"{inputs[falls.argmax()]:g} W"
        )
    if inputs[0] == 0 and outputs[0] > 0:
        raise ValueError("the harvester's output_power must be 0 at an input_power of 0")
