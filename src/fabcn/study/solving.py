"""The solver job: run some methods on a block of realisations, and store what they return.

For each method the file holds `records`, a row of scalars per seed, and `power` and `history`.
"""

import time
import traceback
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.channels import Channels
from fabcn.model.problem import Problem
from fabcn.pipeline import store
from fabcn.pipeline.identity import expect
from fabcn.solvers.schemes.custom import MACHINE_FAULTS
from fabcn.solvers.solution import Solution, Status, Task
from fabcn.study.methods import Method
from fabcn.study.realisations import read_channels

STATUSES = tuple(Status)
LONGEST_MESSAGE = 300
NUMBERS = ("throughput", "upper_bound", "legacy_rate")
PER_DEVICE = ("device_rates", "energy", "reflection")


def solve_block(job: Mapping[str, Any]) -> None:
    """Run the job that `Plan.solver_job` describes."""
    block = store.Block(job["point"], tuple(job["methods"]), store.parse_span(job["seeds"]))
    links = read_channels(job["channels"], block.seeds)
    problems = [Problem(Channels(*realisation), **job["problem"]) for realisation in zip(*links)]
    arrays: dict[str, Array] = {}
    for key, description in job["methods"].items():
        method = Method(*description)
        run = method.loaded()
        expect(job["code"][key], method.code(), f"the code of {method.scheme}")
        timed = [
            _attempt(run, problem, job["profile"], seed)
            for seed, problem in zip(block.seeds, problems)
        ]
        solutions = [solution for solution, _ in timed]
        arrays |= {f"{key}_{name}": array for name, array in pack(timed).items()}
        print(
            method.scheme,
            *(f"{n} {s}" for s, n in Counter(s.status for s in solutions).items()),
            sep=", ",
        )
        for seed, solution in zip(block.seeds, solutions):
            if solution.status in (Status.FAILED, Status.UNCONVERGED):
                print(f"  seed {seed} {solution.status}: {solution.message}")
    details = {name: job[name] for name in ("channels", "problem", "profile")}
    store.write_arrays(block.path(), block.identity() | details, arrays)


def _attempt(
    run: Callable[[Problem, Any, int], Solution], problem: Problem, profile: Any, seed: int
) -> tuple[Solution, float]:
    """One solve and its seconds. One bad realisation must not stop a sweep."""
    start = time.perf_counter()
    try:
        solution = run(problem, profile, seed)
    except MACHINE_FAULTS:
        raise
    except Exception as error:
        traceback.print_exc()
        task = Task(problem, np.ones(problem.devices))
        solution = task.unsolved(Status.FAILED, f"{type(error).__name__}: {error}")
    return solution, time.perf_counter() - start


def pack(timed: list[tuple[Solution, float]]) -> dict[str, Array]:
    """Solutions as arrays. A user's scheme may mix duplex modes, so slots are padded in front."""
    solutions = [solution for solution, _ in timed]
    devices, slots = len(solutions[0].reflection), max(len(s.time) for s in solutions)
    messages = [s.message[:LONGEST_MESSAGE] for s in solutions]
    fields = [
        ("status", "i1"),
        ("iterations", "i4"),
        ("slots", "i4"),
        ("message", f"U{max(1, *map(len, messages))}"),
    ]
    fields += [(name, "f8") for name in ("run_time", *NUMBERS)]
    fields += [(name, f"({devices},)f8") for name in PER_DEVICE]
    rows = [
        (
            *(STATUSES.index(s.status), len(s.history), len(s.time), message, seconds),
            *(getattr(s, name) for name in NUMBERS + PER_DEVICE),
            _padded(s.time, slots),
        )
        for (s, seconds), message in zip(timed, messages)
    ]
    return {
        "records": np.array(rows, [*fields, ("time", f"({slots},)f8")]),
        "power": np.array([_padded(s.power, slots) for s in solutions]),
        "history": np.concatenate([s.history for s in solutions]),
    }


def unpack(records: Array, power: Array, history: Array) -> list[Solution]:
    """The inverse of `pack`."""
    histories = np.split(history, records["iterations"].cumsum()[:-1])
    return [
        Solution(
            status=STATUSES[row["status"]],
            time=row["time"][-row["slots"] :],
            power=powers[-row["slots"] :],
            history=steps,
            message=str(row["message"]),
            **{name: row[name] for name in NUMBERS + PER_DEVICE},
        )
        for row, powers, steps in zip(records, power, histories)
    ]


def _padded(values: Array, slots: int) -> Array:
    return values if len(values) == slots else np.concatenate([0 * values[:1], values])
