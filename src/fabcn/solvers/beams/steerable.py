"""A relaxation before its beams are set, and the certificate over all of them.

A beam w gives each link the share |link . w|^2 of the gain that a matched beam would. Every gain
of a program is linear in those shares.
"""

from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array, total
from fabcn.model.gains import squared
from fabcn.solvers.beams.links import OpenTask
from fabcn.solvers.beams.subcarrier import Best, Subcarriers, best_of
from fabcn.solvers.frame import frame_of
from fabcn.solvers.program import Program
from fabcn.solvers.rows import RATE, TIME
from fabcn.solvers.search.certificate import Tangents

BORDERS = np.array([1 / 3, 0.7, 1, 1.4, 3])  # of the intervals of power, around the tangent's


class Values(NamedTuple):
    """The most that a unit of time in each sub-slot is worth lies between the first two."""

    bound: Array  # (S,)
    reached: Array  # (S,), by these beams
    beams: Array  # (S, N, d)


class Steerable(NamedTuple):
    ideal: Program  # with every share at 1
    links: Array  # (S, N, links, d)
    own: Array  # (S,): the link of the sub-slot's device
    devices: int
    by_power: Array  # (S, forms, N): of the forms after the harvesters' inputs, what no beam moves
    by_share: Array  # (S, forms, links, N), and what each share adds

    @classmethod
    def of(cls, task: OpenTask, ideal: Program) -> "Steerable":
        slot, devices = ideal.slot, task.problem.devices
        own = np.maximum(slot - task.half_duplex, 0)
        _, by_power, reflected, *received = frame_of(task).rows.forms[slot].transpose(2, 0, 1, 3)
        by_share = np.zeros((*by_power.shape[:2], task.links.shape[2], by_power.shape[2]))
        sent_back = ideal.reflection[:, None] * task.gains.reflected[slot]
        by_share[np.arange(len(slot)), :, own] = reflected * sent_back[:, None]
        links = task.problem.posed(task.half_duplex).links
        for place, (link, factor) in enumerate(zip(links, received), devices + 1):
            by_share[:, :, place] = factor * total(squared(link))[slot, None]
        return cls(ideal, task.links[slot], own, devices, by_power, by_share)

    def through(self, beams: Array) -> Program:
        """The program with a copy of each sub-slot for each of its K beams, (S, K, N, d)."""
        ideal, devices, count = self.ideal, self.devices, beams.shape[1]
        shares = squared(self.links @ beams.transpose(0, 2, 3, 1)).transpose(0, 3, 2, 1)
        of_own = shares[np.arange(len(beams)), :, self.own]
        inputs = ideal.forms[:, None, :devices] * shares[:, :, :devices]
        further = self.by_power[:, None] + np.einsum("sqik,scik->scqk", self.by_share, shares)
        steered = {
            "backscatter": ideal.backscatter[:, None] * of_own,
            "interference": ideal.interference[:, None] * of_own,
            "signal": ideal.signal[:, None] * shares[:, :, devices],
            "forms": np.concatenate([inputs, further], axis=2),
        }
        copied = "slot", "cell", "pool", "reflection", "offset", "low", "high"
        return ideal._replace(
            **{name: gains.reshape(-1, *gains.shape[2:]) for name, gains in steered.items()},
            **{name: getattr(ideal, name).repeat(count, 0) for name in copied},
        )

    def values(self, prices: Array, tangents: Tangents, room: float, level: float) -> Values:
        """The certificate's `slot_values`, over all beams.

        Each bound is within `room` of what is reached, or within a part of the way by which the
        best sub-slot passes `level`.
        """
        ideal, devices, subs = self.ideal, self.devices, np.arange(len(self.own))
        prices, z = prices[ideal.slot], tangents.snr[ideal.pool]
        of_rate, linear = prices[:, RATE], prices[:, ideal.layout.linear]
        slope = of_rate / (1 + z)
        constant = of_rate * np.log1p(z) - slope * z + prices[:, TIME]
        constant += np.vecdot(linear, ideal.offset)
        of_power = np.einsum("sq,sqk->sk", linear[:, devices:], self.by_power)
        of_shares = np.einsum("sq,sqik->ski", linear[:, devices:], self.by_share)
        of_shares[..., :devices] += (linear[:, :devices, None] * ideal.forms[:, :devices]).mT
        matrix = (self.links.conj().mT * of_shares[:, :, None]) @ self.links
        own = self.links[subs, :, self.own]

        # From here on, a leading axis runs over the intervals of power.
        low, high = intervals(ideal, tangents.power)
        of_echo = slope[:, None] * ideal.backscatter
        by_echo, by_power, fixed = (of_echo * part for part in plane(ideal.residual, low, high))
        matrix = matrix + by_echo[..., None, None] * (own.conj()[..., None] * own[..., None, :])
        matrix += (of_power + by_power)[..., None, None] * np.eye(own.shape[-1])
        legacy = prices[:, ideal.layout.legacy_rates] @ ideal.serves
        signal = np.sqrt(ideal.signal)[..., None] * self.links[:, :, devices]
        echo = np.sqrt(ideal.interference)[..., None] * own
        alike = (np.concatenate([x] * len(low)) for x in (legacy, signal, echo))
        fields = matrix.reshape(-1, *matrix.shape[2:]), *alike, *map(np.concatenate, (low, high))
        problems = Subcarriers(*(x.reshape(-1, *x.shape[2:]) for x in fields))

        def each(values: Array) -> Array:
            return (values.reshape(low.shape) + fixed).max(axis=0)

        def too_loose(best: Best) -> Array:
            bound, value = each(best.bound), each(best.value)
            allowed = max(room, ((constant + total(value)).max() - level) / 3)
            is_open = total(bound - value)[:, None] > allowed
            return (np.where(is_open, value + allowed / 2 / value.shape[1], np.inf) - fixed).ravel()

        best = best_of(problems, too_loose)
        beams, power = best.beam.reshape(*low.shape, -1), best.power.reshape(low.shape)
        reached = best.value.reshape(low.shape)
        if ideal.residual:  # the true value, in place of the plane's
            share = squared(total(own * beams))
            reached += share * (of_echo * ideal.useful(power) - by_echo * power) - by_power * power
        beams = np.take_along_axis(beams, reached.argmax(axis=0)[None, ..., None], 0)[0]
        bound, reached = total(each(best.bound)), total(reached.max(axis=0))
        return Values(constant + bound, constant + reached, beams)


def intervals(program: Program, power: Array) -> tuple[Array, Array]:
    """The ends of intervals that cover each power's range. Only self-interference needs several."""
    if not program.residual:
        return program.low[None], program.high[None]
    inner = np.maximum(power, 0.1 / program.residual) * BORDERS[:, None, None]
    ends = np.array([program.low, *inner.clip(program.low, program.high), program.high])
    return ends[:-1], ends[1:]


def plane(residual: float, low: Array, high: Array) -> tuple[Array, Array, Array]:
    """(a, b, c), with  share p / (1 + residual p) <= a share p + b p + c  on each interval.

    p / (1 + residual p) lies below a tangent, slope p + height. And since no share is above 1,
    share <= share p / high + 1 - p / high.
    """
    at = (low + high) / 2
    slope = 1 / (1 + residual * at) ** 2
    height = residual * at**2 * slope
    tilt = height / np.where(high > 0, high, 1)
    return slope + tilt, -tilt, height
