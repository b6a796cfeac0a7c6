"""What the jobs of the fan-out are given. Each part is a file of settings, named by its key."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

from fabcn.model.arrays import Array
from fabcn.pipeline.naming.dependencies import OwnCode
from fabcn.solvers.solution import Status
from fabcn.study.problems.network import Network
from fabcn.study.problems.sources.source import Source
from fabcn.study.solutions.methods import Method
from fabcn.study.solutions.records import STATUSES


class PlannedSource(NamedTuple):
    key: str
    source: Source
    digest: str  # of its settings and its file, when the job was planned


class PlannedPoint(NamedTuple):
    key: str
    source: str  # its key
    network: Network
    own: OwnCode | None  # if it runs files of the user's
    digest: str  # of those, when the job was planned


class PlannedMethod(NamedTuple):
    key: str
    name: str  # of the first scheme that uses it
    method: Method
    own: OwnCode | None  # if it runs files of the user's
    files: list[Path]  # fabcn's files that it may run, and the user's
    digest: str  # of those, when the job was planned


def outcome(name: str, seeds: range, records: Array) -> str:
    """For a job's log: how many solves had each status, and why any fell short."""
    statuses = [STATUSES[code] for code in records["status"]]
    lines = [", ".join([name, *(f"{n} {status}" for status, n in Counter(statuses).items())])]
    for seed, status, message in zip(seeds, statuses, records["message"]):
        if status in (Status.FAILED, Status.UNCONVERGED):
            lines.append(f"  seed {seed} {status}: {message}")
    return "\n".join(lines)
