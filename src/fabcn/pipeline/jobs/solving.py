"""The fan-out: compile the kernel, draw a block of realisations, and solve on one."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fabcn.model.arrays import Array
from fabcn.pipeline import blocks
from fabcn.pipeline.identity import digest, expect
from fabcn.pipeline.store import Block
from fabcn.solvers.backends import load_backend
from fabcn.solvers.solution import Status
from fabcn.study.problems.network import Network
from fabcn.study.problems.sources.source import Source
from fabcn.study.solutions.methods import Method
from fabcn.study.solutions.records import STATUSES, pack
from fabcn.study.user_code.importing import SchemeFile

if TYPE_CHECKING:
    from fabcn.pipeline.watcher import Watcher


class CompileKernel:
    def run(self) -> None:
        load_backend("native")


@dataclass(frozen=True)
class DrawChannels:
    key: str
    source: Source
    seeds: range
    settings: str  # the digest of the source, with its file, when the job was planned

    def run(self) -> None:
        drawn = self.source.realisations(self.seeds)
        expect(self.settings, digest(self.source.covers()), "a channel file")
        blocks.write_realisations(self.key, self.seeds, drawn)


class PlannedMethod(NamedTuple):
    name: str  # of the first scheme that uses it
    method: Method
    base_key: str
    files: tuple[Path, ...]
    code: str  # their digest when the job was planned


@dataclass(frozen=True)
class SolveBlock:
    block: Block
    network: Network
    channels: str  # the source's key
    methods: dict[str, PlannedMethod]  # by key

    def run(self) -> None:
        seeds, watcher = self.block.seeds, self._watcher()
        problems = self.network.problems(blocks.read_realisations(self.channels, seeds))
        records = {}
        for key, planned in self.methods.items():
            with _noted(watcher, key, planned):
                records[key] = pack(planned.method.solve(self.network, seeds, problems))
            expect(planned.code, digest(planned.files), f"the code of {planned.name}")
            _log(planned.name, seeds, records[key])
        origin = blocks.Origin(self.channels, self.network.arguments, self.network.profile)
        blocks.write_block(self.block, origin, records)

    def _watcher(self) -> "Watcher | None":
        if all(isinstance(planned.method.scheme, str) for planned in self.methods.values()):
            return None
        from fabcn.pipeline.watcher import Watcher

        return Watcher()


@contextmanager
def _noted(watcher: "Watcher | None", key: str, planned: PlannedMethod) -> Iterator[None]:
    """For a user's scheme, save a note of what it opens."""
    if not (watcher and isinstance(planned.method.scheme, SchemeFile)):
        yield
        return
    from fabcn.pipeline import opened

    with watcher.noting(planned.method.scheme.path.parent) as note:
        yield
    opened.save(planned.base_key, key, note)


def _log(scheme: str, seeds: range, records: Array) -> None:
    statuses = [STATUSES[code] for code in records["status"]]
    print(scheme, *(f"{count} {status}" for status, count in Counter(statuses).items()), sep=", ")
    for seed, status, message in zip(seeds, statuses, records["message"]):
        if status in (Status.FAILED, Status.UNCONVERGED):
            print(f"  seed {seed} {status}: {message}")
