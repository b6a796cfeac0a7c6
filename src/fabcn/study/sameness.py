"""Tells which solves are the same: a source, a network or a method says what it `covers`."""

import json
from pathlib import Path


def fingerprint(value: object) -> str:
    """Text that is equal, within one run, for things that give equal results."""
    return json.dumps(value, sort_keys=True, default=_plain, skipkeys=True)


def _plain(value: object) -> object:
    if hasattr(value, "covers"):
        return value.covers()
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return value.tolist()
    return str(value) if isinstance(value, Path) else f"object {id(value)}"
