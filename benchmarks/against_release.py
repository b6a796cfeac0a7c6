"""The library of this checkout against that of another, on the same problems in one run.

Each side runs in a process of its own, and they take turns, since a machine's speed drifts.
"""

import argparse
import os
import pickle
import subprocess
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np

import fabcn

REPEATS = 5  # the best time counts, on both sides
TURN = 100  # problems that are solved one by one
SCENARIO = {"min_legacy_rate": 2}

Job = tuple[str, str, range]  # the function, the scheme and the seeds
Timed = tuple[np.ndarray, float]  # the throughputs, and the seconds of processor time


def timed(function: str, scheme: str, seeds: range) -> Timed:
    scenario = fabcn.Scenario(**SCENARIO)
    problems = [scenario.problem(seed) for seed in seeds] if function == "solve" else []
    start = time.process_time()
    if function == "solve":
        found = [fabcn.solve(problem, scheme).throughput for problem in problems]
    else:
        found = fabcn.run(scenario=scenario, schemes=[scheme], seeds=len(seeds)).throughput.values
    return np.ravel(found), time.process_time() - start


def serve() -> None:
    while job := pickle.load(sys.stdin.buffer):
        pickle.dump(timed(*job), sys.stdout.buffer)
        sys.stdout.flush()


class Side:
    def __init__(self, checkout: Path) -> None:
        settings = {
            "PYTHONPATH": str(checkout / "src"),
            "OMP_NUM_THREADS": "1",
            "TQDM_DISABLE": "1",
        }
        command = [sys.executable, __file__, "--serve", str(checkout)]
        pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        self.process = subprocess.Popen(command, env=os.environ | settings, **pipes)

    def send(self, job: Job | None) -> None:
        pickle.dump(job, self.process.stdin)
        self.process.stdin.flush()

    def run(self, job: Job) -> Timed:
        self.send(job)
        return pickle.load(self.process.stdout)


def race(sides: tuple[Side, Side], job: Job) -> tuple[np.ndarray, np.ndarray]:
    """Each side's throughputs, and its best time."""
    turns = [[side.run(job) for side in sides] for _ in range(REPEATS)]
    best = np.min([[seconds for _, seconds in turn] for turn in turns], axis=0)
    return np.array([values for values, _ in turns[0]]), best


def compare(other: Path, seeds: int) -> None:
    sides = Side(other), Side(Path(__file__).parents[1])
    print(f"Processor time in s for {seeds:,} seeds at D = 2, and the throughput's largest change")
    print(f"{'':24}{'other':>8}{'this':>8}{'share':>8}{'change':>10}")
    for function, scheme in product(("run", "solve"), ("optimal", "bcd")):
        length = TURN if function == "solve" else seeds  # a run cannot be divided
        parts = [range(seeds)[first : first + length] for first in range(0, seeds, length)]
        values, seconds = zip(*(race(sides, (function, scheme, part)) for part in parts))
        (theirs, ours), (before, now) = np.hstack(values), np.sum(seconds, axis=0)
        np.testing.assert_array_equal(np.isnan(ours), np.isnan(theirs), "other problems are solved")
        change = np.nanmax(abs(ours / theirs - 1))
        name = f"fabcn.{function}, {scheme}"
        print(f"{name:24}{before:8.2f}{now:8.2f}{now / before:8.2f}{change:10.0e}", flush=True)
    for side in sides:
        side.send(None)
        side.process.wait()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the other checkout, with its folder src")
    parser.add_argument("--small", action="store_true", help="only check that it runs")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not (arguments.checkout / "src" / "fabcn").is_dir():
        parser.error(f"{arguments.checkout} has no src/fabcn")
    if arguments.serve:
        serve()
    else:
        compare(arguments.checkout.resolve(), 2 if arguments.small else 2000)
