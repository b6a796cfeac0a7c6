"""Brings a dataset of an earlier release up to date, so that one analysis serves them all."""

import numpy as np
import xarray as xr

from fabcn.errors import warn
from fabcn.study.dataset.optima import REFERENCES, references
from fabcn.study.dataset.reading import describe


def up_to_date(results: xr.Dataset) -> xr.Dataset:
    """`results` has all its dimensions. It may be a selection, or a join of old and new runs."""
    if "upper_bound" not in results or _is_current(results):
        return results
    return _with_own_worst_values(_with_references(results))


def _is_current(results: xr.Dataset) -> bool:
    if "best_known" not in results:
        return False
    bounds = [results[name].variable for name in ("upper_bound", "lower_bound") if name in results]
    lacks = results.best_known.variable.isnull()
    return not any((bound.notnull() & lacks).any() for bound in bounds)


def _with_references(results: xr.Dataset) -> xr.Dataset:
    """Earlier releases kept only a certified optimum, and no gap where a search stayed open.

    What is stored stays, since a selection may have dropped the scheme that it came from.
    """
    sizes = dict(results.status.sizes)

    def numbers(name: str) -> np.ndarray:
        stored = results.variables.get(name, xr.Variable((), np.nan))
        return stored.set_dims(sizes).transpose(*sizes).values

    needed = "status", "upper_bound", "lower_bound", "legacy_slot_time"
    values = {name: numbers(name) for name in needed}
    objective = "objective_value" if "objective_value" in results else "throughput"  # in format 1
    values["objective_value"] = numbers(objective)
    schemes = describe(results).schemes
    present = [schemes[name] for name in results.scheme.values.tolist()]
    found = references([None if one.model else one.use for one in present], values)
    found["best_known"] = _filled(numbers("optimum"), found["best_known"])

    units, updated = {"objective": results.upper_bound.attrs.get("units", "1")}, {}
    for name, (long_name, unit, *_) in REFERENCES.items():
        like = results.get(name, results.status)
        if "source" in results.status.encoding and "source" not in like.encoding:
            continue  # the user has computed something else under this name
        attributes = {"long_name": long_name, "units": units.get(unit, unit)}
        source = {key: text for key, text in like.encoding.items() if key == "source"}
        data = _filled(numbers(name), found[name])
        updated[name] = xr.Variable(tuple(sizes), data, attributes, source)
    return results.assign(updated)


def _filled(stored: np.ndarray, derived: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(stored), derived, stored)


def _with_own_worst_values(results: xr.Dataset) -> xr.Dataset:
    """An earlier release gave every point of a sweep the worst value of its largest budget."""
    if "worst_value" not in results or "total_power" not in results.coords:
        return results
    worst = results.worst_value
    if ((worst < 0) & results.throughput.isnull()).any():
        warn(
            "these results are of an earlier version, in which a failure counts as the worst value "
            "of the largest total_power in the sweep. Run them again to give each point its own"
        )
    # Only a least power has a positive worst value, which is the budget.
    own = worst.where(~(worst > results.total_power), results.total_power)
    return results.assign(worst_value=worst.copy(data=own.values))
