"""The certificate over all beams: what a unit of time in each sub-slot is worth, at given prices.

The beams and powers that reach it are the next columns. There are S sub-slots and N subcarriers,
and beams have d entries.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.terms import Sinr
from fabcn.solvers.beams.exposure import Tiers
from fabcn.solvers.beams.spectrum import Spectrum
from fabcn.solvers.beams.steerable import Columns, Steerable
from fabcn.solvers.beams.subcarrier import BoxSearch, Subcarriers
from fabcn.solvers.program import RATE, TIME, group_starts
from fabcn.solvers.search.certificate import Tangents

LEFT_OPEN = 0.6  # of a sub-slot's distance to the best one, or of the best one's to the `level`
NEARLY = 0.95  # of the distance to a value that a bound must not pass
PROBLEMS_PER_NODE = 800  # of `spectrum.py`. They take about as long as a whole small node
NEGLIGIBLE = 1 / 8  # of the `room`. What cannot change a value by more is bounded at once


class Pricing:
    """The certificate's `sub_slot_values` lie between `reached` and `bound`.

    Args:
        steerable: The relaxation.
        prices: Of its quantities, (slots, quantities).
        tangents: Only their SNR is used.
        room: The error that a value may have.
        deadline: After this, on the clock of `time.monotonic`, any error will do.
    """

    def __init__(
        self, steerable: Steerable, prices: Array, tangents: Tangents, room: float, deadline: float
    ) -> None:
        ideal, prices = steerable.ideal, prices[steerable.ideal.slot]
        log = ideal.device_rate.log_tangent(tangents.snr[ideal.pool])
        self.constant = prices[:, RATE] * log.intercept + prices[:, TIME]
        self.constant += np.vecdot(prices[:, ideal.layout.linear], ideal.linear.offset)
        self.steerable, self.room, self.tiers = steerable, room, Tiers(steerable.limits)
        snr_price = (prices[:, RATE] * log.slope)[:, None] * ideal.device_rate.sinr.signal
        subcarriers, self.basis = subcarriers_of(steerable, self.tiers, prices, snr_price, room)
        self.search = BoxSearch(subcarriers, error=room / 2 / ideal.high.shape[1])
        self.deadline = deadline

    def in_best_tiers(self, values: Array) -> Array:
        """The places, (S, N), of those values in the search's flat list that have the best sum."""
        by_tier = values.reshape(len(self.tiers.sub_slot), -1)
        return self.tiers.best(by_tier) * by_tier.shape[1] + np.arange(by_tier.shape[1])

    def total(self, values: Array) -> Array:
        """For each sub-slot, (S,), from a value for each tier and subcarrier."""
        return self.constant + values[self.in_best_tiers(values)].sum(axis=-1)

    @property
    def nodes(self) -> float:
        """The work so far, as it counts against `max_nodes`."""
        count, length = self.search.subcarriers.spectrum.below.shape
        return (self.search.solved + count * (length / 4) ** 2) / PROBLEMS_PER_NODE

    @property
    def reached(self) -> Array:
        """By the `columns`, (S,)."""
        return self.total(self.search.best.value)

    @property
    def columns(self) -> Columns:
        """The best so far, one for each sub-slot."""
        best = self.search.best
        chosen = self.in_best_tiers(best.value)
        beams = (self.basis[self.steerable.ideal.slot] @ best.beam[chosen, :, None])[..., 0]
        rank = self.tiers.rank[chosen // chosen.shape[1]]
        return Columns(beams[:, None], best.power[chosen][:, None], rank[:, None])

    def improve(self, columns: Columns) -> None:
        """Take one step of a local search from each of these columns."""
        starts = np.array([columns.power, self.steerable.exposures(columns)])
        power, exposure = starts[:, self.tiers.sub_slot].swapaxes(1, 2)
        self.search.try_near(power.reshape(len(power), -1), exposure.reshape(len(power), -1))

    def bound(
        self, level: float = math.inf, enough: float = -math.inf, error: float = 0.0
    ) -> Array:
        """For each sub-slot, (S,). A bound as low as `enough` will do, and so will this error.

        Less accuracy will also do for a sub-slot far below the best, and for all if the best is far
        above `level`.
        """

        def errors(reached: Array) -> Array:
            by_distance = LEFT_OPEN * (reached.max() - np.minimum(reached, level))
            return np.maximum(np.maximum(by_distance, NEARLY * (enough - reached)), error)

        return self.bound_within(errors)

    def are_at_most(self, most: float) -> Array:
        """Whether each sub-slot, (S,), is provably worth no more than this."""
        bound = self.bound_within(
            lambda reached: np.where(reached > most, np.inf, NEARLY * (most - reached))
        )
        return bound <= most

    def bound_within(self, errors: Callable[[Array], Array]) -> Array:
        """`errors` takes what is reached, and says by how much a bound may pass it, both (S,)."""
        count = self.steerable.ideal.high.shape[1]

        def target(bound: Array, value: Array) -> Array:
            reached = self.total(value)
            allowed = np.maximum(errors(reached), self.room)
            is_open = self.total(bound) - reached > allowed
            each = np.where(is_open & (time.monotonic() < self.deadline), allowed / count, np.inf)
            return value + each[self.tiers.sub_slot].repeat(count)

        return self.total(self.search.bound(target))


def subcarriers_of(
    steerable: Steerable, tiers: Tiers, prices: Array, snr_price: Array, room: float
) -> tuple[Subcarriers, Array]:
    """The Lagrangian of each tier and subcarrier, in one flat list; and the spectra's bases.

    `prices` is (S, quantities), `snr_price` is (S, N), and the bases are as in `spectra`.
    """
    ideal, devices = steerable.ideal, steerable.devices
    (sub_slots, count), first = ideal.high.shape, group_starts(ideal.slot)
    of_inputs, of_forms = prices[:, ideal.layout.inputs], prices[:, ideal.layout.forms]
    power_price = np.einsum("sf,sfk->sk", of_forms, steerable.by_power)
    share_price = np.einsum("sf,sfik->ski", of_forms, steerable.by_share)  # (S, N, links)
    share_price[..., :devices] += (of_inputs[..., None] * ideal.linear.gain[:, :devices]).mT

    # Leaving out an interference that hardly matters can only raise the bound.
    weight = prices[:, ideal.layout.legacy_rates] @ ideal.legacy_rate.serves
    signal, interference = ideal.legacy_rate.sinr
    is_heard = weight * interference * ideal.high > NEGLIGIBLE * room / count
    interference = interference * is_heard

    # A slot's sub-slots differ in the price of the own link alone, and K_0 has the least there is.
    own_link = np.arange(sub_slots), slice(None), steerable.own
    own_price = share_price[own_link]
    least_price = np.minimum.reduceat(own_price - weight * interference, first)
    share_price[own_link] = 0
    share_price = np.maximum.reduceat(share_price, first)

    # No share is above 1. So the price of a link that hardly matters may go to the power instead.
    at_most = abs(share_price).sum(axis=1).max(axis=0)  # of each link, as no power is above 1
    matters = at_most > NEGLIGIBLE * room / len(at_most)
    power_price += np.maximum(share_price[..., ~matters], 0).sum(axis=-1)[ideal.slot]
    links = steerable.links[first]
    spectrum, basis = spectra(
        links[:, :, devices],
        np.concatenate([steerable.own_links[first, :, None], links[:, :, matters]], axis=2),
        np.concatenate([least_price[..., None], share_price[..., matters]], axis=2),
    )

    def flat(values: Array) -> Array:
        """From (S, N), or a shape that broadcasts to it, to (tiers x N,)."""
        return np.broadcast_to(values, (sub_slots, count))[tiers.sub_slot].ravel()

    least, most = tiers.limits.reshape(2, -1)
    most = np.maximum(np.minimum(most, flat(ideal.high)), least)
    legacy = Sinr(flat(signal), flat(interference))
    subcarriers = Subcarriers(
        spectrum,
        entry=flat(ideal.slot[:, None] * count + np.arange(count)),
        own_price=flat(own_price - least_price[ideal.slot]),
        power_price=flat(power_price),
        snr_price=flat(snr_price),
        residual=flat(ideal.device_rate.sinr.interference),
        weight=flat(weight),
        signal=legacy.signal,
        interference=legacy.interference,
        low=tiers.least_power.ravel().clip(flat(ideal.low), flat(ideal.high)),
        high=flat(ideal.high),
        least_nu=legacy.noise_share(most),
        most_nu=legacy.noise_share(least),
    )
    return subcarriers, basis


def spectra(legacy: Array, links: Array, prices: Array) -> tuple[Spectrum, Array]:
    """Those of K_0 in one flat list, and their eigenvectors as beams, (slots, N, d, at most d).

    Args:
        legacy: The legacy link, (slots, N, d).
        links: The own link and the others that have a price, (slots, N, links, d).
        prices: Of each of those links' share times the power, (slots, N, links).
    """
    slots, count, number, length = links.shape
    legacy, span = legacy[:, :, None], None
    if number + 2 < length:  # their span is enough, with one direction that reaches nobody
        every = np.concatenate([legacy, links, 0 * legacy], axis=2)
        span = np.linalg.qr(every.conj().mT).Q
        legacy, links = legacy @ span, links @ span

    # A price on a link's share times the power is a quadratic form in v = sqrt(p) w.
    matrix = (links.conj().mT * prices[:, :, None]) @ links
    parts = matrix, legacy[:, :, 0], links[:, :, 0]
    spectrum, basis = Spectrum.of(*(part.reshape(slots * count, *part.shape[2:]) for part in parts))
    basis = basis.reshape(matrix.shape)
    return spectrum, basis if span is None else span @ basis
