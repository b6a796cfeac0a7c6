"""Reads the solves of formats 1 and 2, which kept each block in a file of its own.

That file is `solves/<point>/<method>-<method>..._<seeds>.npz`. In format 2, it has each method's
records under the method's key. In format 1, it has for each method `records`, `power`, and all
seeds' histories in one `history`. Times and powers there have a row for each slot, and are padded
in front where the duplex modes were mixed.
"""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.lib.npyio import NpzFile

from fabcn.model.arrays import Array
from fabcn.pipeline.storage.blocks import parse_span
from fabcn.pipeline.storage.intermediates import Origin, opened
from fabcn.solvers.solution import Solution
from fabcn.study.solutions.records import STATUSES, pack, with_field

UNCHANGED = ("throughput", "upper_bound", "legacy_rate", "device_rates", "energy", "reflection")


def older_blocks(
    results: Path, point: str, method: str, seed: int
) -> Iterator[tuple[range, Origin, Array]]:
    """The seeds, the origin and today's records of each block that holds this solve."""
    for path in sorted((results / "solves" / point).glob(f"*{method}*_[0-9]*-[0-9]*.npz")):
        seeds = path.stem.partition("_")[2]
        with opened(path, {"point": point, "seeds": seeds}) as (identity, file):
            is_held = seed in parse_span(seeds) and any(name.startswith(method) for name in file)
            if not is_held:
                continue
            if identity["format_version"] == 1:
                records = _from_format_1(file, method)
            else:
                records = with_field(file[method], "rows", file.get("rows", np.empty(0)))
            origin = Origin(*(identity[field] for field in Origin._fields))
        yield parse_span(seeds), origin, records


def _from_format_1(file: NpzFile, method: str) -> Array:
    rows, powers, history = (file[f"{method}_{part}"] for part in ("records", "power", "history"))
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
