"""Tells which solves are the same: a source, a network or a method says what it `covers`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np


def fingerprint(value: object) -> str:
    """Text that is equal, within one run, only for things that give equal results."""
    if value is None or isinstance(value, bool | int | float | str | Path):
        return repr(value)
    if isinstance(value, list | tuple):
        return f"{type(value).__name__}({', '.join(map(fingerprint, value))})"
    if isinstance(value, dict):
        return f"dict({fingerprint(list(value.items()))})"
    if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        return f"{value.dtype}({value.tolist()})"
    if hasattr(value, "covers"):
        return fingerprint(value.covers())
    return f"object {id(value)}"  # a user's, which the experiment keeps alive


def changing_axes(things: Sequence[object], shape: tuple[int, ...]) -> list[int]:
    """The axes of a grid along which these things, one for each point, are not all the same."""
    numbers: dict[str, int] = {}
    grid = np.reshape([numbers.setdefault(fingerprint(t), len(numbers)) for t in things], shape)
    return [axis for axis in range(len(shape)) if np.diff(grid, axis=axis).any()]
