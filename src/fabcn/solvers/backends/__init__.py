"""The solvers of convex programs. Each is imported on first use, since imports cost seconds."""

from importlib import import_module
from typing import Any, NamedTuple


class Backend(NamedTuple):
    module: str
    libraries: tuple[str, ...]  # whose versions its results depend on
    seconds_per_program: float  # a generous estimate at the paper's size, for a cluster


BACKENDS = {
    "native": Backend(f"{__name__}.native", ("numba",), 1e-3),
    "cvxpy": Backend(f"{__name__}.conic", ("cvxpy", "clarabel"), 0.1),
}
DEFAULT_BACKEND = "native"


def load_backend(name: str) -> Any:
    backend = import_module(BACKENDS[name].module)
    if hasattr(backend, "prepare"):  # so that no solve's run time includes a compilation
        backend.prepare()
    return backend
