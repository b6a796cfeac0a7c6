"""The library of this checkout against that of another, on the same problems in one run."""

import time
from itertools import product

import numpy as np
from checkouts import ROOT, Side, command_line, serve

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


def race(sides: tuple[Side, Side], job: Job) -> tuple[np.ndarray, np.ndarray]:
    """Each side's throughputs, and its best time."""
    turns = [[side.run(job) for side in sides] for _ in range(REPEATS)]
    best = np.min([[seconds for _, seconds in turn] for turn in turns], axis=0)
    return np.array([values for values, _ in turns[0]]), best


def compare(sides: tuple[Side, Side], seeds: int) -> None:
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


if __name__ == "__main__":
    arguments = command_line(__doc__).parse_args()
    if arguments.serve:
        serve(timed)
    else:
        with Side(__file__, arguments.checkout) as other, Side(__file__, ROOT) as this:
            compare((other, this), 2 if arguments.small else 2000)
