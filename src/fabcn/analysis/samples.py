"""A metric's value for each realisation, just as a mean counts it."""

from collections.abc import Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np
import xarray as xr

from fabcn.analysis import conditions, statistics
from fabcn.analysis.metrics import ANY_NUMBER, METRICS, OBJECTIVE, OBJECTIVES, OWN, Metric, listed
from fabcn.analysis.own_variables import check_zeros, origin, traits_of
from fabcn.errors import StudyError, warn

AS_ZERO, AS_WORST = "count as zero", "count as the worst value"
LEFT_OUT, AS_THEY_ARE = "are left out", "count as they are"
NO_REFERENCE = "Realisations with no optimum to be held against are left out."


class Measured(NamedTuple):
    metric: Metric
    values: xr.DataArray  # NaN is left out of a mean
    unit: xr.Variable  # of each mean
    exists: xr.Variable  # not for a device or a user that a grid point lacks
    limits: tuple[xr.Variable, xr.Variable]  # of what each mean can be
    counting: tuple[str, ...]  # what became of the realisations without an allocation
    in_blocks: xr.Variable  # for each mean: whether its values are run times that blocks share

    def mean(self) -> xr.Dataset:
        """The mean over the seeds, with its interval."""
        estimate = statistics.share if self.metric.is_share else statistics.mean
        found = statistics.within(estimate(self.values), *self.limits)
        return statistics.without_spread(found, self.in_blocks)

    def timing(self, names: Sequence[str]) -> str:
        """A caution about run times that blocks share, if any do. `names` are the schemes'."""
        if not self.in_blocks.any():
            return ""
        in_blocks = dict(zip(names, map(np.any, self.in_blocks.values)))
        together = ", ".join(name for name in names if in_blocks[name])
        alone = ", ".join(name for name in names if not in_blocks[name])
        caution = (
            f"Solved in blocks: {together}. Each of these solves has its block's mean time, "
            "so their spread is not known."
        )
        if alone:
            caution += f" Timed one by one, which is slower and so not like for like: {alone}."
        return caution


def measure(results: xr.Dataset, name: str, unsolved: str) -> Measured:
    """`results` has all its dimensions, as `whole` gives them."""
    statistics.check_unsolved(unsolved)
    metric = traits_of(results, name)
    labelled = _values(results, name, metric)
    values = labelled.variable
    own_dims = tuple(str(dim) for dim in values.dims if dim not in results.status.dims)
    metric = metric._replace(label=_label(results, metric.label), dims=own_dims)

    exists = _exists(results, labelled)
    lacking = statistics.is_unsolved(results).variable & exists
    missing, stand_in = lacking & values.isnull(), xr.Variable((), nan)
    if unsolved == "zero" and missing.any():
        stand_in = _stand_in(results, name, metric)
    happened = {
        AS_ZERO: missing & (stand_in == 0),
        AS_WORST: missing & (abs(stand_in) > 0),
        LEFT_OUT: missing & stand_in.isnull(),
        (AS_THEY_ARE if metric.unsolved is None else f"count as {metric.unsolved:g}"): lacking
        & values.notnull(),
    }
    counting = tuple(way for way, where in happened.items() if where.any())
    if metric.rests_on_optimum and (exists & ~lacking & values.isnull()).any():
        metric = metric._replace(remark=NO_REFERENCE)
    if metric.is_own:
        check_zeros(results, name, happened[AS_ZERO])
    counted = labelled.where(~missing, stand_in)
    unit, limits = _unit(results, name, metric), _limits(results, name, metric, counted.variable)
    return Measured(metric, counted, unit, exists, limits, counting, _in_blocks(results, name))


def _in_blocks(results: xr.Dataset, name: str) -> xr.Variable:
    """The solves of a block all get its mean time, and two that were timed alone never agree."""
    if "run_time" not in results or "run_time" not in (name, origin(results, name)):
        return xr.Variable((), False)
    seconds = results.run_time.variable
    return (seconds == seconds.shift(seed=1)).any("seed")


def _stand_in(results: xr.Dataset, name: str, metric: Metric) -> xr.Variable:
    """What a realisation without an allocation counts as. It is never better than one with."""
    if metric == METRICS["transmit_power"]:  # under `min_power`, that is the objective
        return xr.where(conditions.is_minimised(results), conditions.worst_value(results), nan)
    if not metric.zero_if_unsolved:
        return xr.Variable((), nan)
    if not _follows_the_objective(results, name):
        return xr.Variable((), 0.0)
    worst = conditions.worst_value(results)
    if metric.unit == OBJECTIVE:
        return worst
    if (worst != 0).any():
        warn(
            f"the means of {name} leave failures out, which can flatter a scheme. To count them, "
            "compute it from objective_value.fillna(results.worst_value)"
        )
    return worst.where(worst == 0)


