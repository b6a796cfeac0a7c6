"""The schemes of this checkout against those of another, on the same problems in one run.

Each side runs in a process of its own, and they take short turns, since a machine's speed drifts.
"""

import argparse
import os
import pickle
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import fabcn

REPEATS = 3  # each problem's best time counts, on both sides
TURN = 5  # problems
PAPER_KEYS = ("noise_power", "min_legacy_rate", "min_energy", "peak_power", "rate_unit")
FIGURE_3 = {
    "devices": 1,
    "device_distances": 4,
    "subcarriers": 16,
    "cyclic_prefix": 8,
    "forward_taps": 2,
    "backward_taps": 2,
    "interference_taps": 4,
    "legacy_taps": 4,
    "noise_power": "-60 dBm",
    "min_legacy_rate": 2,
}

Job = tuple[dict[str, Any], dict[str, Any], str, Any]  # links, settings, scheme, profile


class Row(NamedTuple):
    scheme: str
    points: list[dict[str, Any]]  # scenarios; the seeds go round them
    profiles: tuple[Any, ...] = (None,)


ROWS = {
    "optimal": Row("optimal", [{"min_legacy_rate": 2}]),
    "bcd": Row("bcd", [{"min_legacy_rate": 2}]),
    "optimal with a profile": Row(
        "optimal",
        [{"snr_db": snr} for snr in (10, 15, 20)],
        tuple([share / 10, 1 - share / 10] for share in range(11)),
    ),
    "single_device": Row("single_device", [FIGURE_3 | {"peak_power_ratio": r} for r in (5, 10)]),
    "exhaustive": Row("exhaustive", [{}]),
}


def jobs(row: Row, count: int) -> list[Job]:
    """Plain data, which any version can turn into its own problem."""
    scenarios = [fabcn.Scenario(**point) for point in row.points]
    problems = [scenarios[seed % len(scenarios)].problem(seed=seed) for seed in range(count)]
    return [
        (
            vars(problem.channels),
            {key: getattr(problem, key) for key in PAPER_KEYS},
            row.scheme,
            row.profiles[seed % len(row.profiles)],
        )
        for seed, problem in enumerate(problems)
    ]


def serve() -> None:
    """Answer each list of jobs on the standard input with their throughputs and times in ms."""
    while turn := pickle.load(sys.stdin.buffer):
        results = []
        for links, settings, scheme, profile in turn:
            problem = fabcn.Problem(fabcn.Channels(**links), **settings)
            start = time.process_time()
            throughput = fabcn.solve(problem, scheme, profile=profile).throughput
            results.append((throughput, 1e3 * (time.process_time() - start)))
        pickle.dump(results, sys.stdout.buffer)
        sys.stdout.flush()


class Side:
    def __init__(self, checkout: Path) -> None:
        self.process = subprocess.Popen(
            [sys.executable, __file__, "--serve", str(checkout)],
            env=os.environ | {"PYTHONPATH": str(checkout / "src"), "OMP_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def send(self, turn: list[Job]) -> None:
        pickle.dump(turn, self.process.stdin)
        self.process.stdin.flush()

    def solve(self, turn: list[Job]) -> list[tuple[float, float]]:
        self.send(turn)
        return pickle.load(self.process.stdout)


def compare(other: Path, rows: list[str], count: int) -> None:
    sides = Side(other), Side(Path(__file__).parents[1])
    print(f"Processor time in ms, as the mean of {count} solves; and the throughput's change")
    print(f"{'':24}{'other':>8}{'this':>8}{'faster':>8}{'worst':>10}{'best':>10}")
    for name in rows:
        work = jobs(ROWS[name], count)
        turns = [
            [[side.solve(work[first : first + TURN]) for side in sides] for _ in range(REPEATS)]
            for first in range(0, count, TURN)
        ]
        (theirs, ours), times = np.moveaxis(np.concatenate(turns, axis=2).min(axis=0), -1, 0)
        np.testing.assert_array_equal(np.isnan(ours), np.isnan(theirs), "other problems are solved")
        change, (before, now) = ours / theirs - 1, times.mean(axis=1)
        print(
            f"{name:24}{before:8.2f}{now:8.2f}{before / now:7.2f}x"
            f"{np.nanmin(change):10.0e}{np.nanmax(change):10.0e}"
        )
    for side in sides:
        side.send([])
        side.process.wait()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the other checkout, with its folder src")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--seeds", type=int, default=110)
    parser.add_argument("--small", action="store_true", help="only check that it runs")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not (arguments.checkout / "src" / "fabcn").is_dir():
        parser.error(f"{arguments.checkout} has no src/fabcn")
    if arguments.serve:
        serve()
    else:
        seeds = 1 if arguments.small else arguments.seeds
        compare(arguments.checkout.resolve(), arguments.rows, seeds)
