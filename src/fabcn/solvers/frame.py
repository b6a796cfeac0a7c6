"""A task in the solver's units: its rows, and what a unit of power does in each slot."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.gains import squared
from fabcn.solvers.requirements import rows_of
from fabcn.solvers.rows import TIME, TOTAL_POWER, Rows
from fabcn.solvers.task import Task


class Frame(NamedTuple):
    """At the reflection a and the powers p, linear quantity i is

    (direct[i] + a reflected[i]) . p + a turned[i].
    """

    rows: Rows
    backscatter: Array  # (slots, N), at full reflection
    signal: Array
    interference: Array
    residual: float
    direct: Array  # (slots, linear quantities, N)
    reflected: Array
    turned: Array  # (slots, linear quantities)
    low: Array  # (slots, N): the limits of p
    high: Array

    @property
    def budget(self) -> float:
        return -self.rows.floor.item(TOTAL_POWER)

    def spread(self, slot: Array) -> "Frame":
        """With a line for each sub-slot, given the slot of each: 0, 1, ... in order."""
        if len(slot) == len(self.low):
            return self
        return Frame(
            self.rows,
            self.backscatter.take(slot, -2),
            self.signal.take(slot, -2),
            self.interference.take(slot, -2),
            self.residual,
            self.direct.take(slot, -3),
            self.reflected.take(slot, -3),
            self.turned.take(slot, 0),
            self.low.take(slot, 0),
            self.high.take(slot, 0),
        )


@lru_cache(maxsize=2)  # a block, and one of its members
def frame_of(task: Task) -> Frame:
    problem, gains, rows = task.problem, task.gains, rows_of(task)
    peak = problem.highest_power
    reflected = rows.forms[:, :, 2] * gains.reflected[..., None, :]
    direct = np.empty(reflected.shape)
    direct[:] = rows.forms[:, :, 1]
    direct[..., : problem.devices, :] = rows.per_input * gains.incident
    for kind, link in enumerate(problem.posed(task.half_duplex).links, 3):
        beams = problem.slot_beams(task.half_duplex) if task.beams is None else task.beams
        direct += rows.forms[:, :, kind] * squared((link * beams).sum(axis=-1))[:, None]
    return Frame(
        rows,
        peak * gains.backscatter,
        peak * gains.signal,
        peak * gains.interference,
        0.0 if task.half_duplex else peak * problem.residual_gain,
        direct,
        reflected,
        rows.forms[:, :, 0, 0],
        rows.low,
        rows.high,
    )


@lru_cache(maxsize=2)
def least_value(task: Task, room: float = 2) -> float:
    """No allocation within `room` times the budgets has a lower objective. For rates, it is 0."""
    if not (task.sense < 0 or callable(task.problem.objective)):
        return 0.0
    frame = frame_of(task)
    rows, devices = frame.rows, task.problem.devices
    if task.sense < 0:
        return -room * task.problem.total_power
    goal = rows.layout.rows["objective"]
    ledger = rows.ledger[:, :, goal].transpose(2, 0, 1)
    costs = ledger[:, :, rows.layout.inputs.stop : TIME]
    reflected, links = task.gains.reflected, task.problem.posed(task.half_duplex).links
    most_gains = [
        np.ones(reflected.shape),
        reflected,
        *(squared(link).sum(axis=-1) for link in links),
    ]
    per_power = np.einsum("rsq,sqik,isk->rsik", costs, rows.forms[:, devices:, 1:], most_gains)
    by_power = np.minimum(per_power, 0).sum(axis=2).min(axis=(1, 2))
    per_time = ledger[:, :, TIME] + np.minimum(np.vecdot(costs, frame.turned[:, devices:]), 0)
    lowest = room * (frame.budget * by_power + per_time.min(axis=1, initial=0))
    return float(((lowest - rows.floor[goal]) / rows.weight[goal]).min())
