"""A relaxation before its beams are set, and the certificate over all of them.

A beam w gives each link the share |link . w|^2 of the gain that a matched beam would. Every
coefficient of a program is linear in those shares. There are S sub-slots, N subcarriers, F forms,
and K columns for each sub-slot. Beams and links have d entries.
"""

from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import SMALL, Array
from fabcn.model.gains import squared
from fabcn.model.terms import Line, Linear, Sinr
from fabcn.solvers.beams.links import OpenTask, unit
from fabcn.solvers.beams.subcarrier import Best, Subcarriers, best_of, intercept
from fabcn.solvers.formulation import rows_of
from fabcn.solvers.program import RATE, TIME, Program
from fabcn.solvers.relaxation import UnboundedTermError, fixed_reflection
from fabcn.solvers.search.certificate import Tangents

BORDERS = np.array([1 / 3, 0.7, 1, 1.4, 3])  # of the intervals of power, around the tangent's
LEAST_RESIDUAL = 0.1  # of the noise. Powers that leave less need no intervals of their own
SAME = 1e-9  # of a matched beam's coefficient: the rounding that `check_shares` allows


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


class Planes(NamedTuple):
    """On each interval of power, and for any share from 0 to 1,

    share x effective power  <=  by_share x share x p + by_power x p + constant.
    """

    low: Array  # (intervals, S, N), and so are the others
    high: Array
    by_share: Array
    by_power: Array
    constant: Array


