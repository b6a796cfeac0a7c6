"""The most that one subcarrier is worth, over all beams and powers. docs/beams.md has the proof.

For v = sqrt(p) w, with low <= |v|^2 <= high, that is the maximum of

    v* A v + weight ln(1 + S / (1 + C)),   where S = |signal . v|^2 and C = |interference . v|^2.

Since -ln(1 + C) is the maximum over nu of 1 + ln nu - nu (1 + C), it is also that over nu of

    phi(nu) + weight (1 + ln nu - nu),   phi(nu) = max v* A v - weight nu C + weight ln(1 + S + C).

phi is convex, so it lies below its chords, and `dual` bounds it at their ends. Where those ends
lie, and which mu `dual` is given, decides only how tight the bound is. Where a branch has limited
C, only the values of nu = 1 / (1 + C) within those limits are needed.

Every function works on n subcarriers at once, and v has d entries.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import SMALL, Array
from fabcn.model.gains import squared
from fabcn.solvers.search.certificate import ROUNDING

MOST_CUTS = 12  # of an interval of nu
OFF_THE_ENDS = 0.15  # of an interval's logarithmic width: no cut is nearer to an end
GRID = np.linspace(-1, 1, 17)  # each pass of the search for mu narrows it down to two steps
PASSES = 4
FIRST_REACH = 8.0  # of that grid, in the logarithm of the shift
IN_MIXTURE = 1e-3  # of a sub-slot's time


def intercept(nu: Array) -> Array:
    """The tangent to -ln(1 + C) with the slope -nu is  intercept - nu C."""
    return 1 + np.log(nu) - nu


class Subcarriers(NamedTuple):
    matrix: Array  # A, (n, d, d)
    weight: Array  # (n,): the price of the legacy rate
    signal: Array  # (n, d)
    interference: Array  # (n, d)
    low: Array  # (n,): the limits of the power
    high: Array
    least_nu: Array  # (n,)
    most_nu: Array

    def select(self, chosen: Array) -> "Subcarriers":
        return Subcarriers(*(field[chosen] for field in self))


class Best(NamedTuple):
    """For each subcarrier, the maximum lies between `value` and `bound`."""

    bound: Array  # (n,)
    value: Array  # (n,): of this beam at this power
    beam: Array  # (n, d)
    power: Array  # (n,)


class Chords(NamedTuple):
    """Intervals of nu, with bounds on phi at their ends. Each array is (intervals,)."""

    subcarrier: Array
    left: Array
    right: Array
    at_left: Array
    at_right: Array

    def select(self, chosen: Array) -> "Chords":
        return Chords(*(field[chosen] for field in self))

    def maximum(self, weight: Array) -> tuple[Array, Array]:
        """That of  chord + weight (1 + ln nu - nu)  on each interval, and the nu where it is."""
        _, left, right, at_left, at_right = self
        fall = np.maximum(at_left - at_right, 0) / np.maximum(right - left, SMALL)
        nu = (weight / (weight + fall)).clip(left, right)
        return at_right + fall * (right - nu) + weight * intercept(nu), nu

    def cut(self, middle: Array, at_middle: Array) -> "Chords":
        lower = self._replace(right=middle, at_right=at_middle)
        upper = self._replace(left=middle, at_left=at_middle)
        return Chords(*map(np.append, lower, upper))


class Spectrum(NamedTuple):
    """K = A - weight nu interference* interference, in the basis of its eigenvectors."""

    top: Array  # (n,): the largest eigenvalue
    below: Array  # (n, d): how far each lies below that one
    signal: Array  # (n, d): in that basis
    interference: Array  # (n, d)
    products: Array  # (n, d, 4): the squares of those two, and both parts of signal interference*
    weight: Array  # (n,)
    low: Array
    high: Array

    def select(self, chosen: Array) -> "Spectrum":
        return Spectrum(*(field[chosen] for field in self))


def best_of(problems: Subcarriers, too_loose: Callable[[Best], Array]) -> Best:
    """Cut intervals of nu, as long as their bound is above the level, (n,), of `too_loose`."""
    # Start with both ends of each range of nu, or with one if nu makes no difference.
    count = len(problems.weight)
    ranged = np.flatnonzero((problems.least_nu < problems.most_nu) & (problems.weight > 0))
    left, right = problems.least_nu[ranged], problems.most_nu[ranged]
    both = problems.select(np.append(np.arange(count), ranged))
    ends = at_nu(both, np.append(problems.most_nu, left))
    best = Best(*(field[:count].copy() for field in ends))
    keep_better(best, ranged, Best(*(field[count:] for field in ends)))
    settled = best.bound + problems.weight * intercept(problems.most_nu)
    chords = Chords(ranged, left, right, at_left=ends.bound[count:], at_right=ends.bound[ranged])

    for cuts in range(MOST_CUTS + 1):
        bound, peak = chords.maximum(problems.weight[chords.subcarrier])
        best = best._replace(bound=settled.copy())
        np.maximum.at(best.bound, chords.subcarrier, bound)
        is_loose = bound > too_loose(best)[chords.subcarrier]
        if cuts == MOST_CUTS or not is_loose.any():
            break
        np.maximum.at(settled, chords.subcarrier[~is_loose], bound[~is_loose])
        chords = chords.select(is_loose)
        margin = (chords.right / chords.left) ** OFF_THE_ENDS
        middle = peak[is_loose].clip(chords.left * margin, chords.right / margin)
        found = at_nu(problems.select(chords.subcarrier), middle)
        keep_better(best, chords.subcarrier, found)
        chords = chords.cut(middle, found.bound)
    return best


def keep_better(best: Best, subcarrier: Array, found: Best) -> None:
    """Put the points that were found on these subcarriers in `best`, where they are better."""
    np.maximum.at(best.value, subcarrier, found.value)
    wins = found.value >= best.value[subcarrier]
    best.beam[subcarrier[wins]], best.power[subcarrier[wins]] = found.beam[wins], found.power[wins]


def at_nu(problems: Subcarriers, nu: Array) -> Best:
    """A bound on phi at each nu, (n,); and a point that about reaches it, with its true value."""
    matrix, weight, signal, interference, low, high, least_nu, most_nu = problems
    charged = (weight * nu)[:, None] * interference
    eigenvalues, basis = np.linalg.eigh(matrix - interference.conj()[:, :, None] * charged[:, None])
    signal, interference = (np.stack([signal, interference], 1) @ basis).transpose(1, 0, 2)
    cross, top = signal * interference.conj(), eigenvalues[:, -1]
    products = np.stack([squared(signal), squared(interference), cross.real, cross.imag], -1)
    below = top[:, None] - eigenvalues
    spectrum = Spectrum(top, below, signal, interference, products, weight, low, high)
    rounding = ROUNDING * abs(eigenvalues).max(axis=-1)  # of the eigenvalues

    # Most subcarriers are between the limits of their power, where mu is 0.
    least_shift = rounding + SMALL
    shift = np.maximum(-top, least_shift)
    v = maximiser(spectrum, shift)
    power = squared(v).sum(axis=-1)
    if (limited := np.flatnonzero((top > -least_shift) | (power > high) | (power < low))).size:
        part = spectrum.select(limited)
        wanted = np.where((top < 0) & (power < low), low, high)[limited]
        shift[limited] = best_shift(part, wanted, least_shift[limited])
        v[limited] = with_power(maximiser(part, shift[limited]), wanted)
        power[limited] = wanted
    bound = dual(spectrum, shift[:, None])[:, 0] + rounding * high

    # The point's true value. Where nothing is sent, keep the beam that would pay first.
    v[~v.any(axis=1), -1] = 1
    beam = v / np.sqrt(squared(v).sum(axis=-1))[:, None]
    S = power * squared((signal * beam).sum(axis=-1))
    C = power * squared((interference * beam).sum(axis=-1))
    best_nu = (1 / (1 + C)).clip(least_nu, most_nu)
    legacy = np.log1p(S + C) + intercept(best_nu) + (nu - best_nu) * C
    value = power * np.vecdot(eigenvalues, squared(beam)) + weight * legacy
    return Best(bound, value, (basis @ beam[..., None])[..., 0], power)


def dual(spectrum: Spectrum, shift: Array) -> Array:
    """A bound on phi for each mu = top + shift. Both are (n, tries). Any positive shift will do.

    v* K v is mu |v|^2 - c, with c = v* (mu - K) v >= 0. And S + C is at most c times the larger
    eigenvalue of the 2 x 2 `gram` matrix. The best c then follows as in water-filling.
    """
    mu, weight = spectrum.top[:, None] + shift, spectrum.weight[:, None]
    level = np.maximum(weight * larger_eigenvalue(gram(spectrum, shift)), 1)  # 1 + S + C
    of_power = mu * np.where(mu > 0, spectrum.high[:, None], spectrum.low[:, None])
    return of_power + weight * (np.log(level) - (level - 1) / level)


def gram(spectrum: Spectrum, shift: Array) -> Array:
    """The matrix that (mu - K)^-1 forms with the two links, for shifts (n, tries).

    Its entries are in the order of `Spectrum.products`, (4, n, tries).
    """
    inverse = 1 / (spectrum.below[:, None] + shift[..., None])
    return (inverse @ spectrum.products).transpose(2, 0, 1)


def larger_eigenvalue(entries: Array) -> Array:
    """Of each 2 x 2 matrix of `gram`."""
    first, second, real, imaginary = entries
    return (first + second + np.sqrt((first - second) ** 2 + 4 * (real**2 + imaginary**2))) / 2


def best_shift(spectrum: Spectrum, power: Array, least: Array) -> Array:
    """A shift, (n,), near the minimum of `dual`, which is convex in mu. It is at least `least`."""
    total_gain = spectrum.products[..., :2].sum(axis=(1, 2))
    highest = spectrum.weight * np.minimum(1 / (power + SMALL), total_gain)
    reach, each = FIRST_REACH, np.arange(len(power))
    shift = highest * np.exp(-reach)
    for _ in range(PASSES):
        tries = np.maximum(shift[:, None] * np.exp(reach * GRID), least[:, None])
        shift = tries[each, dual(spectrum, tries).argmin(axis=1)]
        reach *= GRID[1] - GRID[0]
    return shift


def maximiser(spectrum: Spectrum, shift: Array) -> Array:
    """The v, (n, d), that reaches `dual` at these shifts, (n,), if its power is left free."""
    entries = gram(spectrum, shift[:, None])[..., 0]
    largest, cross = larger_eigenvalue(entries) + SMALL, entries[2] + 1j * entries[3]
    # The eigenvector of that eigenvalue, from whichever row of the matrix loses no digits.
    is_first = entries[0] >= entries[1]
    of_signal = np.where(is_first, largest - entries[1], cross) / largest
    of_interference = np.where(is_first, cross.conj(), largest - entries[0]) / largest
    received = np.maximum(spectrum.weight * largest - 1, 0)  # S + C
    size = np.sqrt(received / (squared(of_signal) + squared(of_interference) + SMALL)) / largest
    v = of_signal[:, None] * spectrum.signal.conj()
    v += of_interference[:, None] * spectrum.interference.conj()
    return v * (size[:, None] / (spectrum.below + shift[:, None]))


def with_power(v: Array, power: Array) -> Array:
    """v, (n, d), with what it lacks of this power, (n,), added along the top eigenvector."""
    lacking = np.maximum(power - squared(v).sum(axis=-1), 0)
    v[:, -1] = np.sqrt(squared(v[:, -1]) + lacking) * np.exp(1j * np.angle(v[:, -1]))
    return v


def gain_by_varying(C: Array, shares: Array) -> tuple[Array, Array]:
    """What -ln(1 + C), which is convex, gains if C varies in time and does not stay at its mean.

    Args:
        C: The K values that it takes on each subcarrier of S sub-slots, (S, K, N).
        shares: Of the time at each, (S, K).

    Returns:
        The gain in nats, and the C half way between the values in use. Both are (S, N).
    """
    shares, nats = shares[..., None], np.log1p(C)
    mean_nats = (shares * nats).sum(axis=1)
    gain = np.log1p((shares * C).sum(axis=1)) - mean_nats
    in_use = np.where(shares > IN_MIXTURE, nats, mean_nats[:, None])
    return gain, np.expm1((in_use.min(axis=1) + in_use.max(axis=1)) / 2)
