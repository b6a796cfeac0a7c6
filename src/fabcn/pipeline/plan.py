"""The solver jobs that a config needs, given what is already on disk."""

import os
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from fabcn.config.sweep import as_text, owner
from fabcn.errors import StudyError
from fabcn.pipeline.coverage import cover
from fabcn.pipeline.experiments import Prepared
from fabcn.pipeline.identity import digest
from fabcn.pipeline.jobs.solving import DrawChannels, PlannedMethod, SolveBlock
from fabcn.pipeline.keys import source_key
from fabcn.pipeline.store import Block, atomic, stored_blocks
from fabcn.study.problems.network import Network
from fabcn.study.problems.sources.source import Source

MOST_JOBS = 50_000
LARGEST_BLOCK = 2**20  # seeds x devices x subcarriers; keeps a job's memory small


class Use(NamedTuple):
    """A place in an experiment's grid, in the user's words."""

    experiment: str
    values: dict[str, object]  # of its swept keys
    schemes: dict[str, str]  # what each method is called there, by its key


class PlannedPoint(NamedTuple):
    network: Network
    channels: str  # its source's key
    uses: list[Use]

    def use_of(self, methods: Sequence[str]) -> Use:
        """The first place that needs most of these methods."""
        return max(self.uses, key=lambda use: len(use.schemes.keys() & methods))


class Plan:
    """Each experiment in turn reuses the stored and planned blocks before it adds any."""

    def __init__(self, seeds_per_job: int) -> None:
        self.seeds_per_job = seeds_per_job
        self.blocks: dict[str, list[list[Block]]] = {}  # by experiment, for each grid point
        self.points: dict[str, PlannedPoint] = {}  # by key, as are the others
        self.sources: dict[str, Source] = {}
        self.methods: dict[str, PlannedMethod] = {}
        self._available: dict[str, list[Block]] = {}

    def learn(self, name: str, prepared: Prepared) -> None:
        """Take note of an experiment's points and methods. All are learnt before any is added."""
        for point, key, method_keys in prepared.keyed_points():
            if key not in self.points:
                channels = source_key(point.network.source)
                self.sources[channels] = point.network.source
                self.points[key] = PlannedPoint(point.network, channels, [])
            self.points[key].uses.append(use := Use(name, point.values, {}))
            for scheme, keys in method_keys.items():
                use.schemes.setdefault(keys.key, _with_options(scheme, point.values))
                if keys.key not in self.methods:
                    method, code = point.methods[scheme], digest(keys.files)
                    self.methods[keys.key] = PlannedMethod(
                        scheme, method, keys.base, keys.files, code
                    )

    def add(self, experiments: Iterable[tuple[str, Prepared]]) -> None:
        # Those with most schemes come first, so that a shared point takes one job.
        ordered = sorted(experiments, key=lambda e: (-len(e[1].experiment.schemes), e[0]))
        check_jobs(
            sum(
                -(-prepared.experiment.seeds // self._block_length(key))
                for _, prepared in ordered
                for key in prepared.point_keys
            )
        )
        for name, prepared in ordered:
            seeds = prepared.experiment.seed_range
            self.blocks[name] = [
                self._blocks(point, [keys.key for keys in method_keys.values()], seeds)
                for _, point, method_keys in prepared.keyed_points()
            ]

    def blocks_of(self, *experiments: str) -> list[Block]:
        at_points = [blocks for name in experiments for blocks in self.blocks[name]]
        return list(dict.fromkeys(block for blocks in at_points for block in blocks))

    def _blocks(self, point: str, methods: list[str], seeds: range) -> list[Block]:
        if point not in self._available:
            self._available[point] = stored_blocks(point)
        held, missing = cover(point, methods, seeds, self._available[point])
        length = self._block_length(point)
        new = [
            block._replace(seeds=block.seeds[start : start + length])
            for block in missing
            for start in range(0, len(block.seeds), length)
        ]
        self._available[point] += new
        return [*map(self._adopted, held), *new]

    def _adopted(self, block: Block) -> Block:
        """A stored block that also holds another config's methods gets a name without them.

        Every planned block is then one that a job of this config can make, and so can be forced.
        """
        ours = block._replace(methods=tuple(key for key in block.methods if key in self.methods))
        if ours != block and not _is_as_new(ours, block):
            with atomic(ours.path()) as scratch:
                try:
                    os.link(block.path(), scratch)
                except OSError:
                    shutil.copy2(block.path(), scratch)
        return ours

    def _block_length(self, point: str) -> int:
        return min(self.seeds_per_job, LARGEST_BLOCK // self.points[point].network.size)

    def channel_job(self, key: str, seeds: range) -> DrawChannels:
        source = self.sources[key]
        return DrawChannels(key, source, seeds, digest(source.covers()))

    def solver_job(self, block: Block) -> SolveBlock:
        point = self.points[block.point]
        methods = {key: self.methods[key] for key in block.methods}
        return SolveBlock(block, point.network, point.channels, methods)


def _with_options(scheme: str, values: dict[str, object]) -> str:
    """A scheme's name, with the values of its swept options."""
    options = [f"{key} {as_text(value)}" for key, value in values.items() if owner(key) == scheme]
    return " and ".join(options) or scheme


def _is_as_new(block: Block, other: Block) -> bool:
    with suppress(FileNotFoundError):
        return block.path().stat().st_mtime_ns >= other.path().stat().st_mtime_ns
    return False


def check_jobs(jobs: int) -> None:
    if jobs > MOST_JOBS:
        raise StudyError(
            f"{jobs:,} solver jobs exceed the limit of {MOST_JOBS:,}; raise seeds_per_job, "
            "or use fewer seeds or sweep values"
        )
