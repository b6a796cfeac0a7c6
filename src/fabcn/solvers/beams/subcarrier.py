"""The most that one subcarrier is worth, over all beams and powers. docs/beams.md has the proof.

For v = sqrt(p) w and the exposure X = |f . v|^2, that is the maximum of

    v* K_0 v + own_price X + power_price p + snr_price X / (1 + residual p)
             + weight ln(1 + signal |h . v|^2 / (1 + interference X)).

Two things keep `spectrum.py` from solving it at once, and a small branch and bound removes both:

- On an interval of p, two planes in X and p take the place of the SNR (`planes_above`).
- With C = interference X, -ln(1 + C) is the highest `interference_line`, over all nu. For a given
  nu, call the maximum of all but its intercept phi(nu). It is convex, so it lies below its chords.

Where the intervals of p and of nu lie decides only how tight the bound is. Every function works on
n subcarriers at once, and v has d entries.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import SMALL, Array
from fabcn.model.gains import squared
from fabcn.model.terms import Sinr, interference_line
from fabcn.solvers.beams.spectrum import Problems, Spectrum, maximum
from fabcn.solvers.search.certificate import ROUNDING

MOST_CUTS = 24  # that lead to one box
OFF_THE_ENDS = 0.15  # of the logarithmic width of an interval of nu: no cut is nearer to an end
NARROW = 2  # the ratio of an interval's powers, up to which two planes are tighter than one
NEARLY_ALL = 0.99  # of the most share. From that guess on, one plane is as good as two
WIDE = 30  # a ratio of the ends of nu, which leaves open whether the device is served or nulled


class Subcarriers(NamedTuple):
    """The numbers of the formula above. Each array is (n,)."""

    spectrum: Spectrum  # several subcarriers may share one entry
    entry: Array  # the place in `spectrum`
    own_price: Array  # at least weight x interference x most_nu
    power_price: Array
    snr_price: Array
    residual: Array
    weight: Array  # the price of the legacy rate
    signal: Array
    interference: Array
    low: Array  # the limits of the power
    high: Array
    least_nu: Array  # a branch may have limited C, and with it the best nu = 1 / (1 + C)
    most_nu: Array

    def select(self, chosen: Array) -> "Subcarriers":
        return Subcarriers(self.spectrum, *(field[chosen] for field in self[1:]))

    def best_nu(self, exposure: Array) -> Array:
        nu = Sinr(self.signal, self.interference).noise_share(exposure)
        return nu.clip(self.least_nu, self.most_nu)


class Points(NamedTuple):
    """A way to use each subcarrier."""

    value: Array  # (n,): what it is truly worth
    beam: Array  # (n, d), in the basis of the spectrum
    power: Array  # (n,)
    share: Array  # (n,): X / p

    def keep_better(self, subcarrier: Array, found: "Points") -> None:
        """Take over the points that were found on these subcarriers, where they are better."""
        np.maximum.at(self.value, subcarrier, found.value)
        wins = found.value >= self.value[subcarrier]
        for own, new in zip(self[1:], found[1:]):
            own[subcarrier[wins]] = new[wins]


class Intervals(NamedTuple):
    """Intervals of power, each on one subcarrier. Each array is (intervals,)."""

    subcarrier: Array
    low: Array
    high: Array
    share: Array  # a guess at the best X / p
    most_share: Array  # that any point of the box has


class Planes(NamedTuple):
    """by_exposure X + by_power p + constant. Each array is (planes,)."""

    interval: Array
    by_exposure: Array
    by_power: Array
    constant: Array


class End(NamedTuple):
    """One end of each interval of nu."""

    nu: Array
    phi: Array  # a bound on it
    share: Array  # of the point that about reaches that bound
    by_planes: Array  # how much of the bound that point owes to the planes


class Peaks(NamedTuple):
    """The highest point of each box's bound. Each array is (boxes,)."""

    bound: Array
    nu: Array
    share: Array  # at the higher end of nu
    by_chord: Array  # how much of the bound a cut of nu could remove,
    by_planes: Array  # and how much a cut of the powers could

    def select(self, chosen: Array) -> "Peaks":
        return Peaks(*(field[chosen] for field in self))


class Boxes(NamedTuple):
    """Intervals of power, each with an interval of nu."""

    powers: Intervals
    left: End
    right: End

    def select(self, chosen: Array) -> "Boxes":
        powers, left, right = ([field[chosen] for field in part] for part in self)
        return Boxes(Intervals(*powers), End(*left), End(*right))

    def beside(self, other: "Boxes") -> "Boxes":
        powers, left, right = (map(np.append, own, more) for own, more in zip(self, other))
        return Boxes(Intervals(*powers), End(*left), End(*right))

    def peaks(self, weight: Array) -> Peaks:
        """Those of  the chord of phi + weight x the line's intercept.  `weight` is (boxes,)."""
        _, left, right = self
        fall = np.maximum(left.phi - right.phi, 0) / np.maximum(right.nu - left.nu, SMALL)
        nu = (weight / (weight + fall + SMALL)).clip(left.nu, right.nu)
        bound = right.phi + fall * (right.nu - nu) + weight * interference_line(nu).intercept
        at_left = left.phi + weight * interference_line(left.nu).intercept
        at_right = right.phi + weight * interference_line(right.nu).intercept
        higher = End(*np.where(at_left > at_right, left, right))
        by_chord = bound - np.maximum(at_left, at_right)
        return Peaks(bound, nu, higher.share, by_chord, higher.by_planes)


