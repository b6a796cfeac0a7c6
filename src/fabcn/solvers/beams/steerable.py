"""A relaxation before its beams are set, and the programs that given beams make of it.

A beam w gives each link the share |link . w|^2 of the gain that a matched beam would. Every
coefficient of a program is linear in those shares. There are S sub-slots, N subcarriers, F forms,
and K columns for each sub-slot. Beams and links have d entries.
"""

from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.gains import squared
from fabcn.model.terms import Linear, Sinr, interference_line
from fabcn.solvers.beams.exposure import ExposureLimits
from fabcn.solvers.beams.links import OpenTask, unit
from fabcn.solvers.formulation import rows_of
from fabcn.solvers.program import Program
from fabcn.solvers.relaxation import UnboundedTermError, fixed_reflection

SAME = 1e-9  # of a matched beam's coefficient: the rounding that `check_shares` allows


class Columns(NamedTuple):
    """K ways to run each sub-slot. The master program keeps their beams, and moves their powers."""

    beams: Array  # (S, K, N, d)
    power: Array  # (S, K, N)
    rank: Array  # (S, K, N): that whose limits hold for each subcarrier

    def select(self, *index: Array) -> "Columns":
        return Columns(*(field[index] for field in self))

    def are_first(self) -> Array:
        """False, (S, K), for a column whose beams an earlier one of its sub-slot has too."""
        fingerprint = self.beams.sum(axis=(2, 3))
        return ~np.tril(fingerprint[:, :, None] == fingerprint[:, None], -1).any(axis=2)

    def beside(self, other: "Columns") -> "Columns":
        return Columns(*(np.concatenate(pair, axis=1) for pair in zip(self, other)))


class Steerable(NamedTuple):
    """A program with every share at 1, and how its coefficients depend on the shares.

    Attributes:
        ideal: That program.
        links: The M forward links, the legacy link and the user's own, (S, N, links, d).
        own: The link of each sub-slot's device, (S,).
        devices: M, which is also the place of the legacy link.
        by_power: The part of the forms' gains that no beam moves, (S, F, N).
        by_share: What each link's share adds to those gains, (S, F, links, N).
        limits: On the exposures of each sub-slot.
    """

    ideal: Program
    links: Array
    own: Array
    devices: int
    by_power: Array
    by_share: Array
    limits: ExposureLimits

    @classmethod
    def of(cls, task: OpenTask, ideal: Program, limits: ExposureLimits) -> "Steerable":
        """`limits` are those of the slots of the frame."""
        slot, devices, forms = ideal.slot, task.problem.devices, rows_of(task).forms
        own, by_power = task.schedule.device_of[slot], forms.power[slot]
        by_share = np.zeros((*by_power.shape[:2], task.links.shape[2], by_power.shape[2]))
        sent_back = task.physics.reflected_gain.map(lambda gain: gain[slot])
        sent_back_here = sent_back.at(ideal.reflection[:, None])[:, None]
        by_share[np.arange(len(slot)), :, own] = forms.reflected_power[slot] * sent_back_here
        received = zip(task.posed.links, forms.received_power)
        for place, (link, factor) in enumerate(received, devices + 1):
            by_share[:, :, place] = factor[slot] * squared(link).sum(axis=-1)[slot, None]
        return cls(ideal, task.links[slot], own, devices, by_power, by_share, limits.select(slot))

    @property
    def own_links(self) -> Array:
        """(S, N, d)."""
        return self.links[np.arange(len(self.own)), :, self.own]

    def exposures(self, columns: Columns) -> Array:
        """The power times the own link's share, (S, K, N)."""
        return columns.power * squared((self.own_links[:, None] * columns.beams).sum(axis=-1))

    def through(self, beams: Array, used: Array | None = None) -> Program:
        """The program with a copy of each sub-slot for each of its K beams, (S, K, N, d).

        `used`, (S, K), may leave out some beams, but not all of a sub-slot's.
        """
        ideal, devices = self.ideal, self.devices
        copy, column = (np.ones(beams.shape[:2]) if used is None else used).nonzero()
        shares = squared((self.links @ beams.transpose(0, 2, 3, 1))[copy, :, :, column]).mT
        of_device, of_legacy = shares[np.arange(len(copy)), self.own[copy]], shares[:, devices]
        inputs = ideal.linear.gain[copy, :devices] * shares[:, :devices]
        forms = self.by_power[copy] + np.einsum("sfik,sik->sfk", self.by_share[copy], shares)
        gain = np.concatenate([inputs, forms], axis=1)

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

    def master(self, columns: Columns, used: Array) -> Program:
        """`through` these columns. Beyond its limits, an interference counts as in the certificate.

        So where a branch has set any limits, a legacy rate gives way to its lower bound (22),
        around a point within them.
        """
        program = self.through(columns.beams, used)
        if self.limits.are_none:
            return program
        exposures = self.exposures(columns)
        (least, most), least_power = self.limits.of_columns(columns.rank)
        is_limited = ((least > 0) | (most < 1))[used]
        sinr = self.ideal.legacy_rate.sinr
        nu = sinr.noise_share(exposures.clip(least, most).swapaxes(0, 1)).swapaxes(0, 1)[used]
        line = interference_line(nu)
        tangent = line._replace(slope=line.slope * program.legacy_rate.sinr.interference)  # in p
        logarithms, lines = program.legacy_rate.lower_bound(tangent, where=is_limited)
        low = least_power[used].clip(program.low, program.high)
        return program._replace(legacy_rate=logarithms, legacy_lines=lines, low=low)


def check_shares(task: OpenTask) -> None:
    """Refuse a model whose terms follow the beams otherwise than `Steerable.through` assumes."""
    slots, subcarriers, _, length = task.links.shape
    arbitrary = unit(np.full((slots, subcarriers, length), np.exp(1j * np.arange(length) ** 2)))
    reflection = np.full(task.problem.devices, 0.5)
    ideal, true = (fixed_reflection(own, reflection) for own in (task, task.through(arbitrary)))
    assumed = Steerable.of(task, ideal, ExposureLimits.none(task)).through(arbitrary[:, None])

    def coefficients(program: Program) -> list[Array]:
        inputs = program.linear.gain[:, : task.problem.devices]
        return [*program.device_rate.sinr, *program.legacy_rate.sinr, inputs]

    for found, expected, most in zip(*map(coefficients, (true, assumed, ideal))):
        if np.any(abs(found - expected) > SAME * abs(most)):
            raise UnboundedTermError(
                "the search over beams cannot bound this model: a term's coefficient must follow "
                "the one link that it does in the paper. Give the beams, as with beams: matched"
            )
