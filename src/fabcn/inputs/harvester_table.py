"""A harvester's measured curve, from a user's table."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.inputs.text import read_table
from fabcn.model.harvester import Harvester


class HarvesterTable(NamedTuple):
    harvester: Harvester
    reading: str


def read_harvester_table(
    path: Path, *, frequency: float | None = None, decimal_mark: str | None = None
) -> HarvesterTable:
    columns = ("input_dbm", "efficiency_percent")
    table = read_table(path, lambda header: set(columns) <= set(header), " and ".join(columns))
    level, efficiency = (np.array(table.reals(column)) for column in columns)
    inputs = 10 ** (level / 10 - 3)
    return HarvesterTable(
        Harvester(inputs, inputs * efficiency / 100), f"{path}: {len(inputs)} points"
    )
