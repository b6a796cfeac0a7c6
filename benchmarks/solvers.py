"""The two back ends on the same problems in one run, and how the native one grows with size."""

import argparse
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from unittest.mock import patch

import cvxpy
import numpy as np

import fabcn
from fabcn.solvers.cells import Cells
from fabcn.solvers.program import Program, relaxation
from fabcn.solvers.schemes import load_backend
from fabcn.solvers.solution import Task
from fabcn.study.config.loading import load_config
from fabcn.study.grid import grid
from fabcn.study.realisations import realiser

REPEATS = 3  # the best of them counts, for both sides


def problems(count: int, **scenario: Any) -> list[fabcn.Problem]:
    config = load_config([], {"scenario": scenario, "experiments": {"benchmark": {}}})
    (point,) = grid(config.experiments["benchmark"])
    return [
        fabcn.Problem(channels, **point.problem)
        for channels in map(realiser(point.supply.source), range(count))
    ]


def root(problem: fabcn.Problem) -> Program:
    box = Cells.box(np.zeros(problem.devices), np.ones(problem.devices))
    return relaxation(Task(problem, np.ones(problem.devices)), box)


def milliseconds(run: Callable[[Any], Any], items: Sequence[Any]) -> np.ndarray:
    """The mean wall time, and the part of it that Clarabel reports as its own."""
    inside, solve = [], cvxpy.Problem.solve

    def recording(program: Any, *arguments: Any, **settings: Any) -> None:
        solve(program, *arguments, **settings)
        inside.append(program.solver_stats.solve_time)

    with patch.object(cvxpy.Problem, "solve", recording):
        start = time.perf_counter()
        for item in items:
            run(item)
    return 1e3 * np.array([time.perf_counter() - start, sum(inside)]) / len(items)


def back_ends(count: int) -> None:
    paper = problems(count, min_legacy_rate=2)
    cases = {
        "root relaxation": (lambda backend: load_backend(backend).solve, list(map(root, paper)))
    }
    for scheme in ("optimal", "bcd", "half_duplex_optimal", "half_duplex_bcd"):
        cases[scheme] = (partial(solver, scheme), paper)
    print(f"M = 2, N = 64, D = 2; mean over {count} realisations, in ms")
    print(f"{'':22}{'native':>8}{'cvxpy':>8}{'ratio':>7}{'Clarabel alone':>16}{'ratio':>7}")
    for name, (make, items) in cases.items():
        runs = [
            [milliseconds(make(backend), items) for backend in ("native", "cvxpy")]
            for _ in range(REPEATS)
        ]
        (ours, _), (theirs, inside) = np.min(runs, axis=0)
        print(
            f"{name:22}{ours:8.2f}{theirs:8.1f}{theirs / ours:6.0f}x"
            f"{inside:16.1f}{inside / ours:6.0f}x"
        )


def solver(scheme: str, backend: str) -> Callable[[fabcn.Problem], fabcn.Solution]:
    return partial(fabcn.solve, scheme=scheme, backend=backend)


def growth(count: int, sizes: Sequence[tuple[int, int]]) -> None:
    print(f"\n`optimal` on the native back end, at 1 uJ; {count} realisations")
    print(f"{'M':>3}{'N':>6}{'ms':>9}{'us per subcarrier':>19}{'nodes':>7}{'certified':>11}")
    for devices, subcarriers in sizes:
        batch = problems(
            count, devices=devices, subcarriers=subcarriers, min_energy="1 uJ", min_legacy_rate=0.1
        )
        solutions = list(map(fabcn.solve, batch))
        mean = milliseconds(fabcn.solve, batch)[0]
        nodes, solved = (
            np.mean([len(s.history) for s in solutions]),
            sum(s.status == "solved" for s in solutions),
        )
        print(
            f"{devices:3}{subcarriers:6}{mean:9.1f}{1e3 * mean / subcarriers:19.1f}"
            f"{nodes:7.1f}{solved:11}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="only check that it runs")
    small = parser.parse_args().small
    back_ends(1 if small else 100)
    growth(1 if small else 20, [(2, 64), (2, 256), (2, 1024), (2, 4096), (8, 1024), (32, 1024)])
