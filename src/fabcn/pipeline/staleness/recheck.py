"""The safety net for what no tracing sees: solves one stored seed of each user's function again."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.pipeline.storage.gathering import StoredSolves
from fabcn.study.problems.network import Network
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


def recheck(checks: Sequence[Check], stored: StoredSolves) -> str:
    """Say what was checked, or raise a StudyError that names each function whose numbers differ."""
    if not checks:
        return "This config runs no function of yours, so there is nothing to check."
    faults = dict.fromkeys(fault for check in checks for fault in _faults(check, stored))
    if faults:
        advice = (
            "So something that fabcn cannot see has changed, such as an environment variable. "
            "To solve everything again, run snakemake --forcerun solve"
        )
        raise StudyError("\n".join([*faults, advice]))
    return f"Your functions gave the stored numbers again, in {len(checks)} solve(s)."


def _faults(check: Check, stored: StoredSolves) -> Iterator[str]:
    blocks = stored.true_blocks(check.point, with_own_code=())
    parts = stored.records(blocks, check.method_key, check.seeds)
    records = [record for part in parts for record in part]
    # A seed without an allocation has few numbers that could differ.
    seed, old = max(zip(check.seeds, records), key=lambda one: np.isfinite(one[1]["throughput"]))
    seeds, network = range(seed, seed + 1), check.network
    problem = network.problem(seed)
    if network.functions and (names := differing_functions(network, problem, old["rows"])):
        yield from (f"{name} now returns other numbers on seed {seed}." for name in names)
    elif check.method.files:
        (new,) = check.method.records(network, seeds, [problem])
        if difference := _difference(old, new):
            yield f"{check.place} now gives {difference} on seed {seed}."


def _difference(old: Array, new: Array) -> str:
    for name in new.dtype.names or ():
        if name in ("run_time", "message") or name not in (old.dtype.names or ()):
            continue
        # A block pads its records with NaN to one shape.
        before, now = (np.extract(~np.isnan(one[name]), one[name]) for one in (old, new))
        if before.shape != now.shape or not np.allclose(before, now, rtol=TOLERANCE, atol=0):
            if np.ndim(new[name]) == 0:
                return f"the {name} {new[name]:.10g} in place of {old[name]:.10g}"
            return f"another {name}"
    return ""