class Steerable(NamedTuple):
    """A program with every share at 1, and how its coefficients depend on the shares.

    Attributes:
        ideal: That program.
        links: The M forward links, the legacy link and the user's own, (S, N, links, d).
        own: The link of each sub-slot's device, (S,).
        devices: M, which is also the place of the legacy link.
        by_power: The part of the forms' gains that no beam moves, (S, F, N).
        by_share: What each link's share adds to those gains, (S, F, links, N).
        exposure: The least and the most of the power times the own link's share, (2, S, N).
    """

    ideal: Program
    links: Array
    own: Array
    devices: int
    by_power: Array
    by_share: Array
    exposure: Array

    @classmethod
    def of(cls, task: OpenTask, ideal: Program, exposure: Array) -> "Steerable":
        """`exposure` is for the slots of the frame, (2, slots, N)."""
        slot, devices, forms = ideal.slot, task.problem.devices, rows_of(task).forms
        own, by_power = task.schedule.device_of[slot], forms.power[slot]
        by_share = np.zeros((*by_power.shape[:2], task.links.shape[2], by_power.shape[2]))
        sent_back = task.physics.reflected_gain.map(lambda gain: gain[slot])
        sent_back_here = sent_back.at(ideal.reflection[:, None])[:, None]
        by_share[np.arange(len(slot)), :, own] = forms.reflected_power[slot] * sent_back_here
        received = zip(task.posed.links, forms.received_power)
        for place, (link, factor) in enumerate(received, devices + 1):
            by_share[:, :, place] = factor[slot] * squared(link).sum(axis=-1)[slot, None]
        return cls(ideal, task.links[slot], own, devices, by_power, by_share, exposure[:, slot])

    @property
    def own_links(self) -> Array:
        """(S, N, d)."""
        return self.links[np.arange(len(self.own)), :, self.own]

    @property
    def nu_range(self) -> Array:
        """The least and the most `noise_share` of the legacy SINR, (2, S, N)."""
        most_first = np.minimum(self.exposure[::-1], self.ideal.high)
        return self.ideal.legacy_rate.sinr.noise_share(most_first)

    def through(self, beams: Array) -> Program:
        """The program with a copy of each sub-slot for each of its K beams, (S, K, N, d)."""
        ideal, devices, (sub_slots, count, subcarriers, _) = self.ideal, self.devices, beams.shape
        shares = squared(self.links @ beams.transpose(0, 2, 3, 1)).transpose(0, 3, 2, 1)
        of_device = shares[np.arange(sub_slots), :, self.own].reshape(-1, subcarriers)
        of_legacy = shares[:, :, devices].reshape(-1, subcarriers)
        inputs = ideal.linear.gain[:, None, :devices] * shares[:, :, :devices]
        forms = self.by_power[:, None] + np.einsum("sfik,scik->scfk", self.by_share, shares)
        gain = np.concatenate([inputs, forms], axis=2).reshape(sub_slots * count, -1, subcarriers)

        copy = np.arange(sub_slots).repeat(count)
        reflection = ideal.reflection[copy]
        rate = ideal.device_rate.sinr.at(reflection, copy)
        legacy = ideal.legacy_rate.sinr.at(reflection, copy)
        rate = Sinr(rate.signal * of_device, rate.interference)
        legacy = Sinr(legacy.signal * of_legacy, legacy.interference * of_device)
        return ideal._replace(
            slot=ideal.slot[copy],
            cell=ideal.cell[copy],
            pool=ideal.pool[copy],
            reflection=reflection,
            device_rate=ideal.device_rate._replace(sinr=rate),
            legacy_rate=ideal.legacy_rate._replace(sinr=legacy),
            linear=Linear(gain, ideal.linear.offset[copy]),
            low=ideal.low[copy],
            high=ideal.high[copy],
        )

    def master(self, columns: Columns) -> Program:
        """`through` these columns. Beyond its limits, an interference counts as in the certificate.

        So where a branch has set any limits, a legacy rate gives way to its lower bound (22),
        around a point within them.
        """
        program, count = self.through(columns.beams), columns.power.shape[1]
        is_limited = ((self.exposure[0] > 0) | (self.exposure[1] < 1)).repeat(count, axis=0)
        if not is_limited.any():
            return program
        nu = program.legacy_rate.sinr.noise_share(columns.power.reshape(is_limited.shape))
        nu = nu.clip(*self.nu_range.repeat(count, axis=1))
        tangent = Line(slope=-nu * program.legacy_rate.sinr.interference, intercept=intercept(nu))
        logarithms, lines = program.legacy_rate.lower_bound(tangent, where=is_limited)
        return program._replace(legacy_rate=logarithms, legacy_lines=lines)

    def values(self, prices: Array, tangents: Tangents, room: float, level: float) -> Values:
        """The certificate's `sub_slot_values`, over all beams.

        Args:
            prices: Of the quantities, (slots, quantities).
            tangents: With one row of powers for each sub-slot.
            room: Each bound is within this of what is reached,
            level: or within a third of the way by which the best sub-slot passes this.
        """
        ideal, prices = self.ideal, prices[self.ideal.slot]
        log = ideal.device_rate.log_tangent(tangents.snr[ideal.pool])
        constant = prices[:, RATE] * log.intercept + prices[:, TIME]
        constant += np.vecdot(prices[:, ideal.layout.linear], ideal.linear.offset)
        # What a unit of effective power is worth to the device's rate, with a matched beam.
        snr_price = (prices[:, RATE] * log.slope)[:, None] * ideal.device_rate.sinr.signal

        # From here on, a leading axis runs over the intervals of power.
        planes = planes_above(ideal, tangents.power)
        shape, plane_constant = planes.low.shape, snr_price * planes.constant

        def over_intervals(values: Array) -> Array:
            return (values.reshape(shape) + plane_constant).max(axis=0)

        def too_loose(best: Best) -> Array:
            bound, value = over_intervals(best.bound), over_intervals(best.value)
            allowed = max(room, ((constant + value.sum(axis=-1)).max() - level) / 3)
            is_open = (bound - value).sum(axis=-1, keepdims=True) > allowed
            target = np.where(is_open, value + allowed / 2 / shape[-1], np.inf)
            return (target - plane_constant).ravel()

        best = best_of(self.subcarriers(prices, snr_price, planes), too_loose)
        beams, power = best.beam.reshape(*shape, -1), best.power.reshape(shape)
        reached = best.value.reshape(shape)
        if ideal.device_rate.sinr.has_interference:  # the true value, in place of the plane's
            share = squared((self.own_links * beams).sum(axis=-1))
            on_plane = (planes.by_share * share + planes.by_power) * power
            reached += snr_price * (
                share * ideal.device_rate.sinr.effective_power(power) - on_plane
            )
        chosen = reached.argmax(axis=0), *np.indices(shape[1:])
        return Values(
            bound=constant + over_intervals(best.bound).sum(axis=-1),
            reached=constant + reached.max(axis=0).sum(axis=-1),
            columns=Columns(beams[chosen][:, None], power[chosen][:, None]),
        )

    def subcarriers(self, prices: Array, snr_price: Array, planes: Planes) -> Subcarriers:
        """The Lagrangian of each interval of power, sub-slot and subcarrier, in one flat list.

        `prices` is (S, quantities), and `snr_price` is (S, N).
        """
        ideal, devices, own = self.ideal, self.devices, self.own_links
        of_inputs, of_forms = prices[:, ideal.layout.inputs], prices[:, ideal.layout.forms]
        power_price = np.einsum("sf,sfk->sk", of_forms, self.by_power)
        share_price = np.einsum("sf,sfik->ski", of_forms, self.by_share)  # (S, N, links)
        share_price[..., :devices] += (of_inputs[..., None] * ideal.linear.gain[:, :devices]).mT

        # A price on a link's share times the power is a quadratic form in v = sqrt(p) w.
        matrix = (self.links.conj().mT * share_price[:, :, None]) @ self.links
        of_own_link = own.conj()[..., None] * own[..., None, :]
        matrix = matrix + (snr_price * planes.by_share)[..., None, None] * of_own_link
        power_price = power_price + snr_price * planes.by_power
        matrix += power_price[..., None, None] * np.eye(own.shape[-1])

        def in_each_interval(values: Array) -> Array:
            return values[None].repeat(len(planes.low), axis=0).reshape(-1, *values.shape[2:])

        signal, interference = np.broadcast_arrays(*ideal.legacy_rate.sinr)
        least_nu, most_nu = self.nu_range
        return Subcarriers(
            matrix=matrix.reshape(-1, *matrix.shape[3:]),
            weight=in_each_interval(
                prices[:, ideal.layout.legacy_rates] @ ideal.legacy_rate.serves
            ),
            signal=in_each_interval(np.sqrt(signal)[..., None] * self.links[:, :, devices]),
            interference=in_each_interval(np.sqrt(interference)[..., None] * own),
            low=planes.low.ravel(),
            high=planes.high.ravel(),
            least_nu=in_each_interval(least_nu),
            most_nu=in_each_interval(most_nu),
        )


