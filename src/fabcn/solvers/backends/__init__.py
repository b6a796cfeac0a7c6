"""The solvers of convex programs. Each is imported on first use, since imports cost seconds."""

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from fabcn.solvers.program import Backend


class Traits(NamedTuple):
    module: str
    libraries: tuple[str, ...]  # whose versions its results depend on
    seconds_per_program: float  # a generous estimate at the paper's size, for a cluster
    takes_blocks: bool = False  # programs with a leading axis of realisations


BACKENDS = {
    "native": Traits(f"{__name__}.native", ("numba",), 1e-3, takes_blocks=True),
    "cvxpy": Traits(f"{__name__}.conic", ("cvxpy", "clarabel"), 0.1),
}
DEFAULT_BACKEND = "native"


def load_backend(name: str) -> Backend:
    module = _prepared(BACKENDS[name].module)
    return Backend(module.solve, module.solve_time)


@cache
def _prepared(name: str) -> ModuleType:
    module = import_module(name)
    if hasattr(module, "prepare"):  # so that no solve's run time includes a compilation
        module.prepare()
    return module
