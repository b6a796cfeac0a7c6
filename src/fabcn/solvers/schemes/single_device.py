"""One device without interference: Theorem 1 and Algorithm 1, inside a search over alpha."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import SMALL, Array
from fabcn.model.problem import Problem, without_interference
from fabcn.solvers.options import Options
from fabcn.solvers.schemes.cutting_planes import CuttingPlanes
from fabcn.solvers.solution import Solution
from fabcn.solvers.task import Task

ACCURACY = 1e-6  # relative: no allocation has an SNR this much above the answer's
MAX_UPDATES = 5000  # of the multipliers, over the whole search
EARLY = 0.5  # a run that beats the best so far may leave this share of its lead as a duality gap


def solve(task: Task, _: Options) -> Solution:
    """Problem (12), by bisection on alpha.

    The multipliers of each run of Algorithm 1 bound the SNR at every alpha. So the run also rules
    out all values of alpha, on one side or both, that cannot beat the best point so far.
    """
    task = replace(task, problem=without_interference(task.problem))
    problem, method = task.problem, DualMethod(task.problem)
    min_energy = float(problem.min_energy[0])

    power, bound = method.algorithm_1(min_energy, to_beat=0)
    if power is None:
        return task.infeasible()
    best_snr, best = at_best_reflection(problem, power)
    history, bounds = [best_snr], [bound]
    low, high = 0.0, 1.0
    while high - low > ACCURACY * max(high, ACCURACY) and not method.exhausted:
        alpha = (low + high) / 2
        to_beat = (1 + ACCURACY) * best_snr / alpha
        power, bound = method.algorithm_1(min_energy / (1 - alpha), to_beat)
        if power is not None and (found := at_best_reflection(problem, power))[0] > best_snr:
            best_snr, best = found
        history.append(best_snr)
        bounds.append(bound)
        for bound in bounds:
            least, most = bound.promising(min_energy, (1 + ACCURACY) * best_snr)
            low, high = max(low, least), min(high, most)
        if low < alpha < high and history[-1] == history[-2]:
            high = alpha  # only rounding, at the edge of feasibility, leaves a run without effect

    return task.report(
        best,
        history=(np.log1p(history) * problem.rate_per_nat).tolist(),
        unconverged="Algorithm 1 stopped at its limit on updates" if method.exhausted else "",
    )


def at_best_reflection(problem: Problem, power: Array) -> tuple[float, Allocation]:
    """The SNR and the allocation at these powers, (N,) in W, if the device reflects all it can."""
    incident, needed = float(problem.harvest_gain.ravel() @ power), float(problem.min_energy[0])
    alpha = 1 - needed / max(incident, needed) if needed else 1.0
    snr = alpha * float(problem.backscatter_gain[0] @ power)
    return snr, Allocation(np.ones(1), np.array([alpha]), power[None])


class Bound(NamedTuple):
    """Weak duality: all powers that meet D and the power limits have  omega S + theta e <= limit.

    S is their SNR at full reflection, and e the energy that they deliver at none.
    """

    omega: float
    theta: float
    limit: float

    def promising(self, min_energy: float, snr: float) -> tuple[float, float]:
        """The least and the most alpha that may reach `snr`. If none may, they are reversed.

        Such an alpha needs S >= snr / alpha and e >= E_min / (1 - alpha): a quadratic inequality.
        """
        for_snr, for_energy = self.omega * snr, self.theta * min_energy
        half = (self.limit + for_snr - for_energy) / 2
        discriminant = half**2 - self.limit * for_snr
        if min(half, discriminant, self.limit) <= 0:
            return 1.0, 0.0
        larger = half + math.sqrt(discriminant)
        return for_snr / larger, larger / self.limit


class DualMethod:
    """Algorithm 1 for problem (13), with cutting planes as its update of the multipliers.

    Powers are summed up in four numbers: the SNR at full reflection, the legacy rate, the energy
    at no reflection, and minus the total power. Their multipliers are (omega, lambda, theta, mu).
    Omega is 1, as in the paper, but it is 0 until some powers are known to meet the constraints.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.updates = problem, 0
        self.backscatter, self.harvest = problem.backscatter_gain[0], problem.harvest_gain.ravel()
        self.noise_floor = 1 / np.maximum(problem.legacy_gain.ravel(), SMALL)
        self.min_nats = float(np.sum(problem.min_legacy_rate)) / problem.rate_per_nat
        level = min(problem.total_power / problem.subcarriers, problem.peak_power)
        flat = np.full(problem.subcarriers, level)
        self.planes = CuttingPlanes(self.achieved(flat), problem.subcarriers)

    @property
    def exhausted(self) -> bool:
        return self.updates >= MAX_UPDATES

    def algorithm_1(self, energy: float, to_beat: float) -> tuple[Array | None, Bound]:
        """The best powers that deliver `energy`, or None if provably none beat the SNR `to_beat`.

        Runs far from the best alpha need little accuracy, so they end early.
        """
        needs = np.array([0, self.min_nats, energy, -self.problem.total_power])
        self.planes.require(needs)  # step 1: the planes of earlier runs hold for this one too
        while True:
            multipliers, primal, rounding = self.planes.lowest_point()  # step 5
            omega, lambda_, theta, mu = multipliers.tolist()
            power = self.theorem_1(omega, lambda_, theta, mu)  # step 3
            achieved = self.achieved(power)
            dual = float(multipliers @ (achieved - needs))  # (15)
            self.planes.add(achieved, power)  # step 4: the subgradient (17) is achieved - needs
            self.updates += 1

            bound = Bound(omega, theta, dual + theta * energy + rounding)
            if dual + rounding < omega * to_beat:
                return None, bound
            enough = max(ACCURACY / 2 * primal + 2 * rounding, EARLY * (primal - to_beat))
            if dual - primal <= enough or self.exhausted:  # step 7
                return np.minimum(self.planes.mixture(), self.problem.peak_power), bound

    def theorem_1(self, omega: float, lambda_: float, theta: float, mu: float) -> Array:
        """Equation (16): the powers, (N,) in W, that maximise the Lagrangian."""
        cost = mu - omega * self.backscatter - theta * self.harvest
        water_filling = lambda_ / np.maximum(cost, SMALL) - self.noise_floor
        water_filling[cost <= 0] = np.inf  # there, power pays for itself
        return np.minimum(np.maximum(water_filling, 0), self.problem.peak_power)

    def achieved(self, power: Array) -> Array:
        """The four numbers of these powers, (N,) in W."""
        nats = np.log1p(self.problem.legacy_gain * power).sum()
        return np.array([self.backscatter @ power, nats, self.harvest @ power, -power.sum()])
