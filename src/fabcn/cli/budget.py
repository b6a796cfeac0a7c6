"""The link budget that `fabcn solve` prints."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fabcn.model.arrays import Array
from fabcn.model.problem import Problem
from fabcn.study.problems.sources.geometry import Geometry

MOST_SHOWN = 4  # devices or users


class Gains(NamedTuple):
    """Power gains over the band, from one antenna to one."""

    to_devices: Array
    via_devices: Array
    to_users: Array


PLACES = ("at each device", "its full reflection, at the reader", "at each legacy user")


def budget_lines(problem: Problem, geometry: Geometry | None) -> list[str]:
    """The levels if the whole power budget is spread evenly over the subcarriers."""
    columns = {"this seed": _drawn(problem)}
    if geometry and not geometry.ring:
        via_devices = np.multiply(geometry.forward, geometry.backward)
        columns["path loss alone"] = Gains(
            np.array(geometry.forward), via_devices, np.array(geometry.legacy)
        )
    sent, noise = problem.total_power, problem.noise_power
    cells = [["", *PLACES]]
    cells += [[title, *(_dbm(sent * gain) for gain in gains)] for title, gains in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    return [
        f"Link budget: {_dbm(sent)} sent. The noise is {_dbm(noise * problem.subcarriers)} in the "
        f"band, and {_dbm(noise)} on a subcarrier.",
        *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*cells)),
    ]


def _drawn(problem: Problem) -> Gains:
    channels = problem.channels
    forward, backward, legacy = (
        np.atleast_3d(abs(link) ** 2).mean(axis=2)
        for link in (channels.forward, channels.backward, channels.legacy[None])
    )
    own_subcarriers = np.maximum(problem.serves.sum(axis=1), 1)
    to_users = problem.serves @ legacy[0] / own_subcarriers
    return Gains(forward.mean(axis=1), (forward * backward).mean(axis=1), to_users)


def _dbm(watts: ArrayLike) -> str:
    with np.errstate(divide="ignore"):
        levels = [f"{level:.1f}" for level in 10 * np.log10(np.atleast_1d(watts)) + 30]
    return f"{', '.join(levels[:MOST_SHOWN])}{', ...' * (len(levels) > MOST_SHOWN)} dBm"
