"""The safety net for what no tracing sees: solves one stored seed of each user's function again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.named_arrays import from_bytes
from fabcn.model.problem import Problem
from fabcn.pipeline.storage.gathering import StoredSolves, WantedSolves
from fabcn.study.dataset.own_metrics import measure
from fabcn.study.problems.channel_function import drawn_as_bytes
from fabcn.study.problems.network import Network, Unposed
from fabcn.study.problems.stored_rows import differing_functions
from fabcn.study.solutions.methods import Method

TOLERANCE = 1e-9  # relative; another kind of processor rounds differently


class Check(NamedTuple):
    place: str  # the experiment and the scheme
    point: str  # its key
    network: Network
    method_key: str
    method: Method
    seeds: range


def recheck(
    checks: Sequence[Check], measured: Sequence[tuple[WantedSolves, Any]], stored: StoredSolves
) -> str:
    """Say what was checked, or raise a StudyError that names each function whose numbers differ.

    `measured` has the experiments with metrics of the user's, each with its dataset.
    """
    if not checks and not measured:
        return "This config runs no function of yours, so there is nothing to check."
    faults = dict.fromkeys(fault for check in checks for fault in _faults(check, stored))
    for wanted, dataset in measured:
        faults |= dict.fromkeys(_faults_of_metrics(wanted, dataset, stored))
    if faults:
        advice = (
            "So something that fabcn cannot see has changed, such as an environment variable. "
            "Run snakemake --forcerun solve, or for a metric --forcerun dataset"
        )
        raise StudyError("\n".join([*faults, advice]))
    return "Your functions gave the stored numbers again."


def _faults(check: Check, stored: StoredSolves) -> Iterator[str]:
    blocks = stored.true_blocks(check.point, with_own_code=())
    parts = stored.records(blocks, check.method_key, check.seeds)
    records = [record for part in parts for record in part]
    # A seed without an allocation has few numbers that could differ.
    seed, old = max(zip(check.seeds, records), key=lambda one: np.isfinite(one[1]["throughput"]))
    seeds, network = range(seed, seed + 1), check.network
    problem = network.problem_or_failure(seed)
    drawn = list(stored.drawn(blocks, check.method_key, seeds))
    if (own := network.channel_function) and _differs(drawn[0], problem):
        yield f"The channel function {own.name} now returns other numbers on seed {seed}."
    elif isinstance(problem, Unposed):
        return
    elif network.functions and (names := differing_functions(network, problem, old["rows"])):
        yield from (f"{name} now returns other numbers on seed {seed}." for name in names)
    elif check.method.files:
        (new,) = check.method.records(network, seeds, [problem])
        if difference := _difference(old, new):
            yield f"{check.place} now gives {difference} on seed {seed}."


def _differs(drawn: bytes, problem: Problem | Unposed) -> bool:
    if isinstance(problem, Unposed) or not drawn:
        return isinstance(problem, Unposed) == bool(drawn)
    old, new = from_bytes(drawn), from_bytes(drawn_as_bytes(problem))
    return old.keys() != new.keys() or not all(_agree(old[name], new[name]) for name in old)


def _faults_of_metrics(wanted: WantedSolves, dataset: Any, stored: StoredSolves) -> Iterator[str]:
    """At the grid point and the seed where most schemes have an allocation."""
    layout = wanted.layout
    solved = dataset.throughput.notnull().sum("scheme").values.reshape(-1, len(layout.seeds))
    point, index = map(int, np.unravel_index(solved.argmax(), solved.shape))
    seeds, uses = layout.seeds[index : index + 1], dict(zip(layout.schemes, layout.uses))
    one = replace(
        wanted,
        points=[wanted.points[point]],
        methods=[wanted.methods[point]],
        layout=replace(layout, seeds=seeds),
    )
    (solves,) = one.read(stored)
    network = layout.networks[point]
    _, found = measure(layout.metrics[point], solves, network, seeds, uses, layout.backend)
    place = np.unravel_index(point, layout.shape)
    for name, values in found.items():
        for scheme in np.flatnonzero(dataset.throughput[:, *place, index].notnull()).tolist():
            new = values.by_solve.get((scheme, 0), np.array(np.nan))
            if not _agree(dataset[name].values[scheme, *place, index], new):
                yield f"The metric {name} now gives other numbers on seed {seeds[0]}."


def _agree(old: Array, new: Array) -> bool:
    """A block or a dataset pads its arrays with NaN to one shape."""
    before, now = (np.extract(~np.isnan(values), values) for values in (old, new))
    return before.shape == now.shape and np.allclose(before, now, rtol=TOLERANCE, atol=0)


def _difference(old: Array, new: Array) -> str:
    for name in new.dtype.names or ():
        if name in ("run_time", "message", "decision") or name not in (old.dtype.names or ()):
            continue
        if not _agree(old[name], new[name]):
            if np.ndim(new[name]) == 0:
                return f"the {name} {new[name]:.10g} in place of {old[name]:.10g}"
            return f"another {name}"
    return ""
