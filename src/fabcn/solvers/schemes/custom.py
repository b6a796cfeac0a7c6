"""Runs a user's scheme: a function from a problem to an allocation."""

import inspect
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from fabcn.model.evaluator import Allocation, checked_allocation
from fabcn.solvers.solution import Solution, Status, Task

MACHINE_FAULTS = (MemoryError, ModuleNotFoundError)  # no property of a scheme, so no result to keep


def solve(task: Task, function: Callable[..., Any]) -> Solution:
    """Let the evaluator judge what `function` returns. Whatever goes wrong becomes a status."""
    wants_profile = "profile" in inspect.signature(function).parameters
    try:
        # It gets a copy, so that nothing it does can reach the evaluator or another scheme.
        extra = {"profile": task.weights.copy()} if wants_profile else {}
        result = function(replace(task.problem, channels=replace(task.problem.channels)), **extra)
    except MACHINE_FAULTS:
        raise
    except (Exception, SystemExit) as error:
        return task.unsolved(
            Status.FAILED, f"{type(error).__name__}: {error}{_place(error, function)}"
        )
    if result is None or (isinstance(result, Solution) and not result.has_allocation):
        return task.unsolved(Status.NO_START, "the scheme found no allocation")
    try:
        if isinstance(result, tuple) and len(result) == len(Allocation._fields):
            result = Allocation(*result)
        return task.report(checked_allocation(task.problem, result))
    except (TypeError, ValueError) as error:
        return task.unsolved(Status.FAILED, str(error))


def _place(error: BaseException, function: Callable[..., Any]) -> str:
    """The last line of the user's own file that the error passed through."""
    file = getattr(getattr(function, "__code__", None), "co_filename", "")
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    return f" ({Path(file).name}, line {lines[-1]})" if lines else ""