class BoxSearch:
    """The branch and bound of all subcarriers at once. `best` has the best points so far."""

    def __init__(self, subcarriers: Subcarriers, error: float) -> None:
        """`error` is what a bound on phi may have."""
        count, length = len(subcarriers.entry), subcarriers.spectrum.below.shape[1]
        beam = np.zeros((count, length), complex)
        self.subcarriers, self.error, self.each = subcarriers, error, np.arange(count)
        self.solved = 0  # problems of `spectrum.py`
        self.best = Points(np.full(count, -np.inf), beam, np.zeros(count), np.ones(count))

    def try_near(self, power: Array, exposure: Array) -> None:
        """Find the best beams at these powers, with the interference priced as at these exposures.

        Both are (starts, n).
        """
        subcarrier, own = np.tile(self.each, len(power)), self.subcarriers
        power = power.clip(own.low, own.high).ravel()
        points = Intervals(subcarrier, power, power, *np.ones((2, len(power))))
        self.end_at(points, own.best_nu(exposure).ravel())

    def bound(self, target: Callable[[Array, Array], Array]) -> Array:
        """A bound for each subcarrier, (n,).

        `target` takes the bounds and the best values so far. It returns the level, (n,), above
        which a box is cut further.
        """
        own = self.subcarriers
        whole = Intervals(
            self.each, own.low, own.high, self.best.share.copy(), np.ones(len(self.each))
        )
        boxes = self.boxes(whole, own.least_nu, own.most_nu)
        settled = np.full(len(self.each), -np.inf)  # bounds the boxes that are cut no further
        for cuts in range(MOST_CUTS + 1):
            subcarrier, bound = boxes.powers.subcarrier, settled.copy()
            peaks = boxes.peaks(own.weight[subcarrier])
            np.maximum.at(bound, subcarrier, peaks.bound)
            excess = peaks.bound - target(bound, self.best.value)[subcarrier]
            is_loose = (excess > 0) & (peaks.by_chord + peaks.by_planes > excess / 2)
            if cuts == MOST_CUTS or not is_loose.any():
                break
            # The others may be cut later, since better points leave less room for errors.
            is_tight = ~is_loose & (peaks.bound <= self.best.value[subcarrier] + self.error)
            np.maximum.at(settled, subcarrier[is_tight], peaks.bound[is_tight])
            halves = self.cut(boxes.select(is_loose), peaks.select(is_loose))
            boxes = halves.beside(boxes.select(~is_loose & ~is_tight))
        return bound

    def cut(self, boxes: Boxes, peaks: Peaks) -> Boxes:
        """Divide each box in two. A wide interval of nu goes first, unless it hardly matters."""
        ratio = boxes.right.nu / boxes.left.nu
        at_stake = self.subcarriers.weight[boxes.powers.subcarrier] * np.log(ratio)
        is_undecided = (ratio > WIDE) & (at_stake > peaks.by_planes / 10)
        by_power = (peaks.by_planes > peaks.by_chord) & ~is_undecided
        halves = []
        if by_power.any():
            halves.append(self.cut_power(boxes.select(by_power), peaks.share[by_power]))
        if not by_power.all():
            halves.append(self.cut_nu(boxes.select(~by_power), peaks.nu[~by_power]))
        return reduce(Boxes.beside, halves)

    def cut_nu(self, boxes: Boxes, peak: Array) -> Boxes:
        powers, left, right = boxes
        margin = (right.nu / left.nu) ** OFF_THE_ENDS
        middle = self.end_at(powers, peak.clip(left.nu * margin, right.nu / margin))
        return Boxes(powers, left, middle).beside(Boxes(powers, middle, right))

    def cut_power(self, boxes: Boxes, share: Array) -> Boxes:
        subcarrier, low, high, *_ = boxes.powers
        border = middle_power(self.subcarriers.residual[subcarrier], low, high)
        low, high = np.append(low, border), np.append(border, high)
        twice = np.tile(np.arange(len(border)), 2)
        own = self.subcarriers.select(subcarrier[twice])

        # Less power cannot interfere as much, so a half may need fewer values of nu, or none.
        left, right = np.maximum(boxes.left.nu[twice], own.best_nu(high)), boxes.right.nu[twice]
        # And the ends of nu limit the exposure, and with it the share.
        least_share = (1 / right - 1) / (own.interference * high + SMALL)
        most_share = (1 / left - 1 + ROUNDING / left) / (own.interference * low + SMALL)
        most_share = np.minimum(most_share, 1)
        guess = np.maximum(share[twice], least_share)
        halves, kept = Intervals(subcarrier[twice], low, high, guess, most_share), left <= right
        return self.boxes(Intervals(*(field[kept] for field in halves)), left[kept], right[kept])

    def boxes(self, powers: Intervals, left: Array, right: Array) -> Boxes:
        """Those with these ends of nu. Where both are the same, one bound serves."""
        count, differ = len(left), np.flatnonzero(left < right)
        both = Intervals(*(np.append(field, field[differ]) for field in powers))
        ends = self.end_at(both, np.append(right, left[differ]))
        of_right, of_left = np.arange(count), np.arange(count)
        of_left[differ] = count + np.arange(len(differ))
        return Boxes(powers, *(End(*(field[at] for field in ends)) for at in (of_left, of_right)))

    def end_at(self, powers: Intervals, nu: Array) -> End:
        """Bound phi at this nu on each interval, and keep the points that come with it."""
        planes = planes_above(self.subcarriers.residual[powers.subcarrier], powers)
        subcarrier, low, high, *_ = (field[planes.interval] for field in powers)
        own = self.subcarriers.select(subcarrier)
        spectrum, charge = own.spectrum.select(own.entry), own.weight * own.interference
        own_price = (
            own.own_price - charge * nu[planes.interval] + own.snr_price * planes.by_exposure
        )
        power_price = own.power_price + own.snr_price * planes.by_power
        prices = np.maximum(own_price, 0), power_price, own.weight
        phi, beam, power = maximum(
            Problems(spectrum, *prices, own.signal, own.interference, low, high), self.error
        )
        self.solved += len(phi)
        phi += own.snr_price * planes.constant

        points = points_at(own, spectrum, beam, power)
        self.best.keep_better(subcarrier, points)
        exposure = points.share * power
        on_plane = planes.by_exposure * exposure + planes.by_power * power + planes.constant
        by_planes = own.snr_price * (on_plane - Sinr(points.share, own.residual).value(power))

        # Each interval's first plane counts, unless it has a second one that gives more.
        highest, second = np.arange(len(nu)), np.arange(len(nu), len(phi))
        wins = second[phi[second] > phi[planes.interval[second]]]
        highest[planes.interval[wins]] = wins
        return End(nu, phi[highest], points.share[highest], by_planes[highest])


