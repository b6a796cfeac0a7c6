"""Which metric a name stands for: a listed one, or a variable that the user added or changed.

xarray hands a variable's attributes on to what is computed from it, so `1000 * throughput` still
claims to be in nat/s/Hz. A name or a unit that was merely inherited is not believed.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from fabcn.analysis import conditions
from fabcn.analysis.metrics import ANY_NUMBER, METRICS, OF_A_CONSTRAINT, ZERO_TO_ONE, Metric, listed
from fabcn.analysis.statistics import is_unsolved
from fabcn.errors import StudyError, choices, warn
from fabcn.study.solutions.records import VARIABLES

# Less is better in these, or their sign tells nothing, so a failure must not become a zero.
ZERO_FLATTERS = (
    "transmit_power",
    "power",
    "optimality_gap",
    "gap_to_bound",
    "violation",
    "rejected_",
    "decision_",
    *OF_A_CONSTRAINT,
)


def traits_of(results: xr.Dataset, name: str) -> Metric:
    if not isinstance(name, str):
        raise StudyError(f"a metric is one name, such as throughput, not {name}")
    known, present = listed(name), numeric_variables(results)
    if name in METRICS and (name not in present or not _was_changed(results, name)):
        return METRICS[name]
    if name not in present:
        if known and not any(other[:6] == name[:6] for other in present):
            return known  # whose absence is then explained
        raise StudyError(
            f"there is no metric {name}; {choices(name, METRICS | dict.fromkeys(present))}"
        )

    described = results[name].attrs
    label, unit = str(described.get("long_name", name)), str(described.get("units", "1"))
    if described.get("metric") == name and not _was_changed(results, name):
        return _of_the_experiment(label, unit, described, results[name])
    source = origin(results, name)
    is_inherited = source and (source != name or _was_changed(results, name))
    if is_inherited:
        label = name
        unit = "1" if unit in _written_units(results, source) else unit
    is_own = not (known or name in VARIABLES) or _was_changed(results, name)
    if is_own and _has_inherited_unit(results, name):
        unit = "1"
    if "metric" in described:  # it was computed from one of the experiment's metrics
        original = results.get(described["metric"], results[name]).attrs
        label = name if label == original.get("long_name") else label
        unit = "1" if unit == original.get("units") else unit
    may_flatter = source.startswith(ZERO_FLATTERS) or "metric" in described
    return Metric(
        label[:1].upper() + label[1:] if known and not is_inherited else label,
        "" if unit == "1" else unit,
        limits=ZERO_TO_ONE if results[name].dtype == bool else ANY_NUMBER,
        zero_if_unsolved=known.zero_if_unsolved if known else not may_flatter,
        is_own=is_own,
    )


def _of_the_experiment(
    label: str, unit: str, described: Mapping[Hashable, Any], values: xr.DataArray
) -> Metric:
    """One of its `metrics`. The variable already holds what a failure counts as."""
    is_share, unsolved = bool(described["is_share"]), float(described["unsolved"])
    limits = ANY_NUMBER if (values < 0).any() else (0, np.inf)
    return Metric(
        label,
        "" if unit == "1" else unit,
        limits=ZERO_TO_ONE if is_share else limits,
        is_share=is_share,
        in_percent=is_share,
        unsolved=None if np.isnan(unsolved) else unsolved,
    )


def check_zeros(results: xr.Dataset, name: str, filled: xr.Variable) -> None:
    """Warn if a user's variable counts a failure as 0, unless it is just a rate in another unit.

    `filled` marks the missing values that become 0.
    """
    values = results[name].variable
    if values.dtype == bool:  # a comparison with a missing value is false
        filled = is_unsolved(results).variable & ~values
    if filled.any() and not _is_a_multiple_of_a_rate(results, name):
        warn(
            f"{name} counts a realisation without an allocation as 0. If less is better in it, as "
            "in an error rate or an outage, the scheme that fails most then looks best. Make it "
            "one of the experiment's `metrics`, whose `unsolved` says what a failure counts as. "
            "Or say so here, with .astype(float).where(results.throughput.notnull(), value)"
        )


def _is_a_multiple_of_a_rate(results: xr.Dataset, name: str) -> bool:
    values = results[name].variable
    for other in {"throughput", "objective_value", "device_rates"} & set(results) - {name}:
        rate = results[other].variable
        if set(rate.dims) == set(values.dims) and values.dtype != bool:
            factors = values / rate.where(rate != 0)
            if 0 < factors.max() <= factors.min() * (1 + 1e-9):
                return True
    return False


def numeric_variables(results: xr.Dataset) -> list[str]:
    return [
        str(name)
        for name, values in results.data_vars.items()
        if values.dtype.kind in "fiub" and "seed" in values.dims and name != "status"
    ]


def origin(results: xr.Dataset, name: str) -> str:
    """The variable of ours that this one was computed from, if its attributes betray that."""
    if name not in results:  # it is derived
        return ""
    others = [str(other) for other in results if other != name and listed(str(other))]
    ours = {results[other].attrs.get("long_name"): other for other in others if not listed(name)}
    ours |= {variable.long_name: other for other, variable in VARIABLES.items()}
    if name.startswith("decision_") and "entry" in results[name].attrs:
        return name
    return ours.get(results[name].attrs.get("long_name", ""), "")


def _written_units(results: xr.Dataset, source: str) -> set[str]:
    """The attribute `units` as we wrote it. If `source` was changed, its like can still tell."""
    if source not in VARIABLES:
        return {results[source].attrs.get("units", "")}
    unit = VARIABLES[source].unit
    alike = [name for name, one in VARIABLES.items() if one.unit == unit and name in results]
    intact = [name for name in alike if not _was_changed(results, name)]
    if not intact and unit in ("rate", "objective"):
        intact = alike
    return {unit, *(results[name].attrs.get("units", "") for name in intact)}


def _has_inherited_unit(results: xr.Dataset, name: str) -> bool:
    """Whether a unit came along from one of our variables, although its `long_name` did not."""
    described = results[name].attrs
    unit = described.get("units", "")
    ours = [results[one].attrs.get("units") for one in results if listed(str(one)) and one != name]
    if results[name].dtype == bool:
        return unit in ours
    # xarray hands on the very same string, while one that the user wrote is merely equal to ours.
    # Python has only one copy of a single letter such as W, so that tells nothing.
    return len(str(unit)) > 1 and any(unit is other for other in ours)


def _was_changed(results: xr.Dataset, name: str) -> bool:
    """Selecting and joining keep a variable's `source`, and computing drops it."""
    if METRICS.get(name, Metric("")).derive and name not in VARIABLES:
        return True  # the user's own `sum_rate`, say
    if "source" in results.status.encoding and "source" not in results[name].encoding:
        return True
    return name == "throughput" and not _throughput_fits(results)


def _throughput_fits(results: xr.Dataset) -> bool:
    """Whether it is still the objective, or the least or the sum of the device rates."""
    rates = results.get("device_rates")
    if rates is None or "device" not in rates.dims or "objective_value" not in results:
        return True
    if results.throughput.variable.equals(results.objective_value.variable):
        return True
    if (conditions.devices(results).fillna(rates.device.max()) > rates.sizes["device"]).any():
        return True  # some were left out
    fits = results.throughput.isnull() | results.objective_value.isnull()
    for original in (results.objective_value, rates.min("device"), rates.sum("device")):
        fits = fits | (np.abs(results.throughput - original) <= 1e-6 * np.abs(original))
    return bool(fits.all())
