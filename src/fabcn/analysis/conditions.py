"""The settings that give a dataset's numbers their meaning, solve by solve.

`xarray.concat` keeps only the first run's attributes, so these travel in the variable `conditions`.
Older datasets lack it. Their attribute `config` stands in, unless they were joined to others.

They are plain `xarray.Variable`s, which broadcast by name without the cost of aligning coordinates.
"""

import json
from collections.abc import Callable
from functools import cache
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from fabcn.analysis.dimensions import setting
from fabcn.analysis.metrics import EFFICIENCY, METRICS, OBJECTIVE, OBJECTIVES, OWN, RATE
from fabcn.errors import StudyError
from fabcn.model.units import of_efficiency, of_rates
from fabcn.study.dataset.reading import describe

UNKNOWN = "unknown unit"


def objectives(results: xr.Dataset) -> xr.Variable:
    """Each solve's key of OBJECTIVES."""
    names = _stored(results, "objective")
    if names.isnull().any():
        names = names.where(names.notnull(), _configured_objective(results))
    return each(lambda name: name if name in OBJECTIVES else OWN, names)


def _configured_objective(results: xr.Dataset) -> xr.Variable:
    experiment = describe(results).experiment
    if "objective" in experiment.sweep:
        return setting(results, "objective").variable
    return xr.Variable((), str(experiment.scenario.objective))


def is_minimised(results: xr.Dataset) -> xr.Variable:
    return each(lambda name: OBJECTIVES[name].is_minimised, objectives(results)).astype(bool)


def worst_value(results: xr.Dataset) -> xr.Variable:
    """An objective that no allocation is worse than: 0 for one of rates, or NaN if not known."""
    stored = results.variables.get("worst_value", xr.Variable((), np.nan))
    has_costs = is_minimised(results) | (objectives(results) == OWN)
    return xr.where(has_costs, stored, stored.fillna(0.0))  # a user's model may have costs too


def has_weights(results: xr.Dataset) -> bool:
    """Whether a `sum`, or the objective of a user's model, is not the throughput anywhere."""
    value = results.get("objective_value", results.throughput).variable
    differs = abs(value - results.throughput.variable) > 1e-9 * abs(value)
    return bool(
        (differs & each(lambda name: name in ("sum", "max_min"), objectives(results))).any()
    )


def optimises_throughput(results: xr.Dataset) -> bool:
    """Whether every solve's objective is its throughput."""
    return set(objectives(results).values.flat) <= {"max_min", "sum"} and not has_weights(results)


def models(results: xr.Dataset) -> dict[str, str]:
    """The name of the user's model, for each scheme that was judged by one."""
    names = _stored(results, "model")
    by_scheme = zip(results.scheme.values.tolist(), names.transpose("scheme", ...).values)
    return {
        scheme: name for scheme, own in by_scheme for name in np.ravel(own) if isinstance(name, str)
    }


def circuit_power(results: xr.Dataset) -> xr.Variable:
    watts = _condition(results, "circuit_power").astype(float)
    if (watts.isnull() & results.status.variable.notnull()).any():
        raise StudyError(
            "these results were joined from runs that do not each carry their circuit_power; "
            "summarise them one by one, or run them again with this version of fabcn"
        )
    return watts


def devices(results: xr.Dataset) -> xr.Variable:
    """How many there are, or NaN if that is not known."""
    count = _stored(results, "devices").astype(float)
    if "devices" in results.coords and results.devices.dtype.kind in "if":
        return count.fillna(results.devices.variable)
    if "device_distances" in results.coords and not describe(results).scenario.devices:
        listed = each(lambda text: str(text).count(",") + 1, results.device_distances.variable)
        return count.fillna(listed.astype(float))
    return count


def has_profile(results: xr.Dataset) -> xr.Variable:
    experiment = describe(results).experiment
    configured = "profile" in experiment.sweep or bool(experiment.scenario.profile)
    return _stored(results, "has_profile").fillna(configured).astype(bool)


def units(results: xr.Dataset, unit: str) -> xr.Variable:
    """The unit at each solve, with a stand-in such as RATE spelt out."""

    def spelt(rate_unit: object, objective: str) -> str:
        own = OBJECTIVES[objective].unit if unit == OBJECTIVE else unit
        if own not in (RATE, EFFICIENCY):
            return own
        if not isinstance(rate_unit, str):
            return UNKNOWN
        return of_rates(rate_unit) if own == RATE else of_efficiency(rate_unit)

    if unit not in (RATE, EFFICIENCY, OBJECTIVE):
        return xr.Variable((), np.array(unit, object))
    return each(spelt, _condition(results, "rate_unit"), objectives(results))


def is_of_first_run(results: xr.Dataset) -> xr.Variable:
    """Where the units in the variables' attributes hold, which are those of the first run."""
    swept = describe(results).experiment.sweep
    same = xr.Variable((), True)
    if "objective" not in swept:
        first = results.drop_vars("conditions", errors="ignore")
        same = same & (objectives(results) == objectives(first))
    if "rate_unit" not in swept:
        same = same & (_condition(results, "rate_unit") == setting(results, "rate_unit").variable)
    return same


def each(function: Callable[..., object], *arrays: xr.Variable) -> xr.Variable:
    """A function of single values, for every element of the arrays."""
    return xr.apply_ufunc(np.vectorize(function, otypes=[object]), *arrays, keep_attrs=False)


def _stored(results: xr.Dataset, key: str) -> xr.Variable:
    @cache
    def read(text: object) -> Any:
        return json.loads(text).get(key) if isinstance(text, str) and text else None

    texts = results.variables.get("conditions", xr.full_like(results.variables["scheme"], ""))
    return each(read, texts.isel(tag=0, missing_dims="ignore"))


def _condition(results: xr.Dataset, key: str) -> xr.Variable:
    """The key's value at each solve, or None where it is not known."""
    if "conditions" in results or (key not in results.coords and _is_joined(results)):
        return _stored(results, key)
    return setting(results, key).variable


def _is_joined(results: xr.Dataset) -> bool:
    """Whether there are more dimensions, or more scenarios, than one run can have given."""
    swept = describe(results).experiment.sweep
    own = {"scheme", "seed", *swept, *(dim for metric in METRICS.values() for dim in metric.dims)}
    points = prod(min(results.sizes.get(key, 1), len(values)) for key, values in swept.items())
    keys = results.get("point_key", xr.Variable((), "")).values.ravel()
    return not {*results.coords, *results.status.dims} <= own or len(set(keys)) > points
