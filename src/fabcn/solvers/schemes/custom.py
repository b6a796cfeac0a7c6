"""Runs a user's scheme: a function from a problem to an allocation, or one that yields several."""

from __future__ import annotations  # or they would import numpy.random, which is slow

import inspect
import re
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, check_name
from fabcn.model.allocation import Allocation, checked_allocation
from fabcn.model.streams import Stream, generator
from fabcn.solvers.solution import Rejected, Solution, Status
from fabcn.solvers.task import Task

SUPPLIED = ("profile", "rng")  # arguments that a function gets by naming them
MISSING_SOFTWARE = re.compile(r"(not|n't( be)?) installed|\blicen[cs]e\b", re.IGNORECASE)


class Arguments(NamedTuple):
    """What a function takes besides the problem."""

    names: list[str]
    required: list[str]
    takes_any: bool

    @classmethod
    def of(cls, function: Callable[..., object]) -> Arguments:
        parameters = list(inspect.signature(function).parameters.values())
        named = [p for p in parameters[1:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
        return cls(
            names=[p.name for p in named],
            required=[p.name for p in named if p.default is p.empty],
            takes_any=any(p.kind is p.VAR_KEYWORD for p in parameters),
        )

    def check(self, options: Collection[str]) -> None:
        known = [name for name in self.names if name not in SUPPLIED]
        for name in options:
            if name in SUPPLIED:
                raise StudyError(f"{name} is no option: a function gets it by naming it")
            if not self.takes_any and not known:
                raise StudyError(f"unknown option {name!r}; the function has none")
            if not self.takes_any:
                check_name("option", name, known)
        if missing := [name for name in self.required if name not in (*options, *SUPPLIED)]:
            raise StudyError(f"the function needs the option {missing[0]}; give it a value")


def solve(
    task: Task,
    function: Callable[..., object],
    options: Mapping[str, object],
    rng: int | np.random.Generator,
    truth: Task | None = None,
) -> Solution:
    """Let the evaluator judge what `function` returns. Whatever it does wrong becomes a status.

    `rng` is the generator that it may ask for, or the seed of one. The history is measured on
    `truth`, if `task` is only what the function believes.
    """
    names, arguments = Arguments.of(function).names, dict(options)
    if "profile" in names:
        arguments["profile"] = task.weights.copy()
    if "rng" in names and not _wants_legacy_generator(function):
        is_seed = isinstance(rng, int | np.integer)
        arguments["rng"] = generator(rng, Stream.SCHEME) if is_seed else rng  # type: ignore[arg-type]
    copy = task.problem.copy()  # nothing that it does to that can reach the evaluator
    try:
        result = function(copy, **arguments)
        return _last_of(task, _iterates(result), truth or task)
    except (Exception, SystemExit) as error:
        return failure(task, error, _place(error, function))


def _wants_legacy_generator(function: Callable[..., object]) -> bool:
    """A default like `rng=np.random` stays, since a Generator lacks some of its methods."""
    return hasattr(inspect.signature(function).parameters["rng"].default, "rand")


def failure(task: Task, error: BaseException, place: str = "") -> Solution:
    """The solution that an error stands for. A fault of the machine is no result: it is raised."""
    if _is_fault_of_machine(error):
        raise error
    return task.unsolved(Status.FAILED, f"{type(error).__name__}: {error}{place}")


def _is_fault_of_machine(error: BaseException | None) -> bool:
    while error is not None:
        if isinstance(error, MemoryError | ImportError | OSError):
            return True
        if MISSING_SOFTWARE.search(str(error)):  # solvers raise their own errors for these
            return True
        error = error.__cause__
    return False


def _last_of(task: Task, iterates: Iterator[object], truth: Task) -> Solution:
    """The last iterate is the answer. The history has the value of each, feasible or not."""
    solution, history = _judge(task, None), []
    for iterate in iterates:
        solution = _judge(task, iterate)
        if solution.status is Status.FAILED and solution.rejected is None:
            return solution  # it was no allocation at all
        history.append(_true_value(solution.rejected or solution, truth))
    return replace(solution, history=np.array(history)) if solution.has_allocation else solution


def _iterates(result: object) -> Iterator[object]:
    """What a function yields, and then what it returns."""
    if not isinstance(result, Iterator):
        yield result
    elif (returned := (yield from result)) is not None:  # type: ignore[func-returns-value]
        yield returned


def _true_value(found: Solution | Rejected, truth: Task) -> float:
    if np.isnan(found.objective_value):
        return found.objective_value
    return truth.measure(Allocation.of(found))[0].objective_value


def _judge(task: Task, result: object) -> Solution:
    if result is None or (isinstance(result, Solution) and not result.has_allocation):
        return task.unsolved(Status.NO_START, "the scheme found no allocation")
    if type(result) is not Allocation and isinstance(result, tuple) and len(result) in (3, 4):
        result = Allocation(*result)
    try:
        return task.report(checked_allocation(task.problem, result))  # type: ignore[arg-type]
    except (TypeError, ValueError) as error:
        return task.unsolved(Status.FAILED, str(error))


def _place(error: BaseException, function: Callable[..., object]) -> str:
    """The last line of the user's own files that the error passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    entered = [Path(frame.filename) for frame in frames if frame.filename != __file__]
    code = getattr(inspect.unwrap(function), "__code__", None)
    if not entered:
        return ""
    home = Path(code.co_filename) if code else entered[0]
    for frame in reversed(frames):
        file = Path(frame.filename)
        is_library = "site-packages" in file.parts or Path(__file__).parents[2] in file.parents
        if file == home or (file.is_file() and home.parent in file.parents and not is_library):
            return f" ({file.name}, line {frame.lineno})"
    return ""