def planes_above(program: Program, power: Array) -> Planes:
    """Over intervals that cover each power's range, and that are short around `power`, (S, N).

    Only self-interference needs several. The effective power lies below its tangent at the middle
    of each, slope p + intercept. And since no share is above 1,
    share <= share p / high + 1 - p / high.
    """
    sinr, ends = program.device_rate.sinr, [program.low, program.high]
    if sinr.has_interference:
        centre = np.maximum(power, LEAST_RESIDUAL / np.maximum(sinr.interference, SMALL))
        ends[1:1] = (centre * BORDERS[:, None, None]).clip(program.low, program.high)
    low, high = np.array(ends[:-1]), np.array(ends[1:])
    slope, intercept = sinr._replace(signal=1.0).tangent((low + high) / 2)
    tilt = intercept / np.where(high > 0, high, 1)
    return Planes(low, high, by_share=slope + tilt, by_power=-tilt, constant=intercept)


def check_shares(task: OpenTask) -> None:
    """Refuse a model whose terms follow the beams otherwise than `Steerable.through` assumes."""
    slots, subcarriers, _, length = task.links.shape
    arbitrary = unit(np.full((slots, subcarriers, length), np.exp(1j * np.arange(length) ** 2)))
    reflection = np.full(task.problem.devices, 0.5)
    ideal, true = (fixed_reflection(own, reflection) for own in (task, task.through(arbitrary)))
    assumed = Steerable.of(task, ideal, np.ones((2, slots, subcarriers))).through(
        arbitrary[:, None]
    )

    def coefficients(program: Program) -> list[Array]:
        inputs = program.linear.gain[:, : task.problem.devices]
        return [*program.device_rate.sinr, *program.legacy_rate.sinr, inputs]

    for found, expected, most in zip(*map(coefficients, (true, assumed, ideal))):
        if np.any(abs(found - expected) > SAME * abs(most)):
            raise UnboundedTermError(
                "the search over beams cannot bound this model: a term's coefficient must follow "
                "the one link that it does in the paper. Give the beams, as with beams: matched"
            )
