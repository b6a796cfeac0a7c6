"""What a function remembers between solves would make its results depend on their order.

A file is simply imported anew. A function from a notebook cannot be, so its random generators are
put back after each solve, and any other change is reported.
"""

import random
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import count
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np

from fabcn.errors import warn
from fabcn.study.user_code.importing import Function, is_installed

MOST_OBJECTS = 2000  # that are looked at
LARGEST_ARRAY = 2**20  # in bytes


class State:
    """What a function can get at, before a block of solves."""

    def __init__(self, function: Function) -> None:
        self.function, reached = function, _reachable(function)
        self.resets = [reset for _, value in reached if (reset := _reset_of(value))]
        self.before = [(name, _summary(value)) for name, value in reached]

    @contextmanager
    def restored(self, check: bool) -> Iterator[Function]:
        """The function, for one solve. A `check` for other changes can take as long as a solve."""
        try:
            yield self.function
        finally:
            for reset in self.resets:
                reset()
        if check:
            self._warn_of_changes()

    def _warn_of_changes(self) -> None:
        after = [(name, _summary(value)) for name, value in _reachable(self.function)]
        if changed := next((old[0] for old, new in zip(self.before, after) if old != new), None):
            warn(
                f"{getattr(self.function, '__name__', self.function)} changes `{changed}`, which "
                "survives from one realisation to the next. If its answers depend on that, they "
                "also depend on the order of the solves"
            )


def _reset_of(value: object) -> Function | None:
    """For a random generator, the call that takes it back to its present state."""
    if isinstance(value, np.random.Generator):
        return partial(setattr, value.bit_generator, "state", value.bit_generator.state)
    if isinstance(value, np.random.RandomState):
        return partial(value.set_state, value.get_state(legacy=False))
    if type(value) is random.Random:
        return partial(value.setstate, value.getstate())
    return None


def _summary(value: object) -> object:
    """Something that differs once the value itself has changed."""
    if isinstance(value, np.ndarray) and value.nbytes <= LARGEST_ARRAY:
        return zlib.crc32(value.tobytes())
    if isinstance(value, list | dict | set | deque):
        return len(value)
    if isinstance(value, int | float | complex | str | count | np.generic):
        return repr(value)
    return type(value)


def _reachable(function: Function) -> list[tuple[str, object]]:
    """The values that the function can get at, nearest first, each with its variable's name."""
    found: list[tuple[str, object]] = [("itself", function)]
    seen = set()
    for name, value in found:  # which grows
        if id(value) not in seen and len(found) < MOST_OBJECTS:
            seen.add(id(value))
            found += _parts(name, value)[:MOST_OBJECTS]
    return found


def _parts(name: str, value: object) -> list[tuple[str, object]]:
    if isinstance(value, dict):
        return [(name, item) for item in value.values()]
    if isinstance(value, list | tuple | deque):
        return [(name, item) for item in value]
    if isinstance(value, partial):
        return [(name, part) for part in (value.func, value.args, value.keywords)]
    if isinstance(value, MethodType):
        return [(name, value.__func__), (name, value.__self__)]
    if isinstance(value, FunctionType):
        return _variables(value) if _is_users(value.__code__.co_filename) else []
    if isinstance(value, ModuleType):
        return _attributes(value) if _is_users(getattr(value, "__file__", None)) else []
    kind = value if isinstance(value, type) else type(value)
    methods = [item for item in vars(kind).values() if isinstance(item, FunctionType)]
    if any(_is_users(method.__code__.co_filename) for method in methods):
        return [*_attributes(value), *_attributes(kind), *((name, method) for method in methods)]
    return []


def _variables(function: FunctionType) -> list[tuple[str, object]]:
    """Its globals, those of its enclosing functions, its defaults and its attributes."""
    code, names = function.__code__, function.__globals__
    used = [(name, names[name]) for name in _names_in(code) if name in names]
    for name, cell in zip(code.co_freevars, function.__closure__ or ()):
        try:
            used.append((name, cell.cell_contents))
        except ValueError:  # not yet assigned
            continue
    defaults = [function.__defaults__, function.__kwdefaults__, vars(function)]
    return used + [("a default or an attribute of its own", value) for value in defaults]


def _names_in(code: CodeType) -> list[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for part in inner for name in _names_in(part))]


def _attributes(value: object) -> list[tuple[str, object]]:
    attributes = getattr(value, "__dict__", {})
    return [(name, item) for name, item in attributes.items() if not name.startswith("__")]


@cache
def _is_users(file: str | None) -> bool:
    return file is not None and not file.startswith("<frozen") and not is_installed(Path(file))
