"""A task as the solver sees it: its rows, and its terms in the solver's unit of power.

The built-in objectives and requirements are written here, in the language that users have for their
own. So all constraints take one path to the solver.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.gains import squared
from fabcn.model.own.constraints import Constraint, as_constraint
from fabcn.model.own.expressions import Comparison, Expression
from fabcn.model.own.terms import Kind
from fabcn.model.own.variables import Variables
from fabcn.model.problem import Problem
from fabcn.model.schedule import Schedule
from fabcn.model.terms import ALPHA, Affine, Linear, LogOfSum, SumOfLogs
from fabcn.solvers.program import TIME, TOTAL_POWER
from fabcn.solvers.rows import Rows, as_rows
from fabcn.solvers.task import Task


def objective(problem: Problem, x: Variables) -> Expression:
    """Its least entry is maximised; under `proportional_fair`, the geometric mean of them all."""
    if problem.objective == "min_power":
        return -x.time @ x.power.sum(axis=1)
    if problem.objective in ("sum", "energy_efficiency"):  # of a ratio, the numerator
        return x.device_rates @ problem.sum_weights
    return x.device_rates  # (11a) and (11b)


def requirements(problem: Problem, schedule: Schedule, x: Variables) -> dict[str, Comparison]:
    """The last two must stay last, as the rows TOTAL_POWER and TOTAL_TIME."""
    rates = {"min_device_rate": x.device_rates >= problem.min_device_rate}
    return (rates if "min_device_rate" in problem.extensions else {}) | {
        "min_legacy_rate": x.legacy_rates >= problem.min_legacy_rates,  # (11c)
        "min_energy": x.energy >= problem.needed_energy(x.time[schedule.slot_of]),  # (11d)
        "total_power": x.time @ x.power.sum(axis=1) <= problem.total_power,  # (11e)
        "total_time": x.time.sum() <= 1,  # (11f)
    }


class Formulation(NamedTuple):
    """The terms still depend on the reflection. Powers are in units of the highest P_peak."""

    rows: Rows
    device_rate: LogOfSum
    legacy_rate: SumOfLogs
    linear: Linear  # the harvesters' inputs, and then the rows' forms

    @property
    def budget(self) -> float:
        """P-bar, in that unit."""
        return -self.rows.right.item(TOTAL_POWER)


@lru_cache(maxsize=2)  # a block, and a part of it
def formulation_of(task: Task) -> Formulation:
    rows, unit = rows_of(task), task.problem.highest_power
    device_rate, legacy_rate = task.physics.device_rate, task.physics.legacy_rate
    return Formulation(
        rows,
        device_rate._replace(sinr=device_rate.sinr.per(unit)),
        legacy_rate._replace(sinr=legacy_rate.sinr.per(unit)),
        _linear_quantities(task, rows),
    )


def _linear_quantities(task: Task, rows: Rows) -> Linear:
    """The M harvester inputs and the F forms as one term, whose gains are (..., S, M + F, N)."""
    physics, forms, devices = task.physics, rows.forms, task.problem.devices
    inputs = physics.energy.linear_part(task.problem.highest_power)
    sent_back = physics.reflected_gain.map(lambda gain: gain[..., None, :])
    of_forms = forms.power + forms.reflected_power * sent_back
    for link, factor in zip(task.posed.links, forms.received_power):
        of_forms += factor * squared((link * task.slot_beams).sum(axis=-1))[:, None]

    slots, count, subcarriers = forms.power.shape
    constant, slope = np.empty((2, *task.shape, slots, devices + count, subcarriers))
    constant[..., :devices, :], slope[..., :devices, :] = inputs.constant, inputs.slope
    constant[..., devices:, :], slope[..., devices:, :] = of_forms.constant, of_forms.slope
    offset = np.concatenate([np.zeros((slots, devices)), forms.reflection], axis=1)
    return Linear(Affine(constant, slope), ALPHA * offset)


@lru_cache(maxsize=2)
def least_value(task: Task, room: float = 2) -> float:
    """No allocation within `room` times the budgets has a lower objective. For rates, it is 0."""
    if task.sense < 0:
        return -room * task.problem.total_power
    if not callable(task.problem.objective):
        return 0.0

    # Take no rate and no energy, and spend all power and all time where they cost most.
    rows, budget = rows_of(task), formulation_of(task).budget
    goal, forms = rows.layout.rows["objective"], rows.forms
    matrix = rows.matrix[:, :, goal].transpose(2, 0, 1)  # (the objective's rows, S, quantities)
    of_forms = matrix[:, :, rows.layout.forms]

    def costs(factors: Array, most_gain: Array | float) -> Array:
        """What a unit of power may cost by one kind of variable, (the objective's rows, S, N)."""
        return np.minimum(np.einsum("rsf,sfk->rsk", of_forms, factors) * most_gain, 0)

    per_power = costs(forms.power, 1.0) + costs(forms.reflected_power, task.gains.reflected)
    for link, factors in zip(task.posed.links, forms.received_power):
        per_power += costs(factors, squared(link).sum(axis=-1))
    per_time = matrix[:, :, TIME] + np.minimum(np.vecdot(of_forms, forms.reflection), 0)
    lowest = room * (budget * per_power.min(axis=(1, 2)) + per_time.min(axis=1, initial=0))
    counts = rows.weight[goal] > 0
    return float(((lowest - rows.right[goal])[counts] / rows.weight[goal][counts]).min())


def constraints_of(task: Task) -> list[Constraint]:
    """The objective, the user's constraints, and the built-in ones."""
    goal, *built_in = _built_in(_Alike.of(task))
    return [task.posed.objective or goal, *task.posed.constraints, *built_in]


@lru_cache(maxsize=2)
def rows_of(task: Task) -> Rows:
    """Realisations share them, unless a user's function writes other numbers for each."""
    return _rows(_Alike.of(task, task.posed.identity))


@dataclass(frozen=True)
class _Alike:
    """A task that stands, in a cache, for all those with its settings."""

    settings: tuple[object, ...]
    task: Task = field(compare=False)

    @classmethod
    def of(cls, task: Task, *more: object) -> "_Alike":
        settings = task.problem.settings, task.schedule, task.weights.tobytes(), *more
        return cls(settings, task.tasks[0])


@lru_cache(maxsize=32)
def _built_in(alike: _Alike) -> list[Constraint]:
    problem, schedule = alike.task.problem, alike.task.schedule
    x = Variables(problem.sizes(schedule.half_duplex))
    typical = [0.0] * Kind.RECEIVED  # no gain may enter here, so only a time has a typical value
    typical[Kind.ONE] = 1 / problem.devices
    written = {"objective": objective(problem, x) >= 0, **requirements(problem, schedule, x)}
    return [as_constraint(name, comparison, typical) for name, comparison in written.items()]


@lru_cache(maxsize=4)
def _rows(alike: _Alike) -> Rows:
    task, problem = alike.task, alike.task.problem
    weights: Array | float = task.weights if problem.objective == "max_min" else 1.0
    if problem.objective == "energy_efficiency":  # Q is per watt, not per P_peak
        weights = problem.highest_power
    return as_rows(constraints_of(task), weights, problem, task.schedule)
