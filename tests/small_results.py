"""Small datasets for the tests of tables and figures. Each is solved once."""

from functools import cache

import numpy as np

import fabcn

SMALL = {"subcarriers": 8, "min_energy": "1 uJ"}


def fixed(problem, alpha=0.3, mode=""):
    equal = fabcn.solve(problem, "equal_full_power")
    if equal.has_allocation:
        return fabcn.Allocation(equal.time, np.full(problem.devices, alpha), equal.power)
    return None


@cache
def tuned():
    """A user's scheme at three values of its option. D = 7 leaves some seeds unsolved."""
    return fabcn.run(
        scenario=SMALL,
        schemes=["optimal", "equal", {"use": fixed, "label": "Mine"}],
        sweep={"fixed.alpha": [0.1, 0.3, 0.5], "min_legacy_rate": [0.5, 1, 2, 7]},
        seeds=12,
        keep="history",
    )


def swept(seeds=3, schemes=("equal",), **sweep):
    return fabcn.run(scenario=SMALL, schemes=list(schemes), sweep=sweep, seeds=seeds)
