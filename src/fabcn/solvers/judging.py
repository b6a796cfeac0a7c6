"""Solutions for what the certified search did not find on this very problem. None has a bound.

That is a user's scheme, any scheme under a user's model, and one that planned on a belief.
"""

import inspect
import re
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fabcn.model.allocation import checked_allocation
from fabcn.model.evaluator import evaluate_decision
from fabcn.model.named_arrays import ALLOCATION, Decision, FunctionError
from fabcn.model.own.functions import OwnFunction
from fabcn.solvers.solution import Rejected, Solution, Status
from fabcn.solvers.task import Task

MISSING_SOFTWARE = re.compile(r"(not|n't( be)?) installed|\blicen[cs]e\b", re.IGNORECASE)


def report(task: Task, decision: Decision, if_broken: Status = Status.FAILED) -> Solution:
    """The solution with this decision. A ValueError says why the paper's model cannot take it."""
    if task.problem.model is not None:
        return _under_model(task, decision, if_broken)
    solution = task.report(checked_allocation(task.problem, decision), if_broken=if_broken)
    if set(decision) <= set(ALLOCATION):
        return solution
    if solution.rejected:
        return replace(solution, rejected=replace(solution.rejected, _decision=decision))
    return replace(solution, _decision=decision)


def _under_model(task: Task, decision: Decision, if_broken: Status) -> Solution:
    problem = task.problem
    try:
        found = evaluate_decision(problem, decision, task.weights)
    except (Exception, SystemExit) as error:
        model = OwnFunction.of(problem.model, "model")  # type: ignore[arg-type]
        return failure(task, error, f"{place_of(error, model.function)}, under model {model.name}")

    # Where an entry has its usual shape, the solution has it in its usual place too.
    half_duplex = np.shape(decision.get("time", 0)) == (problem.devices + 1,)
    slots = problem.devices + half_duplex
    shapes = {
        "time": (slots,),
        "reflection": (problem.devices,),
        "power": (slots, problem.subcarriers),
    }
    usual: dict[str, Any] = {
        name: decision[name] if np.shape(decision.get(name, 0)) == shape else np.full(shape, np.nan)
        for name, shape in shapes.items()
    }
    if np.shape(decision.beams) == (*usual["power"].shape, problem.channels.antennas):
        usual["beams"] = decision.beams
    verdict: dict[str, Any] = {"violation": found.violation, "slack": found.slack}
    if not found.feasible:
        reason = f"breaks {found.tightest} by {found.violation:.2g} (relative)"
        rejected = Rejected(**vars(found), **usual, _decision=decision)
        unsolved = replace(task, half_duplex=half_duplex).unsolved(if_broken, reason)
        return replace(unsolved, rejected=rejected, **verdict)
    return Solution(
        Status.SOLVED,
        upper_bound=np.nan,
        history=np.array([found.objective_value]),
        legacy_rate=found.legacy_rate,
        _decision=decision,
        **(vars(found) | usual | verdict),
    )


def judged(planned: Solution, truth: Task, true_history: bool = False) -> Solution:
    """What a solution of a believed problem is worth on the true one. No proof carries over.

    Unless its history was measured on the true one too, the result stands for every iteration.
    """
    task = replace(truth, half_duplex=len(planned.time) > truth.problem.devices)
    if planned.decision:
        found = report(task, planned.decision, if_broken=Status.OUTAGE)
        if not found.has_allocation:
            return found
        result = np.full(len(planned.history), found.objective_value)
        history = planned.history if true_history else result
        return replace(found, status=planned.status, message=planned.message, history=history)
    if planned.rejected:  # only the true problem can turn an allocation down
        return report(task, planned.rejected.decision)
    if planned.status is Status.INFEASIBLE:
        return task.unsolved(Status.NO_START, f"{planned.message}, as it believes")
    return task.unsolved(planned.status, planned.message)


def failure(task: Task, error: BaseException, place: str = "") -> Solution:
    return task.unsolved(Status.FAILED, reason_for(error, place))


def reason_for(error: BaseException, place: str = "") -> str:
    """The message of a solve that this error ends.

    A fault of the machine, or a function that is written wrongly, is no result: it is raised.
    """
    if isinstance(error, FunctionError) or _is_fault_of_machine(error):
        raise error
    return f"{type(error).__name__}: {error}{place}"


def _is_fault_of_machine(error: BaseException | None) -> bool:
    while error is not None:
        if isinstance(error, MemoryError | ImportError | OSError):
            return True
        if MISSING_SOFTWARE.search(str(error)):  # solvers raise their own errors for these
            return True
        error = error.__cause__
    return False


def place_of(error: BaseException, function: Callable[..., object]) -> str:
    """The last line of the user's own files that the error passed through."""
    frames, ours = traceback.extract_tb(error.__traceback__), Path(__file__).parents[1]
    entered = [Path(one.filename) for one in frames if ours not in Path(one.filename).parents]
    code = getattr(inspect.unwrap(function), "__code__", None)
    if not entered:
        return ""
    home = Path(code.co_filename) if code else entered[0]
    for frame in reversed(frames):
        file = Path(frame.filename)
        is_library = "site-packages" in file.parts or ours in file.parents
        if file == home or (file.is_file() and home.parent in file.parents and not is_library):
            return f" ({file.name}, line {frame.lineno})"
    return ""
