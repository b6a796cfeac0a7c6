"""Resource allocation in full-duplex ambient backscatter communication networks.

The names in `__all__` are the public interface. They load on first use, which keeps a solver job
and the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fabcn.analysis.comparisons import compare
    from fabcn.analysis.summarise import summarise, tidy
    from fabcn.api import Scenario, run
    from fabcn.figures.render import plot
    from fabcn.model.allocation import Allocation
    from fabcn.model.channels import Channels
    from fabcn.model.evaluator import evaluate
    from fabcn.model.harvester import Harvester
    from fabcn.model.problem import Problem
    from fabcn.pipeline.storage.lookup import load
    from fabcn.proofs.writing import prove
    from fabcn.solvers.solution import Solution, Status
    from fabcn.solvers.solve import solve

__version__ = "0.3.0"

__all__ = [
    "Allocation",
    "Channels",
    "Harvester",
    "Problem",
    "Scenario",
    "Solution",
    "Status",
    "compare",
    "evaluate",
    "load",
    "plot",
    "prove",
    "run",
    "solve",
    "summarise",
    "tidy",
]

_MODULES = {
    "Allocation": "model.allocation",
    "Channels": "model.channels",
    "Harvester": "model.harvester",
    "Problem": "model.problem",
    "Scenario": "api",
    "Solution": "solvers.solution",
    "Status": "solvers.solution",
    "compare": "analysis.comparisons",
    "evaluate": "model.evaluator",
    "load": "pipeline.storage.lookup",
    "plot": "figures.render",
    "prove": "proofs.writing",
    "run": "api",
    "solve": "solvers.solve",
    "summarise": "analysis.summarise",
    "tidy": "analysis.summarise",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'fabcn' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"fabcn.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
