"""The native back end against CVXPY on the same problems in one run, and its growth with size."""

import argparse
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from unittest.mock import patch

import cvxpy
import numpy as np
from fabcn.study.realisations import realiser

import fabcn
from fabcn.config.loading import load_config
from fabcn.solvers.backends import BACKENDS, load_backend
from fabcn.solvers.cells import Cells
from fabcn.solvers.program import Program, relaxation
from fabcn.solvers.solution import Task
from fabcn.study.grid import grid

REPEATS = 3  # each problem's best time counts, on every side
TURN = 10  # problems. The sides take short turns, since a machine's speed drifts
BACKENDS["parametrised"] = "parametrised"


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


def measure(run: Callable[[Any], Any], items: Sequence[Any]) -> tuple[list[Any], np.ndarray]:
    """Each item's result; its wall time in ms, and the part that Clarabel reports as its own."""
    results, times, inside, solve = [], [], [], cvxpy.Problem.solve

    def recording(program: Any, *arguments: Any, **settings: Any) -> None:
        solve(program, *arguments, **settings)
        inside.append(program.solver_stats.solve_time)

    with patch.object(cvxpy.Problem, "solve", recording):
        for item in items:
            inside.clear()
            start = time.perf_counter()
            results.append(run(item))
            times.append((time.perf_counter() - start, sum(inside)))
    return results, 1e3 * np.array(times)


def race(run: Callable[[str, Any], float], items: Sequence[Any], must_agree: bool) -> np.ndarray:
    """The best times, (back end, item, 2). Algorithm 2's values may differ, as its steps tie."""
    values, times = zip(
        *(measure(partial(run, backend), items) for backend in REPEATS * list(BACKENDS))
    )
    if must_agree:
        np.testing.assert_allclose(values, len(values) * values[:1], rtol=2e-4)
    return np.reshape(times, (REPEATS, len(BACKENDS), len(items), 2)).min(axis=0)


def back_ends(count: int) -> None:
    paper = problems(count, min_legacy_rate=2)
    cases = {"root relaxation": (root_value, list(map(root, paper)))}
    for scheme in ("optimal", "bcd", "half_duplex_optimal", "half_duplex_bcd"):
        cases[scheme] = (partial(throughput, scheme), paper)
    print(f"M = 2, N = 64, D = 2; mean over {count} realisations in ms, and its ratio to native")
    print(f"{'':20}{'native':>7}{'cvxpy':>14}{'parametrised':>14}{'its Clarabel':>14}")
    for name, (run, items) in cases.items():
        turns = [items[first : first + TURN] for first in range(0, count, TURN)]
        times = [race(run, turn, must_agree=not name.endswith("bcd")) for turn in turns]
        (ours, _), (conic, _), fastest = np.concatenate(times, axis=1).mean(axis=1)
        print(f"{name:20}{ours:7.2f}", *(f"{t:7.1f} {t / ours:4.0f}x" for t in (conic, *fastest)))


def root_value(backend: str, program: Program) -> float:
    return load_backend(backend).solve(program).value


def throughput(scheme: str, backend: str, problem: fabcn.Problem) -> float:
    return fabcn.solve(problem, scheme, backend).throughput


def growth(count: int, sizes: Sequence[tuple[int, int]]) -> None:
    print(f"\n`optimal` on the native back end, at 1 uJ; {count} realisations")
    print(f"{'M':>3}{'N':>6}{'ms':>9}{'us per subcarrier':>19}{'nodes':>7}{'certified':>11}")
    for devices, subcarriers in sizes:
        batch = problems(
            count, devices=devices, subcarriers=subcarriers, min_energy="1 uJ", min_legacy_rate=0.1
        )
        (solutions, *_), times = zip(*(measure(fabcn.solve, batch) for _ in range(REPEATS)))
        mean = np.min(times, axis=0)[:, 0].mean()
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
