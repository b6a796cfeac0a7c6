"""Resource allocation in full-duplex ambient backscatter communication networks.

The names in `__all__` are the public interface. They load on first use, which keeps a solver job
and the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fabcn.model.channels import Channels
    from fabcn.model.evaluator import Allocation, evaluate
    from fabcn.model.harvester import Harvester
    from fabcn.model.problem import Problem
    from fabcn.pipeline.lookup import load
    from fabcn.solvers.solution import Solution, Status
    from fabcn.solvers.solve import solve

__all__ = [
    "Allocation",
    "Channels",
    "Harvester",
    "Problem",
    "Solution",
    "Status",
    "evaluate",
    "load",
    "solve",
]

_MODULES = {
    "Allocation": "model.evaluator",
    "Channels": "model.channels",
    "Harvester": "model.harvester",
    "Problem": "model.problem",
    "Solution": "solvers.solution",
    "Status": "solvers.solution",
    "evaluate": "model.evaluator",
    "load": "pipeline.lookup",
    "solve": "solvers.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'fabcn' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"fabcn.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
