"""The built-in objectives and requirements, in the language of users' own."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.own.constraints import Constraint, as_constraint
from fabcn.model.own.expressions import Comparison, Expression
from fabcn.model.own.terms import Kind
from fabcn.model.own.variables import Variables
from fabcn.model.problem import Problem
from fabcn.solvers.rows import Rows, as_rows
from fabcn.solvers.task import Task


def objective(problem: Problem, x: Variables) -> Expression:
    """Its least entry is maximised; under `proportional_fair`, the geometric mean of them all."""
    if problem.objective == "min_power":
        return -x.time @ x.power.sum(axis=1)
    if problem.objective in ("sum", "energy_efficiency"):  # of a ratio, the numerator
        return x.device_rates @ problem.sum_weights
    return x.device_rates


def requirements(problem: Problem, x: Variables) -> dict[str, Comparison]:
    """The solver relies on the order of the last two."""
    rates = {"min_device_rate": x.device_rates >= problem.min_device_rate}
    return (
        (rates if "min_device_rate" in problem.extensions else {})
        | {
            "min_legacy_rate": x.legacy_rates >= problem.min_legacy_rates,  # (11c)
            "min_energy": x.energy >= problem.needed_energy(x.time[-problem.devices :]),  # (11d)
            "total_power": x.time @ x.power.sum(axis=1) <= problem.total_power,  # (11e)
            "total_time": x.time.sum() <= 1,  # (11f)
        }
    )


def constraints_of(task: Task) -> list[Constraint]:
    """The objective, the user's constraints, and the built-in ones."""
    posed, (goal, *built_in) = task.problem.posed(task.half_duplex), _built_in(_Alike.of(task))
    return [posed.objective or goal, *posed.constraints, *built_in]


def rows_of(task: Task) -> Rows:
    """Realisations share them, unless a user's function writes other numbers for each."""
    return _rows(_Alike.of(task, task.problem.posed(task.half_duplex).identity))


@dataclass(frozen=True)
class _Alike:
    """A task that stands, in a cache, for all those with its settings."""

    settings: tuple[object, ...]
    task: Task = field(compare=False)

    @classmethod
    def of(cls, task: Task, *more: object) -> "_Alike":
        settings = task.problem.settings, task.half_duplex, task.weights.tobytes(), *more
        return cls(settings, task.tasks[0])


@lru_cache(maxsize=32)
def _built_in(alike: _Alike) -> list[Constraint]:
    problem = alike.task.problem
    x = Variables(problem.sizes(alike.task.half_duplex))
    typical = np.eye(1, Kind.RECEIVED)[0] / problem.devices  # of a time. No gain may enter here
    written = {"objective": objective(problem, x) >= 0, **requirements(problem, x)}
    return [as_constraint(name, comparison, typical) for name, comparison in written.items()]


@lru_cache(maxsize=4)
def _rows(alike: _Alike) -> Rows:
    task, problem = alike.task, alike.task.problem
    weights: Array | float = task.weights if problem.objective == "max_min" else 1.0
    if problem.objective == "energy_efficiency":  # Q is per watt, not per P_peak
        weights = problem.highest_power
    return as_rows(constraints_of(task), weights, problem, task.half_duplex)
