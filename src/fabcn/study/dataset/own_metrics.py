"""Works out an experiment's metrics from the records, so that editing one repeats no solve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.named_arrays import FunctionError
from fabcn.model.problem import with_model
from fabcn.solvers.solution import Status
from fabcn.study.dataset.netcdf import File
from fabcn.study.dataset.stored import Solves, stored_solution
from fabcn.study.problems.network import Network
from fabcn.study.solutions.metrics import OwnMetric, measured
from fabcn.study.solutions.records import LONGEST_MESSAGE, STATUSES, Variable, with_field
from fabcn.study.user_code.calling import StudyFunction

KEPT_BY_A_FAILURE = ("run_time", "worst_value", "rows")  # fields of a record


class Wanted(NamedTuple):
    """At one grid point."""

    metrics: list[OwnMetric]
    models: dict[str, StudyFunction]  # by scheme, for a metric that calls `fabcn.evaluate`


class Values(NamedTuple):
    """Of one metric at one grid point."""

    by_solve: dict[tuple[int, int], Array]  # by the positions of the scheme and the seed
    devices: int


def measure(
    wanted: Wanted,
    solves: Solves,
    network: Network,
    seeds: range,
    uses: Mapping[str, str],
    backend: str,
) -> tuple[Solves, dict[str, Values]]:
    """Each metric's values. The solves come back too, `failed` where a metric raised an error."""
    values = {metric.name: Values({}, network.source.devices) for metric in wanted.metrics}
    fresh = {scheme: [metric.fresh(seeds) for metric in wanted.metrics] for scheme in uses}
    reasons: dict[str, dict[int, str]] = {scheme: {} for scheme in uses}
    cases = zip(solves.problems(network, seeds), *map(solves.rows, uses))
    for index, (true_problem, *rows) in enumerate(cases):
        for place, (scheme, row) in enumerate(zip(uses, rows)):
            model = wanted.models.get(scheme)
            problem = with_model(true_problem, model and replace(model, seed=seeds[index]))
            solution = stored_solution(row, problem, network.profile, uses[scheme], backend)
            if not solution.has_allocation:
                continue
            found = [
                measured(by_seed[index], problem, solution, scheme) for by_seed in fresh[scheme]
            ]
            if raised := [reason for reason in found if isinstance(reason, str)]:
                reasons[scheme][index] = raised[0]
                continue
            for own, value in zip(values.values(), found):
                own.by_solve[place, index] = np.asarray(value)
    records = {scheme: _with_failures(solves.records[scheme], reasons[scheme]) for scheme in uses}
    return solves._replace(records=records), values


def _with_failures(parts: Sequence[Array], reasons: Mapping[int, str]) -> Sequence[Array]:
    if not reasons:
        return parts
    changed, start = [], 0
    for part in parts:
        changed.append(with_field(part, "message", part["message"].astype(f"U{LONGEST_MESSAGE}")))
        for index in reasons.keys() & range(start, start + len(part)):
            record = changed[-1][index - start]
            for name in set(record.dtype.names) - set(KEPT_BY_A_FAILURE):
                record[name] = {"f": np.nan, "i": 0}.get(record.dtype[name].base.kind, "")
            record["status"], record["message"] = STATUSES.index(Status.FAILED), reasons[index]
        start += len(part)
    return changed


def write_metric(
    file: File, metric: OwnMetric, outer: tuple[str, ...], found: Mapping[tuple[int, ...], Values]
) -> None:
    ndims = {value.ndim for own in found.values() for value in own.by_solve.values()}
    if len(ndims) > 1:
        raise FunctionError(
            f"metric {metric.name}: it returns one number for some solves, and one for each "
            "device for others"
        )
    dims = ("device",) * max(ndims, default=metric.function.function == "bit_error_rate")
    variable = Variable(metric.label, metric.unit or "1", dims)
    unsolved = np.nan if metric.unsolved is None else metric.unsolved
    solves = len(file.axes["scheme"].values), len(file.axes["seed"].values)
    for place, own in found.items():
        values = np.full((*solves, *[own.devices] * len(dims)), unsolved, float)
        for solve, value in own.by_solve.items():
            values[solve] = value
        file.put(metric.name, variable, outer, (slice(None), *place), values)
    traits = {"metric": metric.name, "unsolved": float(unsolved), "is_share": int(metric.is_share)}
    file.file[metric.name].setncatts(traits)
