"""How blocks are packed into solver jobs, and generous estimates of what a job needs."""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fabcn.config.experiment import Experiment
from fabcn.pipeline.solving import SolverJob
from fabcn.pipeline.storage.blocks import Block
from fabcn.solvers.backends import BACKENDS, DEFAULT_BACKEND
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.study.problems.network import Network
from fabcn.study.solutions.methods import Method

MOST_UNPACKED = 150  # blocks; the paper has fewer
JOBS_FOR_EACH_PROCESSOR = 4  # so that none waits long for the last job
LONGEST_JOB = 300  # seconds; also the most that a killed job loses
START_SECONDS = 20  # on a node, Snakemake starts first, and the kernel may have to be compiled
PROGRAMS_OF_A_USERS_SCHEME = 500
HARDER = {"harvester", "reflection_levels", "min_power"}  # as are a user's rows, and beams
MORE_IF_HARDER = 50  # the search takes many more nodes, or larger ones


def processors() -> int:
    """Those of this machine that this process may use."""
    has_affinity = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1


@dataclass(frozen=True)
class Packing:
    points_per_job: int | str = "auto"
    cores: int = 1
    is_on_cluster: bool = False

    def jobs(
        self, experiments: Sequence[list[Block]], seconds: Callable[[Block], float]
    ) -> list[list[Block]]:
        """The blocks of each job. No job mixes experiments, so that each can be made by itself."""
        if isinstance(self.points_per_job, int):
            return [job for own in experiments for job in _by_count(own, self.points_per_job)]
        blocks = [block for own in experiments for block in own]
        longest: float = LONGEST_JOB
        if not self.is_on_cluster:
            if len(blocks) <= MOST_UNPACKED:
                return [[block] for block in blocks]
            jobs = JOBS_FOR_EACH_PROCESSOR * min(self.cores, processors())
            longest = min(longest, sum(map(seconds, blocks)) / jobs)
        return [job for own in experiments for job in _by_time(own, seconds, longest)]


def _by_count(blocks: list[Block], count: int) -> list[list[Block]]:
    """All blocks of a job have the same seeds, so that `seeds_per_job` holds too."""
    by_seeds = defaultdict(list)
    for block in blocks:
        by_seeds[block.seeds].append(block)
    return [own[at : at + count] for own in by_seeds.values() for at in range(0, len(own), count)]


def _by_time(
    blocks: list[Block], seconds: Callable[[Block], float], longest: float
) -> list[list[Block]]:
    jobs: list[list[Block]] = []
    taken = math.inf
    for block in blocks:
        if taken + seconds(block) / 2 > longest:
            jobs.append([])
            taken = 0
        jobs[-1].append(block)
        taken += seconds(block)
    return jobs


def block_seconds(network: Network, methods: Sequence[Method], seeds: range) -> float:
    scale = max(1, network.size / 128) * max(1, network.source.devices / 4)  # the paper's is 2 x 64
    return scale * len(seeds) * sum(_solve_seconds(method, network) for method in methods)


def _solve_seconds(method: Method, network: Network) -> float:
    per_program = BACKENDS[method.backend or DEFAULT_BACKEND].seconds_per_program
    if not isinstance(method.scheme, str):
        return PROGRAMS_OF_A_USERS_SCHEME * per_program
    named = HARDER & {*network.arguments, network.arguments.get("objective")}
    is_harder = named or network.functions or network.source.antennas.transmit > 1
    more = MORE_IF_HARDER if is_harder else 1
    return SCHEMES[method.scheme].cost * more * per_program


def minutes(job: SolverJob) -> int:
    """The time limit."""
    seconds = sum(block_seconds(*_parts(job, block)) for block in job.blocks)
    return math.ceil(3 * (START_SECONDS + seconds) / 60)


def memory_mb(job: SolverJob) -> int:
    """A job holds one block at a time."""
    return max(_block_memory_mb(*_parts(job, block)) for block in job.blocks)


def _parts(job: SolverJob, block: Block) -> tuple[Network, list[Method], range]:
    methods = [job.methods[key].method for key in block.methods]
    return job.points[block.point].network, methods, block.seeds


def _block_memory_mb(network: Network, methods: Sequence[Method], seeds: range) -> int:
    stored = len(seeds) * network.drawn_numbers * 64 + len(seeds) * network.size * (
        150 + 30 * len(methods)
    )
    conic = any(m.backend == "cvxpy" or not isinstance(m.scheme, str) for m in methods)
    solver = network.size * (network.source.devices + 3) * (2000 if conic else 200)
    return 700 + math.ceil((stored + solver) / 1e6)


def dataset_memory_mb(experiment: Experiment) -> int:
    return 500 + experiment.size * experiment.seeds * len(experiment.schemes) // 1000
