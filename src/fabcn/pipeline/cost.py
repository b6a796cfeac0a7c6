"""Generous estimates of what a solver job needs, for a cluster's scheduler."""

import math

from fabcn.pipeline.plan import Plan
from fabcn.pipeline.store import Block

BATCH_SIZES = (100, 30, 10, 3, 1)  # profiles/slurm names a group for each
BATCH_SECONDS = 300
START_SECONDS = 5  # Snakemake starts anew for each job of a batch
SECONDS_PER_PROGRAM = {"native": 1e-3, "cvxpy": 0.1, None: 1e-3}  # for the paper's 2 x 64
PROGRAMS = {"equal": 1, "equal_full_power": 1, "exhaustive": 250, "single_device": 100}
PROGRAMS_OF_OUR_SCHEMES = 4
PROGRAMS_OF_A_USERS_SCHEME = 500


def seconds(plan: Plan, block: Block) -> float:
    point = plan.points[block.point]
    scale = max(1, point.size / 128) * max(1, point.supply.devices / 4)
    per_seed = 0.0
    for method in map(plan.methods.__getitem__, block.methods):
        usual = PROGRAMS_OF_A_USERS_SCHEME if ":" in method.scheme else PROGRAMS_OF_OUR_SCHEMES
        per_seed += PROGRAMS.get(method.scheme, usual) * SECONDS_PER_PROGRAM[method.backend]
    return START_SECONDS + scale * per_seed * len(block.seeds)


def batch_size(plan: Plan, block: Block) -> int:
    """How many jobs like this one make up a cluster job of a few minutes."""
    return next((n for n in BATCH_SIZES if n * seconds(plan, block) <= BATCH_SECONDS), 1)


def minutes(plan: Plan, block: Block) -> int:
    """The time limit; a batch adds these up."""
    return math.ceil(3 * seconds(plan, block) / 60)


def memory_mb(plan: Plan, block: Block) -> int:
    point = plan.points[block.point]
    stored = len(block.seeds) * point.size * (150 + 30 * len(block.methods))
    conic = any("cvxpy" in plan.methods[key].libraries for key in block.methods)
    solver = point.size * (point.supply.devices + 3) * (2000 if conic else 200)
    return 700 + math.ceil((stored + solver) / 1e6)
