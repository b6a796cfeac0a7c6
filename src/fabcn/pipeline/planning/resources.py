"""Generous estimates of what a job needs, for a cluster's scheduler."""

import math
import os

from fabcn.config.experiment import Experiment
from fabcn.pipeline.planning.solver_jobs import SolverJob
from fabcn.solvers.backends import BACKENDS, DEFAULT_BACKEND
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.study.problems.network import Network
from fabcn.study.solutions.methods import Method

BATCH_SIZES = (100, 30, 10, 3, 1)  # profiles/slurm names a group for each
BATCH_SECONDS = 300
START_SECONDS = 5  # Snakemake starts anew for each job of a batch
PROGRAMS_OF_A_USERS_SCHEME = 500
HARDER = {"harvester", "reflection_levels", "min_power"}  # as are a user's rows, and beams
MORE_IF_HARDER = 50  # the search takes many more nodes, or larger ones


def jobs_at_once() -> int:
    """On this machine: one for each processor, and one that fills the gaps between jobs."""
    has_affinity = hasattr(os, "sched_getaffinity")
    return 1 + (len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1)


def seconds(job: SolverJob) -> float:
    network = job.point.network
    scale = max(1, network.size / 128) * max(1, network.source.devices / 4)  # the paper's is 2 x 64
    per_seed = sum(_seconds(planned.method, network) for planned in job.methods)
    return START_SECONDS + scale * per_seed * len(job.seeds)


def _seconds(method: Method, network: Network) -> float:
    per_program = BACKENDS[method.backend or DEFAULT_BACKEND].seconds_per_program
    if not isinstance(method.scheme, str):
        return PROGRAMS_OF_A_USERS_SCHEME * per_program
    named = HARDER & {*network.arguments, network.arguments.get("objective")}
    is_harder = named or network.functions or network.source.antennas.transmit > 1
    more = MORE_IF_HARDER if is_harder else 1
    return SCHEMES[method.scheme].cost * more * per_program


def batch_size(job: SolverJob) -> int:
    """How many jobs like this one make up a cluster job of a few minutes."""
    return next((n for n in BATCH_SIZES if n * seconds(job) <= BATCH_SECONDS), 1)


def minutes(job: SolverJob) -> int:
    """The time limit; a batch adds these up."""
    return math.ceil(3 * seconds(job) / 60)


def memory_mb(job: SolverJob) -> int:
    methods, network = [planned.method for planned in job.methods], job.point.network
    stored = len(job.seeds) * network.size * (150 + 30 * len(methods))
    conic = any(m.backend == "cvxpy" or not isinstance(m.scheme, str) for m in methods)
    solver = network.size * (network.source.devices + 3) * (2000 if conic else 200)
    return 700 + math.ceil((stored + solver) / 1e6)


def dataset_memory_mb(experiment: Experiment) -> int:
    return 500 + experiment.size * experiment.seeds * len(experiment.schemes) // 1000
