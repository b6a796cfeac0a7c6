"""Every scheme on hostile random problems. `make stress` runs the full test."""

import sys
from collections import Counter
from multiprocessing import Pool

import numpy as np
from problems import hostile_problem

import fabcn
from fabcn.solvers.schemes.single_device import without_interference

FULL_DUPLEX = ("optimal", "bcd", "equal", "equal_full_power")
HALF_DUPLEX = ("half_duplex_optimal", "half_duplex_bcd")


def check(seed, **options):
    """Assert all that must hold of one problem, and return each scheme's status."""
    problem, profile = hostile_problem(seed)
    grid = ("exhaustive",) if problem.devices == 1 else ()
    statuses = check_family(problem, profile, FULL_DUPLEX + grid, options)
    statuses |= check_family(problem, profile, HALF_DUPLEX, options)
    if problem.devices == 1:
        alone = check_family(
            without_interference(problem), profile, ("optimal", "single_device"), options
        )
        statuses["single_device"] = alone["single_device"]
    return statuses


def check_family(problem, profile, schemes, options):
    """The first scheme's bound must hold for all of them."""
    solutions = {name: fabcn.solve(problem, name, profile=profile, **options) for name in schemes}
    best = solutions[schemes[0]]
    for name, solution in solutions.items():
        assert solution.status != "failed", (name, solution.message)
        if solution.has_allocation:
            assert fabcn.evaluate(problem, solution).violation <= 1e-6, name
            assert (np.diff(solution.history) >= 0).all(), name
            assert solution.throughput <= best.upper_bound * (1 + 1e-6), name
        elif solution.status == "infeasible" and not name.startswith("equal"):
            assert best.status == "infeasible", name
    if best.status == "solved":
        assert best.upper_bound <= best.throughput * (1 + 1e-4)
    return {name: str(solution.status) for name, solution in solutions.items()}


def attempt(seed):
    try:
        return seed, check(seed)
    except Exception as error:
        return seed, {repr(error): "FAULT"}


if __name__ == "__main__":
    counts, total = Counter(), int(sys.argv[1])
    with Pool() as pool:
        for seed, statuses in pool.imap_unordered(attempt, range(total), 10):
            counts.update(statuses.items())
            if odd := {k: v for k, v in statuses.items() if v in ("unconverged", "FAULT")}:
                print(f"seed {seed}: {odd}", flush=True)
    for (scheme, status), count in sorted(counts.items()):
        print(f"{scheme:22}{status:13}{count:6}")
    worst = max(counts[scheme, "unconverged"] for scheme, _ in counts)
    sys.exit(any(status == "FAULT" for _, status in counts) or worst > total / 1000)
