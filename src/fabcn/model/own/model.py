"""Runs a user's model on a decision, and checks what it returns."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fabcn.errors import choices
from fabcn.model.arrays import Array, finite_array
from fabcn.model.named_arrays import Decision, FunctionError, MissingEntry
from fabcn.model.own.functions import BUILT_IN, OwnFunction

ROUNDING = 1e-9  # of an array's largest value; so far below zero, a rate counts as zero


def run_model(
    problem: Any, model: OwnFunction, decision: Decision, constraints: Collection[str]
) -> dict[str, Any]:
    """The model's entries as arrays, and its `slack` as one number for each name.

    What the model raises is passed on. What it returns wrongly is a FunctionError.
    `constraints` are the names of the problem's own.
    """
    try:
        returned = model(problem, decision)
    except MissingEntry as error:
        raise FunctionError(
            f"model {model.name}: {error}. A scheme that calls fabcn.solve for the paper's "
            "problem must give it dataclasses.replace(problem, model=None)"
        ) from None
    try:
        return _checked(problem, returned, {*BUILT_IN, *constraints})
    except ValueError as error:
        raise FunctionError(f"model {model.name}: {error}") from None


def _checked(problem: Any, returned: object, taken: Collection[str]) -> dict[str, Any]:
    shapes = {
        "device_rates": (problem.devices,),
        "legacy_rates": (problem.users,),
        "energy": (problem.devices,),
        "transmit_power": (),
        "objective_value": (),
    }
    if not isinstance(returned, Mapping):
        raise ValueError(f"it must return a dict of results by name, not {returned!r:.40}")
    found: dict[str, Any] = {}
    for name, value in returned.items():
        if name == "slack":
            found[name] = _slack(value, taken)
        elif name in shapes:
            found[name] = _shaped(name, value, shapes[name])
        else:
            raise ValueError(f"unknown entry {name!r}; {choices(name, [*shapes, 'slack'])}")
    return found


def _shaped(name: str, value: object, shape: tuple[int, ...]) -> Array:
    array = finite_array(name, value)
    if array.shape != shape and not (array.shape in ((), (1,)) and shape in ((), (1,))):
        expected = f"have the shape {shape}" if shape else "be one number"
        raise ValueError(f"{name} must {expected}, not the shape {array.shape}")
    if name == "objective_value":
        return array.reshape(shape)
    if array.min() < -ROUNDING * abs(array).max():  # or a failure, which counts as 0, would win
        raise ValueError(f"{name} must not be negative, but has {array.min():.3g}; use np.maximum")
    return np.maximum(array, 0).reshape(shape)


def _slack(value: object, taken: Collection[str]) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise ValueError(f"slack must be a dict of constraints by name, not {value!r:.40}")
    for name in value:
        if not isinstance(name, str) or name in taken:
            raise ValueError(f"slack: the name {name!r} is taken, or is no text")
    rooms = {name: finite_array(f"slack {name}", room) for name, room in value.items()}
    return {name: float(room.min(initial=np.inf)) for name, room in rooms.items()}
