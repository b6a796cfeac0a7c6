"""The solver jobs that a config needs, given what is already on disk."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from fabcn.config.functions import owner
from fabcn.config.sweep import as_text
from fabcn.errors import StudyError
from fabcn.pipeline.naming.blocks import Block
from fabcn.pipeline.naming.dependencies import OwnCode
from fabcn.pipeline.planning.parts import PlannedMethod, PlannedPoint, PlannedSource
from fabcn.pipeline.storage.coverage import cover, stored_blocks
from fabcn.prepared import Prepared
from fabcn.study.digests import digest
from fabcn.study.keys import method_files, method_key, point_key, source_key
from fabcn.study.problems.network import Network
from fabcn.study.solutions.methods import Method

MOST_JOBS = 50_000
LARGEST_BLOCK = 2**20  # seeds x devices x subcarriers; keeps a job's memory small


class Use(NamedTuple):
    """A place in an experiment's grid, in the user's words."""

    experiment: str
    values: dict[str, object]  # of its swept keys
    schemes: dict[str, str]  # what each method is called there, by its key


class SolverJob(NamedTuple):
    point: PlannedPoint
    methods: list[PlannedMethod]
    seeds: range


class Plan:
    """Each experiment in turn reuses the stored and planned blocks before it adds any."""

    def __init__(self, results: Path, seeds_per_job: int) -> None:
        self.results, self.seeds_per_job = results, seeds_per_job
        self.blocks: dict[str, list[Block]] = {}  # by experiment
        self.sources: dict[str, PlannedSource] = {}  # by key, as are the others
        self.points: dict[str, PlannedPoint] = {}
        self.methods: dict[str, PlannedMethod] = {}
        self._uses: dict[str, list[Use]] = {}
        self._available: dict[str, list[Block]] = {}

    def add(self, experiments: Iterable[tuple[str, Prepared]]) -> None:
        experiments = list(experiments)
        for name, prepared in experiments:
            self._learn(name, prepared)
        check_jobs(
            sum(
                -(-prepared.experiment.seeds // self._block_length(key))
                for _, prepared in experiments
                for key in prepared.point_keys
            )
        )
        # Those with most schemes come first, so that a shared point takes one job.
        experiments.sort(key=lambda entry: (-len(entry[1].experiment.schemes), entry[0]))
        for name, prepared in experiments:
            self.blocks[name] = [
                block
                for _, point, methods in prepared.keyed_points()
                for block in self._blocks(
                    point, [*methods.values()], prepared.experiment.seed_range
                )
            ]

    def blocks_of(self, *experiments: str) -> list[Block]:
        return list(dict.fromkeys(block for name in experiments for block in self.blocks[name]))

    def job(self, block: Block) -> SolverJob:
        """A stored block may also have another config's methods. Its job leaves those out."""
        methods = [self.methods[key] for key in block.methods if key in self.methods]
        if block.point not in self.points or not methods:
            raise StudyError(f"{block.path(self.results)} does not belong to this config")
        return SolverJob(self.points[block.point], methods, block.seeds)

    def use_of(self, block: Block) -> Use:
        """The first place that needs most of its methods."""
        return max(self._uses[block.point], key=lambda use: len(use.schemes.keys() & block.methods))

    def _learn(self, name: str, prepared: Prepared) -> None:
        for point, key, methods in prepared.keyed_points():
            if key not in self.points:
                source, channels = point.network.source, source_key(point.network.source)
                self.sources[channels] = PlannedSource(channels, source, digest(source.covers()))
                self.points[key] = _planned_point(key, channels, point.network)
            self._uses.setdefault(key, []).append(use := Use(name, point.values, {}))
            for scheme, method in methods.items():
                use.schemes.setdefault(method, _with_options(scheme, point.values))
                if method not in self.methods:
                    self.methods[method] = _planned(method, scheme, point.methods[scheme])

    def _blocks(self, point: str, methods: Sequence[str], seeds: range) -> list[Block]:
        if point not in self._available:
            self._available[point] = stored_blocks(point, self.results)
        held, missing = cover(point, methods, seeds, self._available[point])
        length = self._block_length(point)
        new = [
            block._replace(seeds=block.seeds[start : start + length])
            for block in missing
            for start in range(0, len(block.seeds), length)
        ]
        self._available[point] += new
        return [*held, *new]

    def _block_length(self, point: str) -> int:
        return min(self.seeds_per_job, LARGEST_BLOCK // self.points[point].network.size)


def _planned_point(key: str, source: str, network: Network) -> PlannedPoint:
    own = OwnCode(point_key(network), key, network.files[0]) if network.files else None
    return PlannedPoint(key, source, network, own, digest(network.files))


def _planned(key: str, name: str, method: Method) -> PlannedMethod:
    files = method_files(method)
    own = OwnCode(method_key(method), key, method.files[0]) if method.files else None
    return PlannedMethod(key, name, method, own, files, digest(files))


def _with_options(scheme: str, values: dict[str, object]) -> str:
    """A scheme's name, with the values of its swept options."""
    options = [f"{key} {as_text(value)}" for key, value in values.items() if owner(key) == scheme]
    return " and ".join(options) or scheme


def check_jobs(jobs: int) -> None:
    if jobs > MOST_JOBS:
        raise StudyError(
            f"{jobs:,} solver jobs exceed the limit of {MOST_JOBS:,}; raise seeds_per_job, "
            "or use fewer seeds or sweep values"
        )
