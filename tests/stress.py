"""Every scheme on hostile random problems. `python tests/stress.py 10000` runs the full test."""

import sys
from collections import Counter

import numpy as np
from problems import hostile_problem

import fabcn
from fabcn.solvers.single_device import without_interference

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


if __name__ == "__main__":
    counts, faults = Counter(), 0
    for seed in range(*map(int, sys.argv[1:])):
        try:
            statuses = check(seed)
        except AssertionError as error:
            faults += 1
            print(f"seed {seed}: FAULT {error}", flush=True)
            continue
        counts.update(statuses.items())
        if unconverged := [name for name, status in statuses.items() if status == "unconverged"]:
            print(f"seed {seed}: unconverged {unconverged}", flush=True)
    for (scheme, status), count in sorted(counts.items()):
        print(f"{scheme:22}{status:13}{count:6}")
    total = sum(count for (scheme, _), count in counts.items() if scheme == "optimal")
    worst = max(counts[scheme, "unconverged"] for scheme, _ in counts)
    sys.exit(faults > 0 or worst > total / 1000)
