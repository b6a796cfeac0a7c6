"""The update of the multipliers in Algorithm 1, in place of the paper's fixed step sizes.

Each subgradient gives a plane below the dual function, and the next multipliers are the lowest
point over all planes. That is the dual of a small linear program: mix the planes' powers, so that
the mixture meets the constraints and has the best objective. The simplex method solves both at
once. The mixture recovers the marginal subcarriers, which Theorem 1 leaves open when lambda = 0.
"""

import math

import numpy as np

from fabcn.model.arrays import Array

ROUNDING = 1e-13  # relative allowance for floating-point error
MAX_PIVOTS = 100  # for one lowest point, which takes about two

# The program's variables. Planes follow the last; 1 to 3 are the constraints' surpluses.
OBJECTIVE, STAND_IN, NO_POWER = 0, 4, 5


class CuttingPlanes:
    """The planes so far, and the best mixture of them.

    A variable has five coefficients: the objective, three constraints, and 1 if it is a plane,
    since the planes' weights sum to 1. Five variables at a time, the basis, may differ from zero.
    """

    def __init__(self, typical: Array, subcarriers: int) -> None:
        """`typical` has a usual size for the objective and for each constraint."""
        self.scale = np.where(typical != 0, abs(typical), 1)
        self.variables = np.vstack([-np.eye(4, 5), np.zeros(5), np.eye(1, 5, 4)])
        self.powers = [np.zeros(subcarriers)] * len(self.variables)
        self.basis = self.last_start = [OBJECTIVE, 1, 2, 3, NO_POWER]
        self.needs = np.ones(5)
        self.inverse = np.linalg.inv(self.variables[self.basis])

    def add(self, achieved: Array, power: Array) -> None:
        plane = [*(achieved / self.scale).tolist(), 1]
        self.variables = np.concatenate([self.variables, [plane]])
        self.powers.append(power)

    def require(self, needs: Array) -> None:
        """Set the constraints' right sides. A stand-in makes up what the basis then lacks."""
        self.needs[:4] = needs / self.scale
        if STAND_IN in self.basis:
            self.basis = self.last_start
        self.last_start = self.basis.copy()
        coefficients = self.variables.take(self.basis, axis=0)
        self.inverse = np.linalg.inv(coefficients)  # afresh, since pivots gather rounding errors
        lacking = np.minimum(self.needs @ self.inverse, 0)
        lacking[OBJECTIVE] = 0
        place = int(lacking.argmin())
        if lacking[place] < 0:
            change = lacking / -lacking[place]
            self.variables[STAND_IN] = change @ coefficients
            self._pivot(STAND_IN, place, change)

    def lowest_point(self) -> tuple[Array, float, float]:
        """The multipliers, the best mixture's objective, and the rounding error of that.

        While there is a stand-in, the objective is minus its weight.
        """
        for _ in range(MAX_PIVOTS):
            if STAND_IN in self.basis:
                prices = self.inverse[:, self.basis.index(STAND_IN)].copy()
            else:
                prices = -self.inverse[:, OBJECTIVE]
            gains = self.variables.dot(prices)
            gains[STAND_IN] = 0
            residual = max(map(abs, gains.take(self.basis[1:]).tolist()))  # 0, but for rounding
            rounding = ROUNDING * sum(map(abs, prices.tolist())) + 10 * residual
            entering = int(gains.argmax())
            if gains[entering] <= rounding:
                break
            change = self.variables[entering].dot(self.inverse)
            self._pivot(entering, self._leaving(change), change)
        multipliers = np.maximum(prices[:4], 0) / self.scale
        unit = float(self.scale[0])
        return multipliers * unit, -float(prices.dot(self.needs)) * unit, rounding * unit

    def mixture(self) -> Array:
        weights = np.linalg.solve(self.variables[self.basis].T, self.needs)  # better than inverse
        return np.maximum(weights, 0) @ np.array([self.powers[variable] for variable in self.basis])

    def _leaving(self, change: Array) -> int:
        """The ratio test: the place in the basis whose weight reaches zero first."""
        weights, falls = self.needs.dot(self.inverse).tolist()[1:], change.tolist()[1:]
        least = 1e-11 * max(map(abs, falls))
        room = [max(w, 0) / fall if fall > least else math.inf for w, fall in zip(weights, falls)]
        return 1 + room.index(min(room))

    def _pivot(self, entering: int, place: int, change: Array) -> None:
        """Put a variable in the basis. `change` is its coefficients, in terms of the basis."""
        self.basis[place] = entering
        column = self.inverse[:, place] / change[place]
        self.inverse -= column[:, None] * change
        self.inverse[:, place] = column