def middle_power(residual: Array, low: Array, high: Array) -> Array:
    """Where 1 + residual p is the geometric mean of its values at the two ends."""
    return low + (high - low) / (1 + np.sqrt((1 + residual * high) / (1 + residual * low)))


def planes_above(residual: Array, powers: Intervals) -> Planes:
    """One or two planes for each interval, of which the higher is above X / (1 + residual p).

    With the share s = X / p and a tangent to p / (1 + residual p), that is at most
    slope X + intercept s. And for any guess s_0,

        s <= X / high + s_0 (1 - p / high)   if s <= s_0,
        s <= X / low + s_0 (1 - p / low)     if s >= s_0.

    The most share that the box allows needs no second plane. All first planes come first.
    """
    _, low, high, share, most_share = powers
    has_two = (
        (share < NEARLY_ALL * most_share) & (low < high) & (high < NARROW * low) & (residual > 0)
    )
    interval = np.append(np.arange(len(low)), np.flatnonzero(has_two))
    guess, end = np.where(has_two, share, most_share)[interval], np.append(high, low[has_two])
    tangent = Sinr(1.0, residual).tangent(middle_power(residual, low, high))
    slope, at_zero = tangent.slope[interval], tangent.intercept[interval]
    tilt = at_zero / np.where(end > 0, end, 1)
    return Planes(interval, slope + tilt, by_power=-guess * tilt, constant=guess * at_zero)


def points_at(own: Subcarriers, spectrum: Spectrum, beam: Array, power: Array) -> Points:
    """These beams, (n, d), at these powers, (n,). `spectrum` has an entry for each."""
    share, legacy_share = (
        squared(np.vecdot(a.conj(), beam)) for a in (spectrum.own, spectrum.legacy)
    )
    per_power = spectrum.top - np.vecdot(spectrum.below, squared(beam))
    per_power += own.own_price * share + own.power_price
    S, C = own.signal * legacy_share * power, own.interference * share * power
    nu = own.best_nu(share * power)
    legacy = np.log1p(S + C) + interference_line(nu).at(C)
    snr = Sinr(share, own.residual).value(power)
    return Points(per_power * power + own.snr_price * snr + own.weight * legacy, beam, power, share)
