"""Limits on exposures, by which the search keeps a relaxation from varying them in time.

A subcarrier's exposure is the power that it brings to the slot's device, as a share of the most
that it can bring. A legacy rate is convex in it. So a relaxation gains by serving the device on a
subcarrier for a part of the slot, and nulling it for the rest, which no allocation can.

If a branch forbids that on one subcarrier, a neighbour does nearly as well. So a branch may also
limit the exposure of a given rank, on whichever subcarrier that is. Ranks count from the subcarrier
on which the legacy user hears the device best.

There are S slots or sub-slots, each with K columns, and N subcarriers.
"""

from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import SMALL, Array
from fabcn.model.terms import interference_line
from fabcn.solvers.formulation import formulation_of
from fabcn.solvers.task import Task

LEAST, MOST = 0, 1  # places along the first axis of a pair of limits
MINOR = 0.05  # of a gain. A column with less does not decide where to branch


class ExposureLimits(NamedTuple):
    """Limits on each subcarrier's exposure, and on the INR of each rank.

    Attributes:
        of_subcarriers: The least and the most exposure, (2, S, N).
        of_ranks: The least and the most of the highest INR, of the second highest... (2, S, N).
        inr: The legacy user's ratio of interference to noise at full reflection, for an exposure
            of 1, (S, N).
    """

    of_subcarriers: Array
    of_ranks: Array
    inr: Array

    @classmethod
    def none(cls, task: Task) -> "ExposureLimits":
        sinr = formulation_of(task).legacy_rate.sinr.at(np.ones(task.slots))
        zeros = np.zeros((task.slots, task.problem.subcarriers))
        inr = zeros + sinr.interference + SMALL
        return cls(np.array([zeros, zeros + 1]), np.array([zeros, zeros + np.inf]), inr)

    @property
    def are_none(self) -> bool:
        least, most = self.with_ranks(self.of_ranks)
        return not (least.any() or (most < 1).any() or np.isfinite(self.of_ranks[MOST]).any())

    def select(self, slot: Array) -> "ExposureLimits":
        return ExposureLimits(self.of_subcarriers[:, slot], self.of_ranks[:, slot], self.inr[slot])

    def pinned(self, exposure: Array) -> "ExposureLimits":
        """Only these exposures, (S, N), whatever the limits were."""
        any_inr = np.broadcast_to(np.array([0, np.inf])[:, None, None], self.of_ranks.shape)
        return ExposureLimits(np.array([exposure, exposure]), any_inr, self.inr)

    def divide_subcarrier(self, slot: int, k: int, inr: float) -> list["ExposureLimits"]:
        below, above = self.of_subcarriers.copy(), self.of_subcarriers.copy()
        below[MOST, slot, k] = above[LEAST, slot, k] = inr / self.inr[slot, k]
        return [self._replace(of_subcarriers=half) for half in (below, above)]

    def divide_rank(self, slot: int, rank: int, inr: float) -> list["ExposureLimits"]:
        """Either at most `rank` subcarriers are above this INR, or more of them reach it."""
        below, above = self.of_ranks.copy(), self.of_ranks.copy()
        below[MOST, slot, rank:] = np.minimum(below[MOST, slot, rank:], inr)
        above[LEAST, slot, : rank + 1] = np.maximum(above[LEAST, slot, : rank + 1], inr)
        return [self._replace(of_ranks=half) for half in (below, above)]

    def with_ranks(self, of_ranks: Array) -> Array:
        """The limits on each exposure, where its INR must also lie within these, (2, ..., S, N)."""
        least = np.maximum(self.of_subcarriers[LEAST], of_ranks[LEAST] / self.inr)
        most = np.minimum(self.of_subcarriers[MOST], of_ranks[MOST] / self.inr)
        return np.array([least, np.maximum(most, least)])  # if none is within, any limits will do

    def ranks(self, exposures: Array) -> Array:
        """The rank of each of these exposures, (S, K, N), in its column."""
        return (-self.inr[:, None] * exposures).argsort().argsort()

    def of_columns(self, rank: Array) -> tuple[Array, Array]:
        """The limits, (2, S, K, N), and the least power of subcarriers with these ranks, (S, K, N).

        No exposure is above its power, so a rank's lower limit holds for that too.
        """
        of_ranks = np.take_along_axis(self.of_ranks[:, :, None], rank[None], axis=-1)
        limits = self.with_ranks(of_ranks.swapaxes(1, 2)).swapaxes(1, 2)
        return limits, of_ranks[LEAST] / self.inr[:, None]


