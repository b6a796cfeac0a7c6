"""A harvesting circuit, as a curve from the power that it receives to the power that it keeps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fabcn.model.arrays import Array, finite_array


@dataclass(frozen=True, eq=False, init=False)
class Harvester:
    """Phi: straight between its points, from (0, 0), and flat after the last.

    Call it on input powers to get the output powers.

    Attributes:
        input_power: In W, rising. The point (0, 0) is put in front if it is not given.
        output_power: In W, never falling.
    """

    input_power: Array
    output_power: Array

    def __init__(self, input_power: ArrayLike, output_power: ArrayLike) -> None:
        inputs = finite_array("the harvester's input_power", input_power)
        outputs = finite_array("the harvester's output_power", output_power)
        _check(inputs, outputs)
        if inputs[0] > 0:
            inputs, outputs = np.append(0, inputs), np.append(0, outputs)
        for name, values in (("input_power", inputs), ("output_power", outputs)):
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def __call__(self, input_power: ArrayLike) -> Array:
        return np.interp(np.asarray(input_power, float), self.input_power, self.output_power)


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
