"""`fabcn.prove`: a solve, and a file from which anyone can check it."""

import json
import math
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fabcn.errors import StudyError
from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.limits import limits_met
from fabcn.model.own.stored import as_data
from fabcn.model.problem import Problem
from fabcn.proofs import checker
from fabcn.proofs.tree import cover
from fabcn.solvers.backends import DEFAULT_BACKEND, load_backend
from fabcn.solvers.options import Options
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.schemes.optimal import limits_for
from fabcn.solvers.solution import Solution, Status
from fabcn.solvers.solve import profile_weights, solve
from fabcn.solvers.task import Task

CERTIFIED = ("optimal", "half_duplex_optimal")
NOT_PROVEN = ("model", "extra", "device_distances")  # no formula of a proof uses these arguments
ROUNDING = 5e-4  # of the gap: the bound is raised by this, as the solver has rounded its sums


def prove(
    problem: Problem,
    path: Path | str,
    scheme: str = "optimal",
    backend: str = DEFAULT_BACKEND,
    profile: ArrayLike | None = None,
    **options: Any,
) -> Solution:
    """Solve as `fabcn.solve` does, and write a proof of the optimum, or that there is none.

    The proof is checked before it is written. The solution's bound is the one in the file.

    Args:
        problem: One realisation. With several antennas, its beams must be given.
        path: The file to write, in JSON. `fabcn verify` checks it.
        scheme: "optimal" or "half_duplex_optimal".
        backend, profile, **options: As for `fabcn.solve`.

    Example:
        >>> import fabcn
        >>> solution = fabcn.prove(fabcn.Scenario().problem(seed=0), "proof.json")
        >>> json.loads(Path("proof.json").read_text())["bound"] == solution.upper_bound
        True
    """
    if scheme not in CERTIFIED:
        raise StudyError(f"only {' and '.join(CERTIFIED)} give proofs, not {scheme!r}")
    if isinstance(problem, Problem) and problem.model is not None:
        raise StudyError("nothing is certified under a model of your own, so there is no proof")
    if isinstance(problem, Problem) and problem.chooses_beams:
        raise StudyError(
            "a proof file cannot cover the choice of beams. Set beams to matched, legacy or an "
            "array, such as a solution's, for a proof with those beams"
        )
    solution = solve(problem, scheme, backend, profile, **options)
    if solution.status is Status.FAILED:
        raise StudyError(f"there is nothing to prove: {scheme} {solution.message}")
    task = Task(problem, profile_weights(profile, problem), SCHEMES[scheme].half_duplex)
    solution, claims = proven(task, solution, backend, Options(**options))
    proof = {
        "format": checker.FORMAT,
        "half_duplex": task.half_duplex,
        "profile": None if profile is None else task.weights.tolist(),
        **claims,
        "problem": problem_data(problem, task.half_duplex),
    }
    lines = [f"{json.dumps(key)}: {json.dumps(part)}" for key, part in proof.items()]
    write_checked(Path(path), "{\n" + ",\n".join(lines) + "\n}\n")
    return solution


def proven(
    task: Task, solution: Solution, backend: str, options: Options
) -> tuple[Solution, dict[str, Any]]:
    """The solution with the bound that a tree proves, and those parts of the file."""
    [limits] = limits_for(task, options)
    value = task.sense * solution.objective_value if solution.has_allocation else -math.inf
    bound, tree = cover(task, load_backend(backend), limits, value)
    if bound == math.inf or (bound > value and not solution.has_allocation):
        raise StudyError("no proof was found; a larger max_nodes or time_limit may give one")
    if not solution.has_allocation:
        return solution, {"value": None, "bound": None, "allocation": None, "tree": tree}

    bound = max(bound, value)
    bound += ROUNDING * options.gap * abs(bound)
    is_open = bound > limits.cutoff(value, options.gap)
    changes: dict[str, Any] = {
        "upper_bound" if task.sense > 0 else "lower_bound": task.sense * bound + 0.0,
        "status": Status.UNCONVERGED if is_open else Status.SOLVED,
        "message": (solution.message or "the proof leaves the gap open") if is_open else "",
    }
    _, point = limits_met(task.problem, task.schedule, Allocation.of(solution))
    return replace(solution, **changes), {
        "value": solution.objective_value,
        "bound": task.sense * bound + 0.0,
        "allocation": {name: part.tolist() for name, part in point._asdict().items()},
        "tree": tree,
    }


def problem_data(problem: Problem, half_duplex: bool) -> dict[str, Any]:
    """The arguments of `Problem` by their names. Functions give way to the rows that they wrote."""
    channels, own = problem.channels, as_data(problem.posed(half_duplex))
    devices, subcarriers = problem.devices, problem.subcarriers
    names = (field.name for field in fields(problem) if field.name not in NOT_PROVEN)
    given = {name: getattr(problem, name) for name in names}
    del given["channels"]  # to come last, as they are long
    given |= {
        "harvester": problem.harvester and problem.harvester.as_data(),
        "legacy_user": problem.serves.argmax(axis=0),
        "legacy_users": problem.users,
        "objective": own["objective"] or problem.objective,
        "constraints": own["constraints"],
        "beams": pairs(problem.slot_beams(half_duplex)) if channels.antennas > 1 else None,
        "channels": {
            "forward": pairs(channels.forward.reshape(devices, subcarriers, -1)),
            "backward": pairs(channels.backward.reshape(devices, subcarriers, -1)),
            "interference": pairs(channels.interference),
            "legacy": pairs(channels.legacy.reshape(subcarriers, -1)),
        },
    }
    return {name: v.tolist() if isinstance(v, np.ndarray) else v for name, v in given.items()}


def pairs(values: Array | Any) -> list[Any]:
    return np.stack([values.real, values.imag], axis=-1).tolist()


def write_checked(path: Path, text: str) -> None:
    """An earlier file stays as it is, unless the new one is whole and holds."""
    scratch = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            scratch.write_text(text)
            checker.verify(scratch)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise StudyError(f"cannot write {path}: {error.strerror or error}") from None
    except checker.Refused as reason:
        raise StudyError(f"{path} was not written, as its checker refuses it: {reason}") from None