class Tiers:
    """The runs of ranks that have the same limits. A sub-slot has one, until a rank is divided.

    Attributes:
        sub_slot: Of each tier, (tiers,).
        rank: The first of each tier, (tiers,).
        limits: On the exposure of a subcarrier that is in this tier, (2, tiers, N).
        least_power: Likewise, (tiers, N).
    """

    def __init__(self, limits: ExposureLimits) -> None:
        ranks = limits.of_ranks
        starts = np.ones(ranks.shape[1:], bool)
        starts[:, 1:] = (ranks[..., 1:] != ranks[..., :-1]).any(axis=0)
        self.sub_slot, self.rank = starts.nonzero()
        self.of_ranks = starts.cumsum().reshape(starts.shape) - 1  # the tier of each, (S, N)
        own, least_power = limits.select(self.sub_slot).of_columns(self.rank[:, None, None])
        self.limits, self.least_power = own[:, :, 0], least_power[:, 0]

    def best(self, values: Array) -> Array:
        """The tier of each subcarrier, (S, N), that maximises the sum of `values`, (tiers, N).

        Each rank takes one subcarrier, so this is an assignment problem.
        """
        last = self.of_ranks[:, -1]
        chosen = last[:, None].repeat(values.shape[1], axis=1)
        for s in np.flatnonzero(self.of_ranks[:, 0] < last):
            from scipy.optimize import linear_sum_assignment  # which few searches need to load

            tiers = self.of_ranks[s, self.of_ranks[s] < last[s]]
            ranks, subcarriers = linear_sum_assignment(values[last[s]] - values[tiers])
            chosen[s, subcarriers] = tiers[ranks]
        return chosen


class Variation(NamedTuple):
    """The exposures of a solved relaxation, which vary over each slot's columns.

    Attributes:
        limits: Those that it had.
        exposures: (S, K, N).
        shares: Of the slot's time, in each column, (S, K).
        reflection: (S,).
        per_nat: What a nat on each subcarrier adds to the objective, (S, N).
    """

    limits: ExposureLimits
    exposures: Array
    shares: Array
    reflection: Array
    per_nat: Array

    @property
    def mean(self) -> Array:
        """The exposures over each slot's time, (S, N)."""
        return (self.shares[..., None] * self.exposures).sum(axis=1)

    def gains(self, by_rank: bool) -> tuple[Array, Array]:
        """What the objective gains as the INR of each rank, or of each subcarrier, varies.

        Returns:
            That gain, and the INR half way between the values that make it. Both are (S, N).
        """
        within = self.exposures.clip(*self.limits.of_columns(self.limits.ranks(self.exposures))[0])
        both, per_nat = self.limits.inr[:, None] * np.array([self.exposures, within]), self.per_nat
        if by_rank:
            both = np.take_along_axis(both, (-both[:1]).argsort(), axis=-1)
            per_nat = per_nat.mean(axis=1, keepdims=True)
        C, within = self.reflection[:, None, None] * both

        # Each column counts its interference C by the line that touches at `within`. A steady C
        # would count by that at `steady`, which is lower.
        shares = self.shares[..., None]
        steady = (shares * C).sum(axis=1, keepdims=True)
        steady = steady.clip(within.min(axis=1, keepdims=True), within.max(axis=1, keepdims=True))
        counted, if_steady = (interference_line(1 / (1 + at)).at(C) for at in (within, steady))
        of_columns = shares * (counted - if_steady)
        gain = of_columns.sum(axis=1)
        with_noise = 1 + np.where(of_columns > MINOR * gain[:, None], within, steady)
        middle = np.sqrt(with_noise.min(axis=1) * with_noise.max(axis=1)) - 1
        return per_nat * gain, middle / (self.reflection[:, None] + SMALL)

    @property
    def gain_of_ranks(self) -> float:
        """About what the objective loses if the exposures are `rounded`."""
        return float(self.gains(by_rank=True)[0].sum())

    def halves(self, least_gain: float) -> list[ExposureLimits]:
        """Divide the rank or the subcarrier that gains most. Empty if all together gain less."""
        gain, middle = self.gains(by_rank=True)
        if gain.sum() > least_gain:
            slot, rank = divmod(int(gain.argmax()), gain.shape[1])
            return self.limits.divide_rank(slot, rank, middle[slot, rank])
        gain, middle = self.gains(by_rank=False)
        if gain.sum() > least_gain:
            slot, k = divmod(int(gain.argmax()), gain.shape[1])
            return self.limits.divide_subcarrier(slot, k, middle[slot, k])
        return []

    def rounded(self) -> Array:
        """Steady exposures, (S, N): each rank's mean INR, on the subcarrier that suits it best.

        Where two subcarriers take turns, that exposes one of them, and not half of each.
        """
        inr, shares = self.limits.inr[:, None] * self.exposures, self.shares[..., None]
        of_ranks = (shares * np.sort(inr)).sum(axis=1)
        rank = (shares * inr).sum(axis=1).argsort().argsort()
        return np.take_along_axis(of_ranks, rank, axis=1) / self.limits.inr