def _follows_the_objective(results: xr.Dataset, name: str) -> bool:
    """Zero is always the worst rate. A variable of unknown origin might be the objective."""
    source = METRICS.get(name) or METRICS.get(origin(results, name))
    return not source or source.unit == OBJECTIVE or not source.zero_if_unsolved


def _values(results: xr.Dataset, name: str, metric: Metric) -> xr.DataArray:
    if metric.needs_all_devices and "device" not in results.dims:
        raise StudyError(f"{name} needs all devices; do not select one")
    try:
        values = metric.derive(results) if metric.derive else results[name]
    except (KeyError, AttributeError):
        advice = f"with keep: [{metric.keep}]" if metric.keep else "with this version of fabcn"
        if name == "lower_bound":
            advice = "with objective: min_power"
        raise StudyError(f"these results lack what {name} needs; run again {advice}") from None
    values = values.astype(float).where(_is_there(results))
    return values.transpose(*results.status.dims, ...)


def _is_there(results: xr.Dataset) -> xr.Variable:
    """Joined and masked results may have holes."""
    return results.status.variable.notnull()


def _exists(results: xr.Dataset, values: xr.DataArray) -> xr.Variable:
    """A dataset has room for the devices, users and subcarriers of its largest grid point."""
    exists = _is_there(results)
    if values.ndim > exists.ndim or "device" in values.coords:
        at_a_point = ["scheme", "seed"]
        any_solved = (exists & ~statistics.is_unsolved(results).variable).any(at_a_point)
        exists = exists & (values.variable.notnull().any(at_a_point) | ~any_solved)
    if "device" in values.coords:
        exists = exists & ~(values.device.variable > conditions.devices(results))
    return exists


def _label(results: xr.Dataset, label: str) -> str:
    """The throughput and the objective go by what they are in these results."""
    if label not in ("Throughput", "Objective"):
        return label
    if label == "Objective" and conditions.has_weights(results):
        return label
    names = conditions.objectives(results).where(~conditions.has_profile(results), "sum")
    found = [OBJECTIVES[name] for name in set(names.values.ravel())]
    labels = {one.throughput if label == "Throughput" else one.label for one in found}
    return labels.pop() if len(labels) == 1 else label


def _unit(results: xr.Dataset, name: str, metric: Metric) -> xr.Variable:
    unit = conditions.units(results, metric.unit)
    if listed(name) and name not in METRICS and metric.unit:  # only an attribute has it
        unit = unit.where(conditions.is_of_first_run(results), conditions.UNKNOWN)
    if "seed" not in unit.dims:
        return unit
    is_there = _is_there(results)
    spread = unit.set_dims(dict(is_there.sizes)).transpose(..., "seed")
    first = xr.DataArray(spread).isel(seed=is_there.argmax("seed")).variable
    if ((unit != first) & is_there).any():
        found = " and ".join(sorted(set(unit.values.ravel())))
        raise StudyError(
            f"one mean of {name} would mix {found}; join such runs along a new dimension"
        )
    return first


def _limits(
    results: xr.Dataset, name: str, metric: Metric, values: xr.Variable
) -> tuple[xr.Variable, xr.Variable]:
    least, most = (xr.Variable((), limit) for limit in metric.limits)
    if metric.unit == OBJECTIVE or metric == METRICS["transmit_power"]:
        worst = conditions.worst_value(results)
        most = xr.where(conditions.is_minimised(results), worst.fillna(inf), most)
        if metric.unit == OBJECTIVE:
            least = xr.where(conditions.objectives(results) == OWN, worst.fillna(-inf), least)
    elif name in ("optimality_gap", "gap_to_bound"):  # only a rate is at most 100% short
        is_open = conditions.is_minimised(results) | (conditions.objectives(results) == OWN)
        most = xr.where(is_open, inf, most)
    elif name == "fairness" and metric.limits != ANY_NUMBER:
        least = (1 / conditions.devices(results)).fillna(0)
    # A value may pass a limit by the solver's tolerance, and an interval must still hold its mean.
    lowest, highest = values.where(values < least, least), values.where(values > most, most)
    return lowest.min("seed"), highest.max("seed")
