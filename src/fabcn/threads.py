"""Threads take turns: HDF5, imports, warnings and global random seeds belong to the process."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_turn = threading.RLock()


def in_turn(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @wraps(function)
    def waiting(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with _turn:
            return function(*arguments, **keywords)

    return waiting
