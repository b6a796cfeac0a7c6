"""One device without interference: Theorem 1 and Algorithm 1, inside a search over alpha."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import Allocation
from fabcn.model.problem import Problem
from fabcn.solvers.options import Options
from fabcn.solvers.search.certificate import ROUNDING
from fabcn.solvers.solution import Solution, Task

ACCURACY = 1e-6  # relative: Algorithm 1's duality gap, and a tenth of the search's last interval
MAX_UPDATES = 5000
GOLDEN = (math.sqrt(5) - 1) / 2


def solve(task: Task, _: Options) -> Solution:
    """Problem (12). The SNR at the best powers is concave in alpha, so a line search finds it."""
    task = replace(task, problem=without_interference(task.problem))
    problem, dual = task.problem, DualMethod(task.problem)
    points: list[tuple[float, Allocation]] = []

    def throughput(reflection: float) -> float:
        needed = problem.min_energy[0] and problem.min_energy[0] / (1 - reflection)
        if (power := dual.best_powers(needed)) is None:
            return -math.inf
        point = Allocation(np.ones(1), np.array([reflection]), power[None])
        points.append((task.throughput(point, 1e-9), point))
        return points[-1][0]

    throughput(0.0)
    if not points:
        return task.infeasible()
    if problem.min_energy[0] == 0:
        throughput(1.0)
    else:
        golden_section(throughput)
    history = np.maximum.accumulate([max(value, 0.0) for value, _ in points]).tolist()
    unconverged = "" if dual.converged else "Algorithm 1 stopped at its limit on updates"
    best = max(points, key=lambda pair: pair[0])[1]
    return task.report(best, history=history, unconverged=unconverged)


def without_interference(problem: Problem) -> Problem:
    silent = np.zeros_like(problem.channels.interference)
    return replace(problem, channels=replace(problem.channels, interference=silent))


def golden_section(function: Callable[[float], float]) -> None:
    """Call a function that rises and then falls on [0, 1] ever closer to its peak."""
    low, high, left, right = 0.0, 1.0, 1 - GOLDEN, GOLDEN
    at_left, at_right = function(left), function(right)
    while high - low > 10 * ACCURACY * max(high, ACCURACY):
        if at_left >= at_right:
            high, right, at_right = right, left, at_left
            at_left = function(left := high - GOLDEN * (high - low))
        else:
            low, left, at_left = left, right, at_right
            at_right = function(right := low + GOLDEN * (high - low))


def theorem_1(cost: Array, legacy_price: float, legacy_gain: Array, peak: float) -> Array:
    """Equation (16): the powers that maximise the Lagrangian.

    `cost` is mu - |F G|^2 - theta eta (1 - alpha) |F|^2. Where it is not positive, power is free.
    """
    with np.errstate(all="ignore"):
        water_filling = legacy_price / cost - 1 / legacy_gain
    return np.where(cost > 0, np.fmin(np.fmax(water_filling, 0), peak), peak)


class DualMethod:
    """Algorithm 1 for problem (13), with cutting planes as its update of (lambda, theta, mu).

    Each subgradient (17) gives a plane below the dual function, and the next multipliers are the
    lowest point over all planes. The simplex method finds that point, and with it the weights of
    a mixture of the planes' powers that is feasible. The mixture recovers the marginal subcarriers,
    which Theorem 1 leaves open when lambda = 0. The planes hold for every alpha, so they are kept.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.converged = problem, True
        flat = np.full(problem.subcarriers, problem.total_power / problem.subcarriers)
        typical = abs(self.plane(np.minimum(flat, problem.peak_power)))
        self.scale = np.where(typical > 0, typical, 1)
        # The first columns: three surpluses, two stand-ins for unmet needs, the plane of P = 0.
        self.planes = np.hstack([-np.eye(5, 3, -1), np.eye(5, 2, -1), np.eye(5, 1, -4)])
        self.powers = [0 * flat] * 6
        self.basis = np.empty(0, int)  # the columns of the last mixture

    def plane(self, power: Array) -> Array:
        """The objective, the legacy rate, the incident energy, minus the total power, and 1."""
        p = self.problem
        rate = np.log1p(p.legacy_gain * power).sum()
        snr, energy = p.backscatter_gain[0] @ power, p.harvest_gain[0] @ power
        return np.array([snr, rate, energy, -power.sum(), 1])

    def best_powers(self, incident_energy: float) -> Array | None:
        """The optimal powers that deliver this energy, or None if provably none do."""
        p = self.problem
        needs = np.array([p.min_legacy_rate / p.rate_per_nat, incident_energy, -p.total_power, 1])
        needs /= self.scale[1:]
        basis = self.basis.copy()
        if not basis.size or np.linalg.solve(self.planes[1:, basis], needs).min() <= 0:
            basis = np.array(
                [3, 4, 2, 5]
            )  # the last mixture will not do: first only meet the needs
            if not self.descend(needs, basis, worth=0, penalty=1):
                return None
        if not self.descend(needs, basis, worth=1, penalty=1e9):  # which keeps the stand-ins out
            return None
        self.basis = basis
        weights = np.linalg.solve(self.planes[1:, basis], needs)  # more exact than an inverse
        mixture = weights.clip(0) @ np.array([self.powers[column] for column in basis])
        return np.minimum(mixture, p.peak_power)

    def descend(self, needs: Array, basis: Array, worth: int, penalty: float) -> bool:
        """Minimise the dual function, updating `basis`. A value below 0 proves the needs unmet."""
        for _ in range(MAX_UPDATES):
            values = worth * self.planes[0]
            values[3:5] = -penalty
            inverse = np.linalg.inv(self.planes[1:, basis])
            weights, multipliers = inverse @ needs, -values[basis] @ inverse
            primal, gains = values[basis] @ weights, values + multipliers @ self.planes[1:]
            noise = ROUNDING * abs(multipliers).sum() + 10 * abs(gains[basis]).max()
            negligible = ACCURACY * abs(primal) + noise
            entering = int(gains.argmax())
            if gains[entering] <= negligible:
                gap = self.add_plane(np.append(worth, multipliers))
                if primal + gap < -noise:
                    return False
                if gap <= negligible:
                    return True
                entering = len(gains)
            basis[leaving(weights, inverse @ self.planes[1:, entering])] = entering
        self.converged = False
        return True

    def add_plane(self, multipliers: Array) -> float:
        """Apply Theorem 1, keep the plane, and return the duality gap."""
        p = self.problem
        snr, legacy, energy, power, _ = multipliers.clip(0) / self.scale
        cost = power - snr * p.backscatter_gain[0] - energy * p.harvest_gain[0]
        self.powers.append(theorem_1(cost, legacy, p.legacy_gain, p.peak_power))
        self.planes = np.column_stack([self.planes, self.plane(self.powers[-1]) / self.scale])
        return float(multipliers @ self.planes[:, -1])


def leaving(weights: Array, change: Array) -> int:
    """The simplex method's ratio test: the first weight to reach zero."""
    falling = change > 1e-11 * abs(change).max()
    return int(np.divide(weights.clip(0), change, out=np.full(4, np.inf), where=falling).argmin())
