"""What fabcn adds to a solve under a user's model, beyond the time of the user's own functions."""

import argparse
import runpy
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import fabcn

FUNCTIONS = """
import numpy as np

def scheme(problem):
    power = np.full((2, 64), 1 / 64)
    return {"time": [0.5, 0.5], "reflection": [0.1, 0.1], "power": power, "phase": np.zeros(32)}

def model(problem, x):
    return {"device_rates": x.time * np.log1p(x.reflection)}
"""
TURNS = 5


def milliseconds(work: Callable[[int], object], seeds: int) -> float:
    """Processor time for each further seed, in the best of several turns."""

    def best(count: int) -> float:
        times = []
        for _ in range(TURNS):
            start = time.process_time()
            work(count)
            times.append(time.process_time() - start)
        return min(times)

    return 1000 * (best(2 * seeds) - best(seeds)) / seeds


def main(seeds: int, file: Path) -> None:
    file.write_text(FUNCTIONS)
    own, problem = runpy.run_path(str(file)), fabcn.Scenario().problem()
    x = fabcn.solve(problem, own["scheme"]).decision

    def alone(count: int) -> None:
        for _ in range(count):
            own["scheme"](problem), own["model"](problem, x)

    def beside_the_baseline(*entries: object) -> Callable[[int], object]:
        scenario = {"min_energy": 0}  # which that fixed decision then always meets
        return lambda count: fabcn.run(
            scenario=scenario, schemes=[*entries, "optimal"], seeds=count
        )

    spent = milliseconds(alone, seeds) + milliseconds(beside_the_baseline(), seeds)
    entries = {
        "functions in memory": {"use": own["scheme"], "model": own["model"]},
        "functions in a file": {"use": f"{file}:scheme", "model": f"{file}:model"},
    }
    for label, entry in entries.items():
        added = milliseconds(beside_the_baseline(entry), seeds) - spent
        print(f"{label:22}{added:6.2f} ms a solve, or {added / spent:.1f} times the baseline's")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="only check that it runs")
    with tempfile.TemporaryDirectory() as folder:
        main(2 if parser.parse_args().small else 512, Path(folder, "own.py"))
