"""One problem, solved by a scheme that is given by its name or as a function."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fabcn.errors import StudyError, check_name
from fabcn.model.arrays import Array, finite_array
from fabcn.model.checks import OBJECTIVES
from fabcn.model.extrapolation import warn_if_extrapolated
from fabcn.model.problem import Problem, with_model
from fabcn.solvers.backends import BACKENDS, DEFAULT_BACKEND, load_backend
from fabcn.solvers.curves import has_curves
from fabcn.solvers.judging import judged
from fabcn.solvers.options import Options
from fabcn.solvers.schemes import custom
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solution import Solution
from fabcn.solvers.task import Task

DEFAULTS = Options()
BLOCK_ENTRIES = 2**15  # realisations x M^2 x N: few enough for the processor's cache
ONE_BY_ONE = {"reflection_levels", "energy_efficiency", "proportional_fair"}
SETTINGS = {  # how a user asks for each of `Problem.extensions`
    "legacy_user": "several legacy_users",
    **{name: f"objective: {name}" for name in OBJECTIVES},
    "objective": "a function as objective",
    "constraints": "own constraints",
    "harvester": "a harvester that is not linear, or has a harvester_sensitivity or _saturation",
}


def solve(
    problem: Problem,
    scheme: str | Callable[..., object] = "optimal",
    backend: str = DEFAULT_BACKEND,
    profile: ArrayLike | None = None,
    **options: Any,
) -> Solution:
    """Maximise the problem's objective; by default the least device rate, as in (11).

    Args:
        problem: One realisation, with its requirements and limits.
        scheme: A scheme's name, or your own function from a problem to an allocation or a dict
            of arrays. Under a `model`, a built-in scheme still plans on the paper's.
        backend: "native" or "cvxpy".
        profile: psi, (M,), summing to 1. With it, maximise R such that rate_m >= psi_m R: (29).
        **options: The settings in `Options`, or your function's keyword arguments.

    Example:
        >>> import fabcn
        >>> problem = fabcn.Scenario().problem(seed=0)
        >>> best, equal = fabcn.solve(problem), fabcn.solve(problem, "equal")
        >>> print(best.status, best.throughput > equal.throughput)
        solved True
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a fabcn.Problem, not {type(problem).__name__}")
    check_name("backend", backend, BACKENDS)
    if callable(scheme):
        task = Task(problem, profile_weights(profile, problem))
        solution = custom.solve(task, scheme, **_own_options(scheme, options))
    else:
        [solution] = solve_all([with_model(problem, None)], scheme, backend, profile, **options)
        if problem.model is not None:
            solution = judged(solution, Task(problem, profile_weights(profile, problem)))
    warn_if_extrapolated(problem, solution)
    return solution


def solve_all(
    problems: Sequence[Problem],
    scheme: str,
    backend: str = DEFAULT_BACKEND,
    profile: ArrayLike | None = None,
    **options: Any,
) -> list[Solution]:
    """What `solve` gives for each problem, to the last bit. Those that are alike form blocks."""
    blocks = solve_in_blocks(problems, scheme, backend, profile, **options)
    return [solution for block in blocks for solution in block]


def solve_in_blocks(
    problems: Sequence[Problem],
    scheme: str,
    backend: str = DEFAULT_BACKEND,
    profile: ArrayLike | None = None,
    **options: Any,
) -> Iterator[list[Solution]]:
    """`solve_all`, with one list of solutions for each block."""
    check_name("scheme", scheme, SCHEMES)
    for name in options:
        check_name("option", name, Options.__dataclass_fields__)
    chosen, settings = SCHEMES[scheme], Options(**options) if options else DEFAULTS
    solvers = [load_backend(backend)] if chosen.uses_backend else []
    in_blocks = (
        chosen.takes_blocks
        and (BACKENDS[backend].takes_blocks or not chosen.uses_backend)
        and settings.time_limit is None  # which is for each solve
    )

    for alike in _alike(problems):
        check_pairing(scheme, alike[0])
        weights = profile_weights(profile, alike[0])
        tasks = [Task(problem, weights, chosen.half_duplex) for problem in alike]
        size = _block_size(tasks) if in_blocks else 1
        for start in range(0, len(tasks), size):
            found = chosen.function()(Task.block(tasks[start : start + size]), *solvers, settings)
            yield found if chosen.takes_blocks else [found]


def _alike(problems: Sequence[Problem]) -> list[list[Problem]]:
    """Runs of problems that differ in their gains alone. One with functions is like no other."""

    def likeness(problem: Problem) -> object:
        if problem.has_functions:
            return problem
        shapes = problem.channels.forward.shape, problem.channels.backward.shape
        return problem.settings, shapes, problem.chooses_beams

    if len(problems) == 1:
        return [list(problems)]
    return [list(run) for _, run in groupby(problems, likeness)]


def _block_size(alike: Sequence[Task]) -> int:
    """How many of these tasks to solve together: one, if their programs can differ in shape."""
    first, problem = alike[0], alike[0].problem
    if len(alike) == 1 or problem.chooses_beams or problem.extensions & ONE_BY_ONE:
        return 1
    if has_curves(first):
        return 1
    return max(BLOCK_ENTRIES // (problem.devices**2 * problem.subcarriers), 1)


def _own_options(function: Callable[..., object], options: dict[str, Any]) -> dict[str, Any]:
    """Leave out the options of built-in schemes, so that one set of them serves every scheme."""
    arguments = custom.Arguments.of(function)
    ours = {name for name in Options.__dataclass_fields__ if name not in arguments.names}
    Options(**{name: value for name, value in options.items() if name in ours})
    own = {name: value for name, value in options.items() if name not in ours}
    rng = own.pop("rng", 0) if "rng" in arguments.names else 0
    arguments.check(own)
    return {"options": own, "rng": rng}


def profile_weights(profile: ArrayLike | None, problem: Problem) -> Array:
    """The weights of a `Task`, (M,): the checked profile, or else 1 for each device."""
    if profile is None:
        return np.ones(problem.devices)
    if problem.objective != "max_min":
        other = "a function" if callable(problem.objective) else problem.objective
        raise StudyError(f"profile goes with the objective max_min only, not {other}")
    weights = finite_array("profile", profile)
    if weights.shape != (problem.devices,):
        raise StudyError(
            f"profile must have one share for each device ({problem.devices}), not {profile!r}"
        )
    if weights.min() < 0 or abs(weights.sum() - 1) > 1e-6:
        raise StudyError(f"profile must hold shares from 0 to 1 that sum to 1, not {profile!r}")
    return weights


def check_pairing(scheme: str, problem: Problem) -> None:
    """Refuse a problem that the scheme would solve only by ignoring a part of it."""
    traits = SCHEMES[scheme]
    if problem.devices > traits.most_devices:
        raise StudyError(
            f"{scheme} takes at most {traits.most_devices} device(s), not {problem.devices}; "
            "use optimal"
        )
    if traits.supports is not None and (beyond := problem.extensions - set(traits.supports)):
        settings = " or ".join(SETTINGS.get(name, name) for name in sorted(beyond))
        raise StudyError(
            f"{scheme} cannot take {settings}. Use optimal, or let it plan without that, "
            "with `assume` in its entry of an experiment's schemes"
        )
