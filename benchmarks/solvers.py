"""The native back end against its peers on the same problems in one run, and its growth."""

import argparse
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL

import fabcn
from fabcn.solvers.backends import BACKENDS, load_backend
from fabcn.solvers.cells import Cells
from fabcn.solvers.program import Program
from fabcn.solvers.relaxation import relaxation
from fabcn.solvers.solve import solve_all
from fabcn.solvers.task import Task

Cases = dict[str, tuple[Callable[..., float], list]]  # what to run, and on what

REPEATS = 2  # each problem's best time counts, on every side; the first also compiles
TURN = 10  # problems. The sides take short turns, since a machine's speed drifts
SIZES = [(2, 64), (2, 256), (2, 1024), (2, 4096), (8, 1024), (32, 1024)]
BACKENDS["parametrised"] = BACKENDS["cvxpy"]._replace(module="parametrised")
EXTENSIONS: dict[str, dict[str, Any]] = {
    "self-interference": {"self_interference": "-80 dB"},
    "rational harvester": {"harvester": "rational"},
    "logistic harvester": {"harvester": "logistic"},
    "with a sensitivity": {"harvester_sensitivity": "-18.5 dBm"},
    "4 legacy users": {"legacy_users": 4, "min_legacy_rate": 0.5},
    "sum": {"objective": "sum", "min_device_rate": 0.01},
    "energy efficiency": {"objective": "energy_efficiency", "circuit_power": "100 mW"},
}


def cap(problem: fabcn.Problem, x: Any, rng: np.random.Generator, fades: bool) -> dict[str, Any]:
    """It binds: with even powers, the protected receiver would hear twice its limit."""
    gain = (rng if fades else np.random.default_rng(0)).exponential(1e-9, problem.subcarriers)
    return {"cap": x.power @ gain <= 5e-10}


OWN: dict[str, dict[str, Any]] = {
    "a cap in every slot": {"constraints": partial(cap, fades=False)},
    "a cap that fades": {"constraints": partial(cap, fades=True)},
    "a mask": {"peak_power_mask": np.repeat([1, 0.1, 0, 1], 16)},
    "four levels": {"reflection_levels": [0.25, 0.5, 0.75, 1]},
    "a weighted sum": {"objective": "sum", "weights": [1, 2], "min_device_rate": 0.01},
    "min_power": {"objective": "min_power"},
    "proportional_fair": {"objective": "proportional_fair"},
}


def problems(count: int, **keys: Any) -> list[fabcn.Problem]:
    scenario = fabcn.Scenario(**keys)
    return [scenario.problem(seed=seed) for seed in range(count)]


def root(problem: fabcn.Problem) -> Program:
    box = Cells.box(np.zeros(problem.devices), np.ones(problem.devices))
    return relaxation(Task(problem, np.ones(problem.devices)), box)


def measure(run: Callable[[Any], Any], items: Sequence[Any]) -> tuple[list[Any], np.ndarray]:
    """Each item's result; its processor time in ms, and the part of that spent inside Clarabel."""
    results, times, inside, solve = [], [], [], CLARABEL.solve_via_data

    def recording(*arguments: Any, **settings: Any) -> Any:
        start = time.process_time()
        answer = solve(*arguments, **settings)
        inside.append(time.process_time() - start)
        return answer

    with patch.object(CLARABEL, "solve_via_data", recording):
        for item in items:
            inside.clear()
            start = time.process_time()
            results.append(run(item))
            times.append((time.process_time() - start, sum(inside)))
    return results, 1e3 * np.array(times)


def race(run: Callable[[str, Any], float], items: Sequence[Any], must_agree: bool) -> np.ndarray:
    """The best times, (back end, item, 2). Algorithm 2's values may differ, as its steps tie.

    A side's first solves find another side's code in the processor's cache. So every other repeat
    runs backwards, and no item is always first.
    """
    values, times = [], []
    for repeat, backend in product(range(REPEATS), BACKENDS):
        order = slice(None, None, -1 if repeat % 2 else 1)
        found, timed = measure(partial(run, backend), items[order])
        values.append(found[order])
        times.append(timed[order])
    if must_agree:
        np.testing.assert_allclose(values, len(values) * values[:1], rtol=2e-4)
    return np.reshape(times, (REPEATS, len(BACKENDS), len(items), 2)).min(axis=0)


def back_ends(count: int) -> None:
    paper = problems(count, min_legacy_rate=2)
    cases = {"root relaxation": (root_value, list(map(root, paper)))}
    for scheme in ("optimal", "bcd", "half_duplex_optimal", "half_duplex_bcd"):
        cases[scheme] = (partial(value, scheme), paper)
    table("The paper's model", cases, count)


