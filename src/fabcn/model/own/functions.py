"""Runs a user's functions on the variables, and keeps what they return."""

import inspect
import traceback
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.model.arrays import Array
from fabcn.model.own.comparisons import AS_TRUTH, Comparison
from fabcn.model.own.constraints import Constraint, as_constraint
from fabcn.model.own.expressions import PLAIN_ARRAYS, Expression, terms_of
from fabcn.model.own.row_limit import check_count
from fabcn.model.own.terms import FRAME, Kind
from fabcn.model.own.variables import Variables
from fabcn.model.streams import Stream, generator

OTHER_ARRAYS = ("pandas", "xarray", "scipy")  # libraries whose arrays cannot hold variables
BUILT_IN = {  # names that an evaluation's slack or the solver's rows may have already
    *("min_legacy_rate", "min_energy", "min_device_rate", "total_power", "total_time"),
    *("peak_power", "max_reflection", "reflection_levels", "beams", "objective"),
    *("reflection <= 1", "reflection >= 0", "time >= 0", "power >= 0"),
}


@dataclass(frozen=True)
class OwnFunction:
    """A function of the problem, with its options and the seed of the `rng` that it may name.

    Each name has its own random stream.
    """

    function: Callable[..., object]
    name: str
    options: Mapping[str, object] = field(default_factory=dict)
    seed: int = 0

    @classmethod
    def of(cls, function: Callable[..., object], unnamed: str = "constraint") -> "OwnFunction":
        if isinstance(function, cls):
            return function
        named = function.func if isinstance(function, partial) else function
        name = getattr(named, "__name__", type(named).__name__)
        return cls(function, name if name.isidentifier() else unnamed)

    def __call__(self, *given: object) -> object:
        arguments = deepcopy(dict(self.options))
        rng = inspect.signature(self.function).parameters.get("rng")
        if rng and (rng.default is rng.empty or rng.default is None):
            stream = zlib.crc32(self.name.encode())
            arguments.setdefault("rng", generator(self.seed, Stream.OWN_PROBLEM, stream))
        return self.function(*given, **arguments)


class Posed(NamedTuple):
    """What the functions of one problem returned, in one duplex mode."""

    constraints: tuple[Constraint, ...] = ()
    objective: Constraint | None = None  # the least of its rows' surpluses is maximised
    links: tuple[Array, ...] = ()  # of `received_power`, each (S, N, L), where beams are chosen

    @property
    def identity(self) -> tuple[object, ...]:
        return tuple(own.identity for own in (*self.constraints, self.objective) if own)


def check_same(earlier: Posed, now: Posed) -> None:
    """Otherwise one problem would have two meanings, as after a loop over a global limit."""
    if now.identity != earlier.identity:
        warn(
            "a function of this problem returns other rows now than when the problem was built, "
            "and half duplex gets the new ones. Bind its values with functools.partial, and "
            "draw random numbers from its argument rng"
        )


def pose(
    problem: object,
    x: Variables,
    constraints: Sequence[OwnFunction],
    objective: OwnFunction | None,
    typical: list[float],
) -> Posed:
    """Run each function once. `typical` has the magnitude of each kind of variable but a link's."""

    def magnitudes() -> list[float]:
        return typical + [typical[Kind.POWER] * (abs(link) ** 2).mean() for link in x.links]

    found: dict[str, Constraint] = {}
    returned: list[tuple[OwnFunction, list[Constraint]]] = []
    rows = 0
    for place, function in enumerate(constraints):
        result = _run(function, f"constraint {function.name}", problem, x)
        title = f"{function.name}_{place}" if function.name in found else function.name  # lambdas
        returned.append((function, []))
        for name, comparison in _named(title, result):
            if name in found or name in BUILT_IN:
                raise StudyError(f"constraint {name}: that name is in use; rename it in a dict")
            try:
                found[name] = as_constraint(name, _checked(comparison), magnitudes())
            except ValueError as error:
                raise StudyError(f"constraint {name}: {error}") from None
            returned[-1][1].append(found[name])
            rows += _counted_rows(found[name])
            check_count(name, rows)
        if x.misuses.faults:
            raise StudyError(f"constraint {function.name}: {x.misuses.faults[0]}")
    _warn_of_twins(returned)

    goal = None
    if objective:
        result = _run(objective, f"objective {objective.name}", problem, x)
        try:
            goal = _objective(result, x, magnitudes())
        except ValueError as error:
            raise StudyError(f"objective {objective.name}: {error}") from None
        check_count(goal.name, rows + _counted_rows(goal))
    return Posed(tuple(found.values()), goal, tuple(x.links))


