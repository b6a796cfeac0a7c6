"""The most that one subcarrier is worth, over all beams and powers.

For v = sqrt(p) w, with low <= |v|^2 <= high, that is the maximum of

    v* A v + legacy ln(1 + S / (1 + C)),   where S = |signal . v|^2 and C = |echo . v|^2.

Since -ln(1 + C) is the maximum over nu of 1 + ln nu - nu (1 + C), it is also that over nu of

    phi(nu) + legacy (1 + ln nu - nu),   phi(nu) = max v* A v - legacy nu C + legacy ln(1 + S + C).

phi is convex, so it lies below its chords, and `dual` bounds it at their ends. Where those ends
lie, and which mu `dual` is given, decides only how tight the bound is. Where a branch has limited
C, only the values of nu = 1 / (1 + C) within those limits are needed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.gains import squared
from fabcn.solvers.search.certificate import ROUNDING

MOST_CUTS = 12  # of an interval of nu
GRID = np.linspace(-1, 1, 17)  # each pass of the search for mu narrows it down to two steps
PASSES = 4
TINY = 1e-100


class Subcarriers(NamedTuple):
    """n such problems, with beams of length d."""

    matrix: Array  # A, (n, d, d)
    legacy: Array  # (n,)
    signal: Array  # (n, d)
    echo: Array  # (n, d)
    low: Array  # (n,)
    high: Array
    left: Array  # (n,): the range of nu
    right: Array

    def select(self, chosen: Array) -> "Subcarriers":
        return Subcarriers(*(field[chosen] for field in self))


class Best(NamedTuple):
    """For each subcarrier, the maximum lies between `value` and `bound`."""

    bound: Array
    value: Array  # of this beam at this power
    beam: Array
    power: Array


class Spectrum(NamedTuple):
    """K = A - legacy nu echo* echo in the basis of its eigenvectors, and what else phi needs."""

    top: Array  # the largest eigenvalue
    below: Array  # (n, d): how far each lies below that one
    products: Array  # (n, d, 4): |signal|^2, |echo|^2, and both parts of signal echo*
    legacy: Array
    low: Array
    high: Array


def best_of(problems: Subcarriers, too_loose: Callable[[Best], Array]) -> Best:
    """Cut intervals of nu, as long as their bound is above the level that `too_loose` returns."""
    count = len(problems.legacy)
    owner = np.flatnonzero((problems.left < problems.right) & (problems.legacy > 0))
    left, right = problems.left[owner], problems.right[owner]
    both = np.append(np.arange(count), owner)
    ends = at_nu(problems.select(both), np.append(problems.right, left))
    best = Best(*(field[:count].copy() for field in ends))
    keep_better(best, owner, Best(*(field[count:] for field in ends)))
    settled = best.bound + problems.legacy * height(problems.right)
    at_left, at_right = ends.bound[count:], ends.bound[owner]

    for cuts in range(MOST_CUTS + 1):
        bound, peak = below_chords(problems.legacy[owner], left, right, at_left, at_right)
        best = best._replace(bound=settled.copy())
        np.maximum.at(best.bound, owner, bound)
        cut = bound > too_loose(best)[owner]
        if cuts == MOST_CUTS or not cut.any():
            break
        np.maximum.at(settled, owner[~cut], bound[~cut])
        owner, left, right, at_left, at_right, peak = (
            field[cut] for field in (owner, left, right, at_left, at_right, peak)
        )
        margin = (right / left) ** 0.15
        middle = peak.clip(left * margin, right / margin)
        found = at_nu(problems.select(owner), middle)
        keep_better(best, owner, found)
        owner, left, right = np.tile(owner, 2), np.append(left, middle), np.append(middle, right)
        at_left, at_right = np.append(at_left, found.bound), np.append(found.bound, at_right)
    return best


def below_chords(
    legacy: Array, left: Array, right: Array, at_left: Array, at_right: Array
) -> tuple[Array, Array]:
    """The maximum of  chord + legacy (1 + ln nu - nu)  on each interval, and where it is."""
    fall = np.maximum(at_left - at_right, 0) / np.maximum(right - left, TINY)
    nu = (legacy / (legacy + fall)).clip(left, right)
    return at_right + fall * (right - nu) + legacy * height(nu), nu


def height(nu: Array) -> Array:
    """The tangent to -ln(1 + C) with the slope -nu is  height - nu C."""
    return 1 + np.log(nu) - nu


def dual(spectrum: Spectrum, shift: Array) -> Array:
    """A bound on phi for each mu = top + shift, (n, tries). Any positive shift will do.

    v* K v is mu |v|^2 - c, with c = v* (mu - K) v >= 0. And S + C is at most `gain` times c, for
    the larger eigenvalue of a 2 x 2 matrix. The best c then follows as in water-filling.
    """
    mu, legacy = spectrum.top[:, None] + shift, spectrum.legacy[:, None]
    filled = np.maximum(legacy * gain(gram(spectrum, shift)), 1)
    of_power = mu * np.where(mu > 0, spectrum.high[:, None], spectrum.low[:, None])
    return of_power + legacy * (np.log(filled) - (filled - 1) / filled)


def gram(spectrum: Spectrum, shift: Array) -> Array:
    """The entries of that matrix, (4, n, tries)."""
    inverse = 1 / (spectrum.below[:, None] + shift[..., None])
    return (inverse @ spectrum.products).transpose(2, 0, 1)


def gain(entries: Array) -> Array:
    signal, echo, real, imaginary = entries
    return (signal + echo + np.sqrt((signal - echo) ** 2 + 4 * (real**2 + imaginary**2))) / 2


def at_nu(problems: Subcarriers, nu: Array) -> Best:
    """A bound on phi(nu), and the point that about reaches it, with its true value."""
    matrix, legacy, signal, echo, low, high, left, right = problems
    charged = (legacy * nu)[:, None] * echo
    eigenvalues, basis = np.linalg.eigh(matrix - echo.conj()[:, :, None] * charged[:, None])
    signal, echo = (np.stack([signal, echo], 1) @ basis).transpose(1, 0, 2)
    cross, top = signal * echo.conj(), eigenvalues[:, -1]
    products = np.stack([squared(signal), squared(echo), cross.real, cross.imag], -1)
    rounding = ROUNDING * abs(eigenvalues).max(axis=-1)  # of the eigenvalues
    spectrum = Spectrum(top, top[:, None] - eigenvalues, products, legacy, low, high)

    # Most subcarriers are below their peak, where mu is 0.
    least = rounding + TINY
    shift = np.maximum(-top, least)
    v = response(spectrum, signal, echo, shift)
    power = squared(v).sum(axis=-1)
    if (limited := np.flatnonzero((top > -least) | (power > high) | (power < low))).size:
        part = Spectrum(*(field[limited] for field in spectrum))
        is_low = (top < 0) & (power < low)
        wanted = np.where(is_low, low, high)[limited]
        shift[limited] = found = best_shift(part, wanted, least[limited])
        v[limited] = filled(response(part, signal[limited], echo[limited], found), wanted)
        power[limited] = wanted
    bound = dual(spectrum, shift[:, None])[:, 0] + rounding * high

    # Where nothing is sent, keep the beam that would pay first.
    is_silent = ~v.any(axis=1)
    v[is_silent, -1] = 1
    v /= np.sqrt(squared(v).sum(axis=-1))[:, None]
    heard, echoed = (
        power * squared((signal * v).sum(axis=-1)),
        power * squared((echo * v).sum(axis=-1)),
    )
    value = power * np.vecdot(eigenvalues, squared(v))
    best_nu = (1 / (1 + echoed)).clip(left, right)
    value += legacy * (np.log1p(heard + echoed) + height(best_nu) + (nu - best_nu) * echoed)
    return Best(bound, value, (basis @ v[..., None])[..., 0], power)


def best_shift(spectrum: Spectrum, power: Array, least: Array) -> Array:
    """Near the minimum of `dual`, which is convex in mu."""
    loudest = spectrum.products[..., :2].sum(axis=(1, 2))
    highest = spectrum.legacy * np.minimum(1 / (power + TINY), loudest)
    reach, rows = 8.0, np.arange(len(power))
    shift = highest * np.exp(-reach)
    for _ in range(PASSES):
        tries = np.maximum(shift[:, None] * np.exp(reach * GRID), least[:, None])
        shift, reach = tries[rows, dual(spectrum, tries).argmin(axis=1)], reach / 8
    return shift


def response(spectrum: Spectrum, signal: Array, echo: Array, shift: Array) -> Array:
    """The v that reaches `dual`, if its power is left free."""
    entries = gram(spectrum, shift[:, None])[..., 0]
    largest, cross = gain(entries) + TINY, entries[2] + 1j * entries[3]
    is_signal = entries[0] >= entries[1]
    of_signal = np.where(is_signal, largest - entries[1], cross) / largest
    of_echo = np.where(is_signal, cross.conj(), largest - entries[0]) / largest
    received = np.maximum(spectrum.legacy * largest - 1, 0)
    size = np.sqrt(received / (squared(of_signal) + squared(of_echo) + TINY)) / largest
    v = of_signal[:, None] * signal.conj() + of_echo[:, None] * echo.conj()
    return v * (size[:, None] / (spectrum.below + shift[:, None]))


def filled(v: Array, power: Array) -> Array:
    """v, with what it lacks of this power added along the top eigenvector."""
    lacking = np.maximum(power - squared(v).sum(axis=-1), 0)
    v[:, -1] = np.sqrt(squared(v[:, -1]) + lacking) * np.exp(1j * np.angle(v[:, -1]))
    return v


def keep_better(best: Best, owner: Array, found: Best) -> None:
    np.maximum.at(best.value, owner, found.value)
    wins = found.value >= best.value[owner]
    best.beam[owner[wins]], best.power[owner[wins]] = found.beam[wins], found.power[wins]
