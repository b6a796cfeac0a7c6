"""A relaxation before its beams are set, and the certificate over all of them.

A beam w gives each link the share |link . w|^2 of the gain that a matched beam would. Every gain
of a program is linear in those shares.
"""

from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.gains import squared
from fabcn.solvers.beams.links import OpenTask
from fabcn.solvers.beams.subcarrier import Best, Subcarriers, best_of, height
from fabcn.solvers.frame import frame_of
from fabcn.solvers.program import Program
from fabcn.solvers.rows import RATE, TIME
from fabcn.solvers.search.certificate import Tangents

BORDERS = np.array([1 / 3, 0.7, 1, 1.4, 3])  # of the intervals of power, around the tangent's


class Columns(NamedTuple):
    """K ways to run each sub-slot. The master program keeps their beams, and moves their powers."""

    beams: Array  # (S, K, N, d)
    power: Array  # (S, K, N)

    def select(self, *index: Array) -> "Columns":
        return Columns(self.beams[index], self.power[index])

    def beside(self, other: "Columns") -> "Columns":
        return Columns(*(np.concatenate(pair, axis=1) for pair in zip(self, other)))


class Values(NamedTuple):
    """The most that a unit of time in each sub-slot is worth lies between the first two."""

    bound: Array  # (S,)
    reached: Array  # (S,), by these columns
    columns: Columns  # one for each


