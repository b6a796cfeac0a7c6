"""The certified optimum over all beams: against one semidefinite program, and as antennas grow."""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import fabcn
from fabcn.solvers.backends.conic import USUAL

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from beam_search import semidefinite_program

ANTENNAS = (4, 16, 64, 256)
NEEDS = {  # with four antennas, matched beams meet the first with room to spare
    "loose": {"min_legacy_rate": 2},
    "tight": {"min_legacy_rate": 6, "min_energy": "50 uJ"},
}
PROGRAMS = 3  # of the semidefinite kind, since each takes seconds


def seconds(run: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    run(*arguments)
    return time.process_time() - start


def certified(count: int) -> dict[str, float]:
    """Print the table, and return the median seconds with the fewest antennas."""
    print(f"`optimal` at M = 2 and N = 64, {count} realisations")
    print(f"{'needs':8}{'L':>4}{'median ms':>11}{'ratio':>7}{'mean ms':>9}{'certified':>11}")
    medians = {}
    for name, needs in NEEDS.items():
        for antennas in ANTENNAS:
            scenario, times, closed = fabcn.Scenario(antennas=antennas, **needs), [], 0
            for seed in range(count):
                problem = scenario.problem(seed)
                times.append(seconds(fabcn.solve, problem))
                closed += fabcn.solve(problem).status in ("solved", "infeasible")
            median = np.median(times)
            ratio = median / medians.setdefault(name, median)
            cells = f"{1e3 * median:11.1f}{ratio:6.1f}x{1e3 * np.mean(times):9.1f}{closed:11}"
            print(f"{name:8}{antennas:4}{cells}", flush=True)
    print(f"Most memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    return medians


def against_one_program(medians: dict[str, float], count: int, subcarriers: int) -> None:
    """That program has no interference and fixed reflections. The usual method solves many."""
    scenario = fabcn.Scenario(antennas=ANTENNAS[0], subcarriers=subcarriers, **NEEDS["loose"])
    programs = [semidefinite_program(scenario.problem(seed)) for seed in range(count)]
    solves = [partial(program.solve, "CLARABEL", **USUAL) for program in programs]
    whole = np.median(list(map(seconds, solves)))
    inside = np.median([program.solver_stats.solve_time for program in programs])
    print(f"One semidefinite program in CVXPY: {whole:.2f} s, of which {inside:.2f} s in Clarabel")
    for name, median in medians.items():
        print(f"  {whole / median:.0f}x and {inside / median:.0f}x a certified solve, {name}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="only check that it runs")
    small = parser.parse_args().small
    fabcn.solve(fabcn.Scenario(antennas=2).problem())  # so that no import counts
    against_one_program(certified(1 if small else 30), *((1, 8) if small else (PROGRAMS, 64)))
