"""The solver jobs that a config needs, given what is already on disk."""

from collections.abc import Mapping
from typing import Any

from fabcn.config.schema import Experiment
from fabcn.errors import StudyError
from fabcn.pipeline.coverage import cover
from fabcn.pipeline.store import Block, span, stored_blocks
from fabcn.study.grid import Point, grid
from fabcn.study.methods import Method

MOST_JOBS = 50_000
MOST_SOLVES = 3_000_000  # in one dataset
LARGEST_BLOCK = 2**20  # seeds x devices x subcarriers; keeps a job's memory small


class Plan:
    """Each experiment in turn reuses the stored and planned blocks before it adds any."""

    def __init__(self, seeds_per_job: int) -> None:
        self.seeds_per_job = seeds_per_job
        self.grids: dict[str, list[Point]] = {}  # by experiment
        self.blocks: dict[str, list[Block]] = {}  # by experiment
        self.points: dict[str, Point] = {}  # by key
        self.methods: dict[str, Method] = {}  # by key
        self._available: dict[str, list[Block]] = {}  # by point key

    def add(self, experiments: Mapping[str, Experiment]) -> None:
        self._check_jobs(
            sum(e.size * -(-e.seeds // self.seeds_per_job) for e in experiments.values())
        )
        # Those with most schemes come first, so that a shared point takes one job.
        for name, experiment in sorted(
            experiments.items(), key=lambda e: (-len(e[1].schemes), e[0])
        ):
            try:
                self._add(name, experiment)
            except StudyError as error:
                raise StudyError(f"experiment {name}: {error}") from None

    def _add(self, name: str, experiment: Experiment) -> None:
        if (solves := experiment.size * experiment.seeds * len(experiment.schemes)) > MOST_SOLVES:
            raise StudyError(
                f"{solves:,} solves exceed the limit of {MOST_SOLVES:,} in a dataset; "
                "split the sweep or the seeds over several experiments"
            )
        self.grids[name] = points = grid(experiment)
        self._check_jobs(sum(-(-experiment.seeds // self._block_length(point)) for point in points))
        needed: list[Block] = []
        for point in points:
            if point.key not in self.points:
                self.points[point.key], self._available[point.key] = point, stored_blocks(point.key)
            keys = list(point.method_keys.values())
            self.methods |= dict(zip(keys, point.methods.values()))
            held, missing = cover(
                point.key, keys, experiment.seed_range, self._available[point.key]
            )
            length = self._block_length(point)
            new = [
                block._replace(seeds=block.seeds[start : start + length])
                for block in missing
                for start in range(0, len(block.seeds), length)
            ]
            self._available[point.key] += new
            needed += held + new
        self.blocks[name] = list(dict.fromkeys(needed))

    def _block_length(self, point: Point) -> int:
        return min(self.seeds_per_job, LARGEST_BLOCK // point.size)

    def _check_jobs(self, jobs: int) -> None:
        if jobs > MOST_JOBS:
            raise StudyError(
                f"{jobs:,} solver jobs exceed the limit of {MOST_JOBS:,}; raise seeds_per_job, "
                "or use fewer seeds or sweep values"
            )

    def solver_job(self, block: Block) -> dict[str, Any]:
        """All that `solve_block` needs, so that a job never reads the config."""
        point, methods = self.points[block.point], {key: self.methods[key] for key in block.methods}
        return {
            "point": block.point,
            "seeds": span(block.seeds),
            "channels": point.channel_key,
            "problem": point.problem,
            "profile": point.profile,
            "methods": methods,
            "code": {key: method.code() for key, method in methods.items()},
        }
