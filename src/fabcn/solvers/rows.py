"""The constraints and the objective, as rows that are linear in what each slot yields.

A slot of the frame yields these quantities, each concave in its time tau and in x = tau P:

    its device's rate | J legacy rates | M harvester inputs | the power spent | its time

The ledger says how much of each quantity counts towards the activity of each row, and a row asks

    activity >= floor + weight * Q,   with Q >= 0 to be maximised.

Rates are in nats and not divided by N, and powers are in units of P_peak.
"""

from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.solution import Task

RATE, POWER, TIME = 0, -2, -1  # among a slot's quantities


class Layout(NamedTuple):
    """Where each group of rows lies, and the two groups among a slot's quantities."""

    links: slice  # two rows for each harvester curve; see curves.py
    objective: slice  # one row for each device under max_min, and otherwise one for their sum
    least_rate: slice  # one for each device, if any has a min_device_rate
    legacy: slice
    energy: slice
    total_power: int
    total_time: int  # the last row
    legacy_rates: slice  # among the quantities
    inputs: slice


@lru_cache
def structure(
    slots: int, devices: int, users: int, summed: bool, least_rates: bool, curves: int
) -> tuple[Layout, Array]:
    """The layout and the ledger, (slots, quantities, rows). Curves add their own entries later."""
    counts = [2 * curves, 1 if summed else devices, devices if least_rates else 0, users, devices]
    borders = list(accumulate(counts, initial=0))
    links, objective, least_rate, legacy, energy = (slice(*ends) for ends in pairwise(borders))
    power, time = borders[-1], borders[-1] + 1
    legacy_rates, inputs = slice(1, 1 + users), slice(1 + users, 1 + users + devices)

    ledger = np.zeros((slots, users + devices + 3, time + 1))
    own_rate = ledger[-devices:, RATE]
    own_rate[:, objective] = 1 if summed else np.eye(devices)
    if least_rates:
        own_rate[:, least_rate] = np.eye(devices)
    ledger[:, legacy_rates, legacy] = np.eye(users)
    if not curves:
        ledger[:, inputs, energy] = np.eye(devices)
    ledger[:, POWER, power] = ledger[:, TIME, time] = -1
    ledger.flags.writeable = False
    layout = Layout(links, objective, least_rate, legacy, energy, power, time, legacy_rates, inputs)
    return layout, ledger


def rows_of(task: Task) -> tuple[Layout, Array, Array, Array]:
    """The layout, the ledger, and the floor and the weight of every row."""
    problem = task.problem
    per_nat, peak = problem.rate_per_nat, problem.peak_power
    least_rates = "min_device_rate" in problem.extensions
    curves = task.slots * np.count_nonzero(problem.min_energy) if problem.harvester else 0
    summed = problem.objective != "max_min"
    layout, ledger = structure(
        task.slots, problem.devices, problem.users, summed, least_rates, curves
    )
    floor, weight = np.zeros(ledger.shape[2]), np.zeros(ledger.shape[2])
    if least_rates:
        floor[layout.least_rate] = problem.min_device_rate / per_nat
    floor[layout.legacy] = problem.min_legacy_rate / per_nat
    floor[layout.energy] = problem.min_energy
    floor[layout.total_power] = -problem.total_power / peak
    floor[layout.total_time] = -1
    if problem.objective == "energy_efficiency":  # Q is per watt, not per P_peak
        weight[layout.objective] = peak / per_nat
    else:
        weight[layout.objective] = (1 if summed else task.weights) / per_nat
    return layout, ledger, floor, weight
