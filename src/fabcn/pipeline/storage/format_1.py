"""Reads a block of solves of format 1 as today's records.

For each method it has `records`, `power`, and all seeds' histories in one `history`. Times and
powers have a row for each slot, and are padded in front where the duplex modes were mixed.
"""

import math
from pathlib import Path

import numpy as np

from fabcn.model.arrays import Array
from fabcn.pipeline.naming.blocks import Block
from fabcn.pipeline.storage.intermediates import read_solves
from fabcn.solvers.solution import Solution
from fabcn.study.solutions.records import STATUSES, pack

UNCHANGED = ("throughput", "upper_bound", "legacy_rate", "device_rates", "energy", "reflection")


def read_records(path: Path, block: Block, method: str) -> Array:
    names = (f"{method}_{part}" for part in ("records", "power", "history"))
    _, (rows, powers, history) = read_solves(path, block, names)
    histories = np.split(history, rows["iterations"].cumsum()[:-1])
    return pack((_solution(*parts), parts[0]["run_time"]) for parts in zip(rows, powers, histories))


def _solution(row: np.void, padded_power: Array, history: Array) -> Solution:
    time, power = row["time"][-row["slots"] :], padded_power[-row["slots"] :]
    return Solution(
        status=STATUSES[row["status"]],
        time=time,
        power=power,
        history=history,
        message=str(row["message"]),
        objective_value=row["throughput"],
        legacy_rates=np.array([row["legacy_rate"]]),
        transmit_power=time @ power.sum(axis=1),
        violation=math.nan,  # which was not stored
        **{name: row[name] for name in UNCHANGED},
    )
