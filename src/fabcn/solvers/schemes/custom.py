"""Runs a user's scheme: a function from a problem to a decision, or one that yields several."""

from __future__ import annotations  # or they would import numpy.random, which is slow

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, check_name
from fabcn.model.allocation import Allocation
from fabcn.model.evaluator import evaluate_decision
from fabcn.model.named_arrays import Decision, FunctionError
from fabcn.model.own.functions import OwnFunction
from fabcn.model.streams import Stream, generator
from fabcn.solvers.judging import failure, place_of, report
from fabcn.solvers.solution import Rejected, Solution, Status
from fabcn.solvers.task import Task

SUPPLIED = ("profile", "rng")  # arguments that a function gets by naming them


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
        return _last_of(task, _iterates(result), truth, OwnFunction.of(function, "it").name)
    except (Exception, SystemExit) as error:
        return failure(task, error, place_of(error, function))


def _wants_legacy_generator(function: Callable[..., object]) -> bool:
    """A default like `rng=np.random` stays, since a Generator lacks some of its methods."""
    return hasattr(inspect.signature(function).parameters["rng"].default, "rand")


def _last_of(task: Task, iterates: Iterator[object], truth: Task | None, name: str) -> Solution:
    """The last iterate is the answer. The history has the value of each, feasible or not."""
    solution, history = None, []
    for iterate in iterates:
        solution = _judge(task, iterate, name)
        if solution.status is Status.FAILED and solution.rejected is None:
            return solution  # it was no decision at all
        history.append(_true_value(solution.rejected or solution, truth))
    solution = solution or _judge(task, None, name)
    return replace(solution, history=np.array(history)) if solution.has_allocation else solution


def _iterates(result: object) -> Iterator[object]:
    """What a function yields, and then what it returns."""
    if not isinstance(result, Iterator):
        yield result
    elif (returned := (yield from result)) is not None:  # type: ignore[func-returns-value]
        yield returned


def _true_value(found: Solution | Rejected, truth: Task | None) -> float:
    if truth is None or found.decision is None:
        return found.objective_value
    return evaluate_decision(truth.problem, found.decision, truth.weights).objective_value


def _judge(task: Task, result: object, name: str) -> Solution:
    if result is None or (isinstance(result, Solution) and not result.has_allocation):
        return task.unsolved(Status.NO_START, "the scheme found no allocation")
    if type(result) is not Allocation and isinstance(result, tuple) and len(result) in (3, 4):
        result = Allocation(*result)
    try:
        return report(task, Decision.of(result))
    except FunctionError:
        raise
    except (TypeError, ValueError) as error:
        return task.unsolved(Status.FAILED, f"{error}, in what {name} returned")
