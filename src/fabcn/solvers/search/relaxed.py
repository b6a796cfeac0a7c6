"""Reads a solved relaxation: its bound, the allocation nearest to it, and where it is loose."""

from functools import cached_property

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import Allocation
from fabcn.solvers.cells import Cells
from fabcn.solvers.program import Backend, relaxation, split_rows
from fabcn.solvers.reflection import best_reflection
from fabcn.solvers.search.certificate import slot_values, upper_bound
from fabcn.solvers.solution import Task

CANDIDATE_TOLERANCE = 1e-8  # near the edge of feasibility, a larger violation buys throughput
TINY = 1e-300  # keeps a slot without time from dividing zero by zero


class Relaxed:
    """The relaxation of `task` over `cells`, solved."""

    def __init__(self, task: Task, backend: Backend, cells: Cells) -> None:
        self.task, self.cells = task, cells
        self.program = program = relaxation(task, cells)
        self.answer = answer = backend.solve(program)
        snr = program.reflection * np.vecdot(program.owns.T @ program.backscatter, answer.power)
        self.time = np.bincount(program.pool, answer.time)  # of each pool
        self.snr = np.bincount(program.pool, answer.time * snr) / np.maximum(self.time, TINY)
        self.bound = upper_bound(program, answer.multipliers, self.snr)

    @cached_property
    def cell_slots(self) -> Array:
        """1 where a slot belongs to a cell, (cells, S)."""
        pools = np.arange(self.task.half_duplex, len(self.time))
        return (self.program.pool == pools[:, None]).astype(float)

    def merge(self, members: Array) -> tuple[Array, Array]:
        """The total time and the mean power of each group of slots."""
        time = members @ self.answer.time
        power = (members * self.answer.time) @ self.answer.power / np.maximum(time, TINY)[:, None]
        return time, np.minimum(power, 1)

    def candidate(self) -> tuple[float, Allocation]:
        """Each device's slots merged into one, at the best coefficients; and the throughput."""
        members = self.program.owns
        if self.task.half_duplex:
            members = np.vstack([1 - members.sum(axis=0), members])
        time, power = self.merge(members)
        problem = self.task.problem
        time, power = time / max(1, time.sum()), power * problem.peak_power
        power /= max(1, time @ power.sum(axis=1) / problem.total_power)  # a solver's last error
        point = best_reflection(self.task, time, power)
        return self.task.throughput(point, CANDIDATE_TOLERANCE), point

    @cached_property
    def device_merging(self) -> tuple[Array, Array]:
        return self.merging(self.program.owns, np.arange(self.task.problem.devices))

    @cached_property
    def cell_merging(self) -> tuple[Array, Array]:
        return self.merging(self.cell_slots, self.cells.device)

    def merging(self, members: Array, device: Array) -> tuple[Array, Array]:
        """What it takes to turn each group of a device's slots into one slot of the same rate.

        Return the reflection coefficient that this needs, and the legacy rate and energy that it
        loses, priced by their multipliers.
        """
        program, (_, _, time, power, multipliers) = self.program, self.answer
        _, legacy_price, energy_price, _, _ = split_rows(multipliers)
        merged_time, merged_power = self.merge(members)
        nats = members @ (time * np.log1p(self.snr[program.pool]))
        snr = np.vecdot(program.backscatter[device], merged_power)
        reflection = np.expm1(nats / np.maximum(merged_time, TINY)) / np.maximum(snr, TINY)
        reflection = np.minimum(reflection, 1)

        signal = program.signal[-1]  # the same in every device's slot
        interference = self.task.problem.peak_power * self.task.problem.interference_gain[device]

        def legacy(interference: Array, power: Array) -> Array:
            return np.log1p(signal * power / (1 + interference * power)).sum(axis=1)

        lost_rate = members @ (time * legacy(program.interference, power))
        lost_rate -= merged_time * legacy(reflection[:, None] * interference, merged_power)
        reflected = (reflection * merged_time)[:, None] * merged_power
        reflected -= (members * program.reflection * time) @ power
        lost_energy = np.vecdot(program.harvest[device], reflected)
        cost = legacy_price * lost_rate.clip(0) + energy_price[device] * lost_energy.clip(0)
        return reflection, cost

    def may_exceed(self, cutoff: float) -> Array:
        """For each cell, False if provably no allocation that uses it is above `cutoff`.

        Raise one device's rate multiplier until the certificate would give `cutoff`. It still
        holds for each cell of that device whose slots are then worth no more than the best was.
        """
        program, multipliers = self.program, self.answer.multipliers
        devices, owner = len(program.owns), self.cells.device
        weight, price = program.weight[:devices], multipliers[:devices]
        served = (weight > 0) & (price > 0)
        if not (cutoff > 0 and self.bound < np.inf):
            return np.ones(len(owner), bool)
        factor, raised = np.ones(devices), multipliers.copy()
        rise = (self.bound / cutoff - 1) * (multipliers @ program.weight)
        factor[served] += rise / (weight * price)[served]
        raised[:devices] *= factor
        tangent = self.snr.copy()  # moved so that backscattered energy keeps its price
        tangent[-len(owner) :] = (1 + tangent[-len(owner) :]) * factor[owner] - 1
        best = np.maximum(0, slot_values(program, multipliers, self.snr).max())
        worthless = slot_values(program, raised, tangent) <= best
        return (self.cell_slots @ ~worthless > 0) | ~served[owner]