def _run(function: OwnFunction, title: str, problem: object, x: Variables) -> object:
    try:
        with x.misuses.watching():
            result = function(problem, x)
            result = list(result) if isinstance(result, Iterator) else result
    except (MemoryError, ImportError, OSError):  # the machine's fault, not the function's
        raise
    except StudyError as error:
        raise StudyError(f"{title}: {error}") from error
    except Exception as error:
        raise StudyError(f"{title}: {_explained(error)}") from error
    for doubt in dict.fromkeys(x.misuses.doubts):
        warn(f"{title}: {doubt}")
    x.renew()
    return result


def _explained(error: Exception) -> str:
    """The error with the user's line, and with advice if another library failed on a variable."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    lines = traceback.extract_tb(error.__traceback__)
    users = [f for f in lines if Path(__file__).parents[2] not in Path(f.filename).parents]
    place = "".join(f" ({Path(f.filename).name}, line {f.lineno})" for f in users[:1])
    for frame in frames:
        library = frame.f_globals.get("__name__", "").partition(".")[0]
        got_variables = any(isinstance(v, Expression | Comparison) for v in frame.f_locals.values())
        if library in OTHER_ARRAYS and got_variables:
            return f"{library} cannot work with the variables of x{place}. {PLAIN_ARRAYS}"
    return f"{type(error).__name__}: {error}{place}"


def _warn_of_twins(returned: Sequence[tuple[OwnFunction, list[Constraint]]]) -> None:
    """Functions that one loop made all see the last value of its variable."""
    first: dict[object, OwnFunction] = {}
    for own, constraints in returned:
        code = getattr(own.function, "__code__", None)
        rows = tuple(constraint.identity[1:] for constraint in constraints if len(constraint.terms))
        if code and rows and first.setdefault((code, rows), own).function is not own.function:
            warn(
                f"constraint {constraints[0].name} has the same rows as an earlier one. Functions "
                "that are made in a loop all see the last value of its variable. Bind it, as in "
                "lambda problem, x, k=k: ..."
            )


def _named(name: str, result: Any) -> Iterator[tuple[str, object]]:
    """A dict gives the names. The entries of a list are numbered after it."""
    if isinstance(result, Mapping):
        for key, entry in result.items():
            if not (isinstance(key, str) and key):
                raise StudyError(f"constraint {name}: a name must be text, not {key!r}")
            yield from _named(key, entry)
    elif isinstance(result, list | tuple):
        for place, entry in enumerate(result):
            yield from _named(f"{name}_{place}", entry)
    else:
        yield name, result


def _checked(result: object) -> Comparison:
    if isinstance(result, Comparison):
        return result
    if isinstance(result, bool | np.bool_ | np.ndarray):
        raise ValueError(
            f"it is a plain {result!s:.40}, and holds none of the variables of x. "
            "Compare an expression, such as x.time[0] <= 0.5, and put none in an array or a Series"
        )
    if hasattr(result, "to_numpy"):
        raise ValueError(
            f"a {type(result).__name__} cannot hold the variables of x. {PLAIN_ARRAYS}"
        )
    if isinstance(result, Expression):
        raise ValueError(result.fault or "it is an expression; compare it with <=, >= or ==")
    raise ValueError(f"it must be a comparison such as x.time[0] <= 0.5, not {result!r:.40}")


def _objective(result: object, x: Variables, typical: Sequence[float]) -> Constraint:
    if AS_TRUTH in x.misuses.faults:
        raise ValueError(f"{AS_TRUTH}. For the least of several values, return them all")
    if x.misuses.faults:
        raise ValueError(x.misuses.faults[0])
    if isinstance(result, Comparison | Mapping | None):
        raise ValueError("it must return an expression of x, which is maximised")
    goal = as_constraint("objective", Expression(terms_of(result), x.misuses) >= 0, typical)
    if not len(goal.terms):
        raise ValueError("it holds none of the variables of x")
    if (goal.slot != FRAME).any():
        raise ValueError("it is about one slot. For a mean over the frame, multiply by x.time")
    return goal


def _counted_rows(constraint: Constraint) -> int:
    return int((~constraint.bounds_a_power).sum())
