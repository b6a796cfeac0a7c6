"""A solver job: what it is given, and how it solves its blocks and stores them in one file."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from fabcn.model.arrays import Array
from fabcn.pipeline.staleness.tracing import Tracer
from fabcn.pipeline.storage.blocks import Block, channel_path, span
from fabcn.pipeline.storage.intermediates import (
    Origin,
    StoredBlock,
    read_realisations,
    writing_solves,
)
from fabcn.solvers.solution import Status
from fabcn.study.digests import SOURCE_ROOT, check_unchanged, digest
from fabcn.study.problems.network import Network
from fabcn.study.problems.sources.source import Source
from fabcn.study.problems.stored_rows import what_functions_gave
from fabcn.study.solutions.methods import Method
from fabcn.study.solutions.records import STATUSES
from fabcn.study.versions import versions


class PlannedSource(NamedTuple):
    key: str
    source: Source
    digest: str  # of its settings and its file, when the job was planned


class PlannedPoint(NamedTuple):
    source: str  # its key
    network: Network
    digest: str  # of the user's files that it runs, when the job was planned


class PlannedMethod(NamedTuple):
    name: str  # of the first scheme that uses it
    method: Method
    modules: list[str]  # fabcn's files that it may run, from the package's folder
    libraries: list[str]
    digest: str = ""  # of all that, when the job was planned

    def digest_now(self) -> str:
        files = [*(SOURCE_ROOT / name for name in self.modules), *self.method.files]
        return digest([files, versions(*self.libraries)])


class SolverJob(NamedTuple):
    """All that a job needs, so that a node has nothing to plan."""

    name: str
    title: str  # in the user's words
    blocks: list[Block]
    points: dict[str, PlannedPoint]  # by key, as are the methods
    methods: dict[str, PlannedMethod]
    study: str  # the folder in which it was planned

    def channel_files(self, results: Path) -> list[Path]:
        draws = ((self.points[block.point].source, block.seeds) for block in self.blocks)
        return [channel_path(source, seeds, results) for source, seeds in dict.fromkeys(draws)]

    @property
    def needs_kernel(self) -> bool:
        return any(planned.method.backend == "native" for planned in self.methods.values())


def solve(job: SolverJob, channel_files: list[Path], output: Path) -> None:
    tracer = Tracer(is_in_study=str(Path.cwd()) == job.study)
    files = {(file.parent.name, file.stem): file for file in channel_files}
    realisations = lru_cache(maxsize=1)(read_realisations)  # neighbours mostly share them
    with writing_solves(output, job.name) as file:
        for block in job.blocks:
            point, seeds = job.points[block.point], block.seeds
            network, records = point.network, {}
            drawn = realisations(files[point.source, span(seeds)], point.source, seeds)
            with tracer.tracing(block.point) if network.files else nullcontext():
                problems = network.problems(drawn, seeds)
                shared = what_functions_gave(network, problems)
            notes = {block.point: tracer.note(block.point)} if network.files else {}
            for key in block.methods:
                method = job.methods[key].method
                with tracer.tracing(key) if method.files else nullcontext():
                    records[key] = method.records(network, seeds, problems)
                notes |= {key: tracer.note(key)} if method.files else {}
                print(*_outcome(job.methods[key].name, seeds, records[key]), sep="\n")
            origin = Origin(point.source, network.arguments, network.profile)
            file.add(StoredBlock(block, origin, notes), records, shared)
        _check_code(job.points, job.methods)


def _check_code(points: Mapping[str, PlannedPoint], methods: Mapping[str, PlannedMethod]) -> None:
    for point in points.values():
        check_unchanged(point.digest, digest(point.network.files), "a function of the scenario")
    for planned in methods.values():
        check_unchanged(planned.digest, planned.digest_now(), f"the code of {planned.name}")


def _outcome(name: str, seeds: range, records: Array) -> Iterator[str]:
    """For a job's log: how many solves had each status, and why any fell short."""
    statuses = [STATUSES[code] for code in records["status"]]
    yield ", ".join([name, *(f"{n} {status}" for status, n in Counter(statuses).items())])
    for seed, status, message in zip(seeds, statuses, records["message"]):
        if status in (Status.FAILED, Status.UNCONVERGED):
            yield f"  seed {seed} {status}: {message}"
