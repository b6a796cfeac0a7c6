"""The convex problems that the schemes hand to a back end.

With x = tau P in place of P, and the reflection coefficients given, problem (11) is jointly convex.
Each of its constraints is a row of one form, with Q >= 0 to be maximised:

    activity(tau, x) >= floor + weight * Q

The rows are, in order: M device rates, the legacy rate, M energies, total power and total time.
Rates are in nats and not divided by N, and powers are in units of P_peak.
"""

from enum import IntEnum
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.cells import Cells
from fabcn.solvers.solution import Task


class Program(NamedTuple):
    """Choose the time and powers of S slots, each with its own fixed reflection coefficient.

    The slots of a pool add their times and backscattered energies inside one logarithm.
    A slot gives the legacy user  tau * sum_k [ln(1 + signal p / (1 + interference p)) - drag p].
    """

    owns: Array  # (M, S): 1 where the device backscatters in the slot
    pool: Array  # (S,): 0, 1, ... in order
    reflection: Array  # (S,)
    backscatter: Array  # (M, N): device SNR at peak power and full reflection
    harvest: Array  # (M, N): joules in a frame at peak power
    signal: Array  # (S, N)
    interference: Array  # (S, N)
    drag: Array  # (S, N): zero, except in Algorithm 2's bound on the legacy rate
    floor: Array  # (rows,)
    weight: Array  # (rows,)
    time: Array | None = None  # (S,), if the times are fixed

    @property
    def kept(self) -> Array:
        """The share of its incident power that each device harvests in each slot, (M, S)."""
        return 1 - self.owns * self.reflection


class TimeProgram(NamedTuple):
    """Choose the times alone: a linear program with activity = per_time @ tau."""

    per_time: Array  # (rows, S)
    floor: Array
    weight: Array


class Outcome(IntEnum):
    """What a back end believes. No bound rests on it."""

    OPTIMAL = 0
    INFEASIBLE = 1
    STALLED = 2


class Answer(NamedTuple):
    """A back end's last point, whatever the outcome. All of it is finite."""

    outcome: Outcome
    value: float  # Q
    time: Array  # (S,)
    power: Array  # (S, N), in [0, 1]
    multipliers: Array  # (rows,), non-negative


class Backend(Protocol):
    def solve(self, program: Program) -> Answer: ...

    def solve_time(self, program: TimeProgram) -> Answer: ...


AnyProgram = TypeVar("AnyProgram", Program, TimeProgram)


def split_rows(rows: Array) -> tuple[Array, float, Array, float, float]:
    """Name the parts of a vector over the rows: rates, legacy, energies, power, time."""
    devices = (len(rows) - 3) // 2
    return rows[:devices], rows[devices], rows[devices + 1 : -2], rows[-2], rows[-1]


def requirements(task: Task) -> tuple[Array, Array]:
    """The floor and the weight of every row."""
    problem, devices = task.problem, task.problem.devices
    floor, weight = np.zeros((2, 2 * devices + 3))
    floor[devices] = problem.min_legacy_rate / problem.rate_per_nat
    floor[devices + 1 : -2] = problem.min_energy
    floor[-2:] = -problem.total_power / problem.peak_power, -1
    weight[:devices] = task.weights / problem.rate_per_nat
    return floor, weight


def relaxation(task: Task, cells: Cells) -> Program:
    """The program whose value bounds all allocations with each coefficient in one of its cells.

    Each cell becomes a pool of two slots, one for each end, or of one slot where the ends meet.
    """
    problem, peak = task.problem, task.problem.peak_power
    ends = np.array([cells.low, cells.high]).T
    distinct = ends > cells.low[:, None]
    distinct[:, 0] = True
    pool, reflection = distinct.nonzero()[0], ends[distinct]
    owner = cells.device[pool]
    if task.half_duplex:  # the legacy slot comes first, in a pool that no device owns
        pool, owner = np.append(0, pool + 1), np.append(-1, owner)
        reflection = np.append(0, reflection)
    signal, interference, drag = np.zeros((3, len(pool), problem.subcarriers))
    if task.half_duplex:
        signal[0] = peak * problem.legacy_gain
    else:
        signal[:] = peak * problem.legacy_gain
        interference = (peak * reflection)[:, None] * problem.interference_gain[owner]
    return Program(
        (owner == np.arange(problem.devices)[:, None]).astype(float),
        pool,
        reflection,
        peak * problem.backscatter_gain,
        peak * problem.harvest_gain,
        signal,
        interference,
        drag,
        *requirements(task),
    )


def fixed_reflection(task: Task, reflection: Array) -> Program:
    """Problem (11) itself, at these reflection coefficients."""
    return relaxation(task, Cells.box(reflection, reflection))


def reach(program: AnyProgram) -> AnyProgram:
    """The program whose Q is the share of D and E_min that can be met at once. Always feasible."""
    needs = np.maximum(program.floor, 0)
    return program._replace(floor=program.floor - needs, weight=needs)
