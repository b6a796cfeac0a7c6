"""The schemes and back ends by name. Each is imported on first use, since imports cost seconds."""

from collections.abc import Callable, Collection
from difflib import get_close_matches
from importlib import import_module
from typing import Any

import numpy as np

from fabcn.model.arrays import Array, finite_array
from fabcn.model.problem import Problem
from fabcn.solvers.options import Options
from fabcn.solvers.schemes import custom
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solution import Solution, Task

BACKENDS = {"native": "fabcn.solvers.backends.native", "cvxpy": "fabcn.solvers.backends.conic"}
DEFAULT_BACKEND = "native"


def solve(
    problem: Problem,
    scheme: str | Callable[..., Any] = "optimal",
    backend: str = DEFAULT_BACKEND,
    profile: Any = None,
    **options: Any,
) -> Solution:
    """Maximise the least device rate: the paper's problem (11).

    Args:
        problem: One realisation, with its requirements and limits.
        scheme: A scheme's name, or your own function from a problem to an allocation.
        backend: "native" or "cvxpy".
        profile: psi, (M,), summing to 1. With it, maximise R such that rate_m >= psi_m R: (29).
        **options: The settings in `Options`.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a fabcn.Problem, not {type(problem).__name__}")
    check_name("backend", backend, BACKENDS)
    for name in options:
        check_name("option", name, Options.__dataclass_fields__)
    settings, weights = Options(**options), profile_weights(profile, problem.devices)
    if callable(scheme):
        return custom.solve(Task(problem, weights), scheme)

    check_name("scheme", scheme, SCHEMES)
    check_devices(scheme, problem.devices)
    chosen = SCHEMES[scheme]
    solver = [load_backend(backend)] if chosen.uses_backend else []
    return chosen.function()(Task(problem, weights, chosen.half_duplex), *solver, settings)


def load_backend(name: str) -> Any:
    return import_module(BACKENDS[name])


def profile_weights(profile: Any, devices: int) -> Array:
    if profile is None:
        return np.ones(devices)
    weights = finite_array("profile", profile)
    if weights.shape != (devices,):
        raise ValueError(f"profile must have one share for each device ({devices}), not {profile}")
    if weights.min() < 0 or abs(weights.sum() - 1) > 1e-6:
        raise ValueError(f"profile must hold shares from 0 to 1 that sum to 1, not {profile}")
    return weights


def check_devices(scheme: str, devices: int) -> None:
    if devices > (most := SCHEMES[scheme].most_devices):
        raise ValueError(f"{scheme} takes at most {most} device(s), not {devices}; use optimal")


def check_name(kind: str, name: object, known: Collection[str]) -> None:
    if not isinstance(name, str) or name not in known:
        close = get_close_matches(str(name).lower(), known, 1)
        advice = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
        raise ValueError(f"unknown {kind} {name!r}; {advice}")