class Steerable(NamedTuple):
    ideal: Program  # with every share at 1
    links: Array  # (S, N, links, d)
    own: Array  # (S,): the link of the sub-slot's device
    devices: int
    by_power: Array  # (S, forms, N): of the forms after the harvesters' inputs, what no beam moves
    by_share: Array  # (S, forms, links, N), and what each share adds
    exposure: Array  # (2, S, N): the limits of the power times the share of the sub-slot's device

    @classmethod
    def of(cls, task: OpenTask, ideal: Program, exposure: Array) -> "Steerable":
        """`exposure` is over the slots of the frame."""
        slot, devices = ideal.slot, task.problem.devices
        own = np.maximum(slot - task.half_duplex, 0)
        forms = frame_of(task).rows.forms[slot, devices:]
        _, by_power, reflected, *received = forms.transpose(2, 0, 1, 3)
        by_share = np.zeros((*by_power.shape[:2], task.links.shape[2], by_power.shape[2]))
        sent_back = ideal.reflection[:, None] * task.gains.reflected[slot]
        by_share[np.arange(len(slot)), :, own] = reflected * sent_back[:, None]
        links = task.problem.posed(task.half_duplex).links
        for place, (link, factor) in enumerate(zip(links, received), devices + 1):
            by_share[:, :, place] = factor * squared(link).sum(axis=-1)[slot, None]
        return cls(ideal, task.links[slot], own, devices, by_power, by_share, exposure[:, slot])

    @property
    def own_links(self) -> Array:
        return self.links[np.arange(len(self.own)), :, self.own]

    @property
    def nu_range(self) -> Array:
        """The least and the most of 1 / (1 + interference), (2, S, N)."""
        return 1 / (1 + self.ideal.interference * np.minimum(self.exposure[::-1], self.ideal.high))

    def master(self, columns: Columns) -> Program:
        """`through` these columns. Beyond its limits, an interference counts as in the certificate.

        So where a branch has set any, the term -ln(1 + b p) of a legacy rate gives way to a tangent
        from within them. The tangents are one more linear quantity for each user.
        """
        program, count = self.through(columns.beams), columns.power.shape[1]
        is_limited = ((self.exposure[0] > 0) | (self.exposure[1] < 1)).repeat(count, 0)
        if not is_limited.any():
            return program
        b, serves = program.interference, program.serves
        at = np.full(len(serves), program.layout.inputs.stop)
        nu = (1 / (1 + b * columns.power.reshape(b.shape))).clip(*self.nu_range.repeat(count, 1))
        b, heights = b * is_limited, height(nu) * is_limited
        ledger, place = program.ledger, at - program.layout.linear.start
        return program._replace(
            signal=program.signal + b,
            interference=program.interference - b,
            forms=np.insert(program.forms, place, -(nu * b)[:, None] * serves, axis=1),
            offset=np.insert(program.offset, place, heights @ serves.T, axis=1),
            ledger=np.insert(ledger, at, ledger[:, program.layout.legacy_rates], axis=1),
        )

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
        changes: dict[str, Any] = {name: getattr(ideal, name).repeat(count, 0) for name in copied}
        changes |= {name: gains.reshape(-1, *gains.shape[2:]) for name, gains in steered.items()}
        return ideal._replace(**changes)

    def values(self, prices: Array, tangents: Tangents, room: float, level: float) -> Values:
        """The certificate's `slot_values`, over all beams.

        Each bound is within `room` of what is reached, or within a part of the way by which the
        best sub-slot passes `level`.
        """
        ideal, devices, own = self.ideal, self.devices, self.own_links
        prices, z = prices[ideal.slot], tangents.snr[ideal.pool]
        of_rate, linear = prices[:, RATE], prices[:, ideal.layout.linear]
        slope = of_rate / (1 + z)
        constant = of_rate * np.log1p(z) - slope * z + prices[:, TIME]
        constant += np.vecdot(linear, ideal.offset)
        of_power = np.einsum("sq,sqk->sk", linear[:, devices:], self.by_power)
        of_shares = np.einsum("sq,sqik->ski", linear[:, devices:], self.by_share)
        of_shares[..., :devices] += (linear[:, :devices, None] * ideal.forms[:, :devices]).mT
        matrix = (self.links.conj().mT * of_shares[:, :, None]) @ self.links

        # From here on, a leading axis runs over the intervals of power.
        low, high = intervals(ideal, tangents.power)
        of_echo = slope[:, None] * ideal.backscatter
        by_echo, by_power, fixed = (of_echo * part for part in plane(ideal.residual, low, high))
        matrix = matrix + by_echo[..., None, None] * (own.conj()[..., None] * own[..., None, :])
        matrix += (of_power + by_power)[..., None, None] * np.eye(own.shape[-1])
        legacy = prices[:, ideal.layout.legacy_rates] @ ideal.serves
        signal = np.sqrt(ideal.signal)[..., None] * self.links[:, :, devices]
        echo = np.sqrt(ideal.interference)[..., None] * own
        legacy, signal, echo, left, right = (
            np.array([alike] * len(low)) for alike in (legacy, signal, echo, *self.nu_range)
        )
        fields = matrix, legacy, signal, echo, low, high, left, right
        problems = Subcarriers(*(field.reshape(-1, *field.shape[3:]) for field in fields))

        def each(values: Array) -> Array:
            return (values.reshape(low.shape) + fixed).max(axis=0)

        def too_loose(best: Best) -> Array:
            bound, value = each(best.bound), each(best.value)
            allowed = max(room, ((constant + value.sum(axis=-1)).max() - level) / 3)
            is_open = (bound - value).sum(axis=-1)[:, None] > allowed
            return (np.where(is_open, value + allowed / 2 / value.shape[1], np.inf) - fixed).ravel()

        best = best_of(problems, too_loose)
        beams, power = best.beam.reshape(*low.shape, -1), best.power.reshape(low.shape)
        reached = best.value.reshape(low.shape)
        if ideal.residual:  # the true value, in place of the plane's
            share = squared((own * beams).sum(axis=-1))
            reached += share * (of_echo * ideal.useful(power) - by_echo * power) - by_power * power
        chosen = reached.argmax(axis=0), *np.indices(low.shape[1:])
        columns = Columns(beams[chosen][:, None], power[chosen][:, None])
        bound, reached = each(best.bound).sum(axis=-1), reached.max(axis=0).sum(axis=-1)
        return Values(constant + bound, constant + reached, columns)


def intervals(program: Program, power: Array) -> tuple[Array, Array]:
    """The ends of intervals that cover each power's range. Only self-interference needs several."""
    if not program.residual:
        return program.low[None], program.high[None]
    inner = np.maximum(power, 0.1 / program.residual) * BORDERS[:, None, None]
    ends = np.array([program.low, *inner.clip(program.low, program.high), program.high])
    return ends[:-1], ends[1:]


def plane(residual: float, low: Array, high: Array) -> tuple[Array, Array, Array]:
    """(a, b, c), with  share p / (1 + residual p) <= a share p + b p + c  on each interval.

    p / (1 + residual p) lies below a tangent, slope p + at_zero. And since no share is above 1,
    share <= share p / high + 1 - p / high.
    """
    at = (low + high) / 2
    slope = 1 / (1 + residual * at) ** 2
    at_zero = residual * at**2 * slope
    tilt = at_zero / np.where(high > 0, high, 1)
    return slope + tilt, -tilt, at_zero
