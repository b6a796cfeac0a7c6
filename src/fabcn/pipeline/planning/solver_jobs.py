"""The solver jobs that a config needs, given what is already stored."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

from fabcn.config.functions import owner
from fabcn.config.scenario import FILE_KEYS, describe
from fabcn.config.sweep import as_numbers, as_text
from fabcn.errors import StudyError, shortened, warn
from fabcn.figures.prefixes import IN_DECIBELS, prefixed
from fabcn.pipeline.planning.packing import Packing, block_seconds
from fabcn.pipeline.solving import PlannedMethod, PlannedPoint, PlannedSource, SolverJob
from fabcn.pipeline.storage.blocks import Block, cover, span
from fabcn.pipeline.storage.gathering import StoredSolves
from fabcn.prepared import Prepared
from fabcn.study.digests import digest
from fabcn.study.keys import method_code, method_libraries, source_key
from fabcn.study.problems.network import Network
from fabcn.study.solutions.methods import Method

MOST_BLOCKS = 50_000
LARGEST_BLOCK = 2**20  # seeds x devices x subcarriers; keeps a job's memory small


class Use(NamedTuple):
    """A place in an experiment's grid, in the user's words."""

    experiment: str
    values: dict[str, object]  # of its swept keys
    schemes: dict[str, str]  # what each method is called there, by its key


class Plan:
    """Each experiment in turn reuses the stored and planned blocks before it adds any."""

    def __init__(self, stored: StoredSolves, seeds_per_job: int, packing: Packing) -> None:
        self.stored, self.seeds_per_job, self.packing = stored, seeds_per_job, packing
        self.blocks: dict[str, list[Block]] = {}  # by experiment
        self.new_jobs: dict[str, list[Block]] = {}  # by name
        self.sources: dict[str, PlannedSource] = {}  # by key, as are the next two
        self.points: dict[str, PlannedPoint] = {}
        self.methods: dict[str, PlannedMethod] = {}
        self.with_own_code: set[str] = set()  # the keys of such points and methods
        self._uses: defaultdict[str, list[Use]] = defaultdict(list)
        self._reused: defaultdict[str, dict[Block, None]] = defaultdict(dict)  # by job
        self._planned: defaultdict[str, list[Block]] = defaultdict(list)  # by point

    def add(self, experiments: Mapping[str, Prepared]) -> None:
        for name, prepared in experiments.items():
            self._learn(name, prepared)
        check_blocks(
            sum(
                -(-prepared.experiment.seeds // self._block_length(key))
                for prepared in experiments.values()
                for key in prepared.point_keys
            )
        )
        # Those with most schemes come first, so that a shared point takes one block.
        names = sorted(experiments, key=lambda n: (-len(experiments[n].experiment.schemes), n))
        new = [self._cover(name, experiments[name]) for name in names]
        in_jobs: dict[Block, Block] = {}
        for blocks in self.packing.jobs(new, self._seconds):
            job = self._free_name(blocks)
            self.new_jobs[job] = [b._replace(job=job, place=at) for at, b in enumerate(blocks)]
            in_jobs.update(zip(blocks, self.new_jobs[job]))
        for blocks in [*self.blocks.values(), *self._planned.values()]:
            blocks[:] = [in_jobs.get(block, block) for block in blocks]
        if files := self.stored.verifier.self_changing:
            warn(
                f"a function of yours both reads and changes {shortened(sorted(files), ', ', 3)}, "
                "so its solves are repeated in every run. Open a log with the mode 'a', not 'a+'"
            )

    def blocks_of(self, *experiments: str) -> list[Block]:
        return list(dict.fromkeys(block for name in experiments for block in self.blocks[name]))

    def jobs_of(self, *experiments: str) -> list[str]:
        """The names of the stored jobs and the new ones that hold their solves."""
        return sorted({block.job for name in experiments for block in self.blocks[name]})

    def job(self, name: str) -> SolverJob:
        """A stored job, if it is forced, leaves out what this config does not know."""
        blocks = self.new_jobs.get(name) or [
            block._replace(methods=tuple(key for key in block.methods if key in self.methods))
            for block in self._reused[name]
        ]
        if not blocks:
            raise StudyError(f"the solves {name} do not belong to this config")
        points = {block.point: self.points[block.point] for block in blocks}
        methods = {key: self.methods[key] for block in blocks for key in block.methods}
        return SolverJob(name, self._title(blocks), blocks, points, methods, str(Path.cwd()))

    def _learn(self, name: str, prepared: Prepared) -> None:
        for point, key, methods in prepared.keyed_points():
            if key not in self.points:
                self._learn_point(key, point.network)
            self._uses[key].append(use := Use(name, point.values, {}))
            for scheme, method in methods.items():
                use.schemes.setdefault(method, _with_options(scheme, point.values))
                if method not in self.methods:
                    self.methods[method] = _planned(scheme, point.methods[scheme])
                    self.with_own_code |= {method} if point.methods[scheme].files else set()

    def _learn_point(self, key: str, network: Network) -> None:
        source, covered = source_key(network.source), digest(network.source.covers())
        self.sources[source] = PlannedSource(source, network.source, covered)
        self.points[key] = PlannedPoint(source, network, digest(network.files))
        self.with_own_code |= {key} if network.files else set()

    def _cover(self, name: str, prepared: Prepared) -> list[Block]:
        """Find the experiment's blocks. Return those that are new, and so in no job yet."""
        self.blocks[name], all_new = [], []
        for _, point, methods in prepared.keyed_points():
            stored = self.stored.true_blocks(point, self.with_own_code)
            seeds, length = prepared.experiment.seed_range, self._block_length(point)
            held, missing = cover(point, [*methods.values()], seeds, stored + self._planned[point])
            new = [
                block._replace(seeds=block.seeds[start : start + length])
                for block in missing
                for start in range(0, len(block.seeds), length)
            ]
            for block in set(held) & set(stored):
                self._reused[block.job][block] = None
            self._planned[point] += new
            self.blocks[name] += held + new
            all_new += new
        return all_new

    def _block_length(self, point: str) -> int:
        return min(self.seeds_per_job, LARGEST_BLOCK // self.points[point].network.weight or 1)

    def _seconds(self, block: Block) -> float:
        methods = [self.methods[key].method for key in block.methods]
        return block_seconds(self.points[block.point].network, methods, block.seeds)

    def _free_name(self, blocks: list[Block]) -> str:
        """The same solves may be stored already, with notes that are no longer true. They stay."""
        names = (digest([blocks, attempt]) for attempt in count())
        return next(name for name in names if name not in self.stored.files)

    def _title(self, blocks: Sequence[Block]) -> str:
        """Named after the first place that needs most of its first block's methods."""
        first = blocks[0]
        use = max(self._uses[first.point], key=lambda use: len(use.schemes.keys() & first.methods))
        if len(blocks) > 1:
            points, solves = len({b.point for b in blocks}), sum(b.solves for b in blocks)
            return f"{use.experiment}: {solves:,} solves at {points:,} grid point(s)"
        names = {name.split(".")[0] for name in use.schemes.values()}
        swept = [_setting(k, value) for k, value in use.values.items() if owner(k) not in names]
        schemes = sorted({use.schemes.get(key, self.methods[key].name) for key in first.methods})
        place = ", ".join([use.experiment, *swept])
        return f"{place}: {', '.join(schemes)}, seeds {span(first.seeds)}"


def _planned(name: str, method: Method) -> PlannedMethod:
    planned = PlannedMethod(name, method, method_code(method), method_libraries(method))
    return planned._replace(digest=planned.digest_now())


def _with_options(scheme: str, values: dict[str, object]) -> str:
    """A scheme's name, with the values of its swept options."""
    options = [f"{key} {as_text(value)}" for key, value in values.items() if owner(key) == scheme]
    return " and ".join(options) or scheme


def _setting(key: str, value: object) -> str:
    """A swept value, as its user may have written it."""
    if key in FILE_KEYS and isinstance(value, str):
        return f"{key} {Path(str(value)).name}"
    numbers = as_numbers([value])
    if not numbers or numbers == [0] or describe(key).unit in ("rate", "dB"):
        return f"{key} {as_text(value)}"
    unit = IN_DECIBELS.get(key) or prefixed(describe(key).unit, numbers)
    return f"{key} {unit(numbers[0]):.6g} {unit.name.replace('µ', 'u')}".strip()


def check_blocks(blocks: int) -> None:
    if blocks > MOST_BLOCKS:
        raise StudyError(
            f"{blocks:,} blocks of solves exceed the limit of {MOST_BLOCKS:,}; raise "
            "seeds_per_job, or use fewer seeds or sweep values"
        )