def extensions(count: int) -> None:
    table("\n`optimal` with each extension", optima(EXTENSIONS, count), count)


def own_problems(count: int) -> None:
    table("\n`optimal` on a user's own problem", optima(OWN, count), count)


def long_search(count: int) -> None:
    """Few realisations, as CVXPY takes seconds for each."""
    keys = {"min_power, with rates": {"objective": "min_power", "min_device_rate": 0.01}}
    table("\n`optimal` where it branches for long", optima(keys, count), count)


def optima(scenarios: dict[str, dict[str, Any]], count: int) -> Cases:
    return {
        name: (partial(value, "optimal"), problems(count, **{"min_legacy_rate": 2} | keys))
        for name, keys in scenarios.items()
    }


def peers(count: int) -> None:
    """`optimal` on a block, against each peer on its problems one by one."""
    sides = {
        "native, in a block": lambda block: [s.throughput for s in solve_all(block, "optimal")]
    }
    each = {
        f"{name}, one by one": partial(value, "optimal", name)
        for name in ("native", "parametrised")
    }
    if find_spec("casadi"):
        import ipopt

        for variable, barrier in ipopt.FORMULATIONS:
            each[f"Ipopt: {variable}, {barrier}"] = partial(
                ipopt.solve, variable=variable, barrier=barrier
            )
    else:
        print("\nIpopt is left out. To add it: pip install -e '.[peers]'")
    sides |= {name: partial(one_by_one, run) for name, run in each.items()}
    paper = problems(count, min_legacy_rate=2)
    values = {name: np.array(run(paper)) for name, run in sides.items()}  # which also compiles
    runs = [{name: mean_ms(run, paper) for name, run in sides.items()} for _ in range(REPEATS)]
    ms = {name: min(run[name] for run in runs) / count for name in sides}
    best, fastest = values["native, in a block"], ms["native, in a block"]
    print(f"\n`optimal` and its peers, {count} realisations, of which {(best > 0).sum()} feasible")
    print(f"{'':32}{'ms':>7}{'ratio':>7}{'within 1e-4':>13}")
    for name in sides:
        reached = (values[name] >= best * (1 - 1e-4)).sum()
        print(f"{name:32}{ms[name]:7.2f}{ms[name] / fastest:6.0f}x{reached:13}")


def mean_ms(run: Callable[[Any], Any], block: list[fabcn.Problem]) -> float:
    """Over about as long as the slowest side takes, so that all meet the same drift."""
    times: list[float] = []
    while sum(times) < 20 * len(block):
        times.append(measure(run, [block])[1][0, 0])
    return float(np.mean(times))


def one_by_one(run: Callable[[fabcn.Problem], float], block: list[fabcn.Problem]) -> list[float]:
    return [run(problem) for problem in block]


def table(title: str, cases: Cases, count: int) -> None:
    print(f"{title}: M = 2, N = 64, D = 2. Mean of {count} realisations in ms, and ratio to native")
    print(f"{'':22}{'native':>7}{'cvxpy':>14}{'parametrised':>14}{'its Clarabel':>14}")
    for name, (run, items) in cases.items():
        turns = [items[first : first + TURN] for first in range(0, count, TURN)]
        times = [race(run, turn, must_agree=not name.endswith("bcd")) for turn in turns]
        (ours, _), (conic, _), fastest = np.concatenate(times, axis=1).mean(axis=1)
        theirs = (f"{t:7.1f} {t / ours:4.0f}x" for t in (conic, *fastest))
        print(f"{name:22}{ours:7.2f}", *theirs, flush=True)


def root_value(backend: str, program: Program) -> float:
    return load_backend(backend).solve(program).value


def value(scheme: str, backend: str, problem: fabcn.Problem) -> float:
    return fabcn.solve(problem, scheme, backend).objective_value


def growth(count: int) -> None:
    print(f"\n`optimal` on the native back end, at 1 uJ; {count} realisations")
    print(f"{'M':>3}{'N':>6}{'ms':>9}{'us per subcarrier':>19}{'nodes':>7}{'certified':>11}")
    for devices, subcarriers in SIZES:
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


PARTS = {back_ends: 50, peers: 64, extensions: 20, own_problems: 50, long_search: 3, growth: 20}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="only check that it runs")
    parser.add_argument("--only", choices=[part.__name__ for part in PARTS])
    arguments = parser.parse_args()
    if arguments.small:
        PARTS.pop(long_search)
    for part, count in PARTS.items():
        if arguments.only in (None, part.__name__):
            part(1 if arguments.small else count)
