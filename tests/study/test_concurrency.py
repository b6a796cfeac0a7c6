"""`fabcn.run` inside a user's own threads and processes. A crash must not take pytest along."""

import subprocess
import sys
from pathlib import Path

SCRIPT = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import fabcn


def drawn(problem):
    return [0.5, 0.5], np.random.uniform(0.1, 0.4, 2), np.full((2, 8), 1 / 8)


def numbers(snr, workers=1):
    scenario = {"snr_db": snr, "subcarriers": 8, "min_energy": 0, "min_legacy_rate": 0}
    settings = {"schemes": ["optimal", drawn], "seeds": 6, "keep": ["power", "channels"]}
    results = fabcn.run(scenario=scenario, workers=workers, **settings)
    return [*results.throughput.values.flat, fabcn.load(results, "optimal", 0)[1].throughput]


if __name__ == "__main__":
    levels = [10, 15, 20] * 3
    with ThreadPoolExecutor(3) as pool:  # first, so that they also race to load the kernel
        in_threads = list(pool.map(numbers, levels))
    assert in_threads == list(map(numbers, levels))
    with multiprocessing.Pool(1) as pool:
        assert pool.apply(numbers, (10, 2)) == in_threads[0]
"""


def test_threads_and_a_pools_workers_get_the_numbers_of_a_plain_run():
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
