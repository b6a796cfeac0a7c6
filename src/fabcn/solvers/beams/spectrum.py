"""The maximum of a quadratic form plus a logarithm, which is step 4 of the bound in docs/beams.md.

For a vector v with low <= |v|^2 <= high, that is the maximum of

    v* K v + weight ln(1 + signal |h . v|^2 + interference |f . v|^2),

where h is the legacy link, f is the device's, and K = K_0 + own_price f* f + power_price I. Many
such problems share K_0, so all are written in the basis of its eigenvectors.

Every function works on n problems at once, and v has d entries.
"""

from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import SMALL, Array
from fabcn.model.gains import squared
from fabcn.solvers.beams.links import unit
from fabcn.solvers.search.certificate import ROUNDING

# The search for mu works on the logarithm of its distance to the eigenvalues.
GRID = np.array(
    [-13, -10, -7.5, -5.5, -4, -2.7, -1.5, -0.4]
)  # its first tries, below the highest that can be best
STENCIL = np.array([[-1], [0], [1]])  # three points for a parabola
FIRST_WIDTH = 0.7  # between those points
MOST_PARABOLAS = 16
BATCH = 1500  # problems
MOST_STEPS = 30  # of the search for K's largest eigenvalue
LEAST_ENTRY = 1e-40  # of f along the top eigenvector of K_0, so that `rise_of_top` has its pole


class Spectrum(NamedTuple):
    """K_0 and the two links, in the basis of its eigenvectors."""

    top: Array  # (n,): the largest eigenvalue
    below: Array  # (n, d): how far each lies below that one. The first lies farthest
    legacy: Array  # (n, d): h, of norm 1 or 0
    own: Array  # (n, d): f, likewise
    products: Array  # (n, 4, d): |h|^2, |f|^2, and both parts of h f*

    @classmethod
    def of(cls, matrix: Array, legacy: Array, own: Array) -> tuple["Spectrum", Array]:
        """From K_0, (n, d, d), and the links, (n, d). The second result has the eigenvectors."""
        eigenvalues, basis = np.linalg.eigh(matrix)
        h, f = (np.stack([legacy, own], axis=1) @ basis).transpose(1, 0, 2)
        f[abs(f[:, -1]) < LEAST_ENTRY, -1] = LEAST_ENTRY
        cross, top = h * f.conj(), eigenvalues[:, -1]
        products = np.stack([squared(h), squared(f), cross.real, cross.imag], axis=1)
        return cls(top, top[:, None] - eigenvalues, h, f, products), basis

    def select(self, chosen: Array | slice) -> "Spectrum":
        return Spectrum(*(field[chosen] for field in self))


class Problems(NamedTuple):
    """The numbers of the formula above. Each array is (n,)."""

    spectrum: Spectrum
    own_price: Array  # never negative
    power_price: Array
    weight: Array
    signal: Array
    interference: Array
    low: Array
    high: Array

    def select(self, chosen: Array | slice) -> "Problems":
        return Problems(self.spectrum.select(chosen), *(field[chosen] for field in self[1:]))


def maximum(problems: Problems, error: float) -> tuple[Array, Array, Array]:
    """`maximum_at_once`, in batches that fit the processor's cache."""
    batches = (slice(first, first + BATCH) for first in range(0, len(problems.low), BATCH))
    bound, beam, power = zip(*(maximum_at_once(problems.select(batch), error) for batch in batches))
    return np.concatenate(bound), np.concatenate(beam), np.concatenate(power)


def maximum_at_once(problems: Problems, error: float) -> tuple[Array, Array, Array]:
    """A bound on each maximum, (n,), and a beam, (n, d), and a power, (n,), that about reach it.

    A bound is about `error` too high at most. Each mu is given as its `shift`, by which it lies
    above the eigenvalues of K_0 + power_price I.
    """
    spectrum, own_price, power_price, _, _, _, low, high = problems
    size = abs(spectrum.top) + spectrum.below[:, 0] + own_price + abs(power_price)
    rounding = ROUNDING * size + SMALL  # of the eigenvalues
    rise = rise_of_top(spectrum, own_price, rounding)
    least_shift, shift_at_zero = rise + 2 * rounding, -(spectrum.top + power_price)

    # Many subcarriers are between the limits of their power, where mu is 0.
    shift = np.maximum(shift_at_zero, least_shift)
    v = maximiser(problems, shift)
    power, pays = squared(v).sum(axis=-1), shift_at_zero < least_shift
    if (limited := np.flatnonzero(pays | (power > high) | (power < low))).size:
        part = problems.select(limited)
        power[limited] = np.where(pays | (power > high), high, low)[limited]
        shift[limited] = best_shift(part, power[limited], least_shift[limited], error)
        v[limited] = maximiser(part, shift[limited])
    bound = dual(problems, shift[None])[0] + rounding * high

    # What v lacks of its power goes along K's top eigenvector. If nothing is sent, that pays first.
    least = rise[:, None] + SMALL
    top_vector = unit(spectrum.own.conj() * (least / (spectrum.below + least)))
    return bound, unit(with_power(v, top_vector, power + SMALL)), power


def rise_of_top(spectrum: Spectrum, own_price: Array, accuracy: Array) -> Array:
    """How far own_price f* f raises the largest eigenvalue, (n,). It is at most `accuracy` more.

    That is the root x of the secular equation  own_price sum_i |f_i|^2 / (x + below_i) = 1.  Each
    step keeps the top eigenvalue's term, and puts one term with the same value and slope in place
    of all others (Bunch, Nielsen and Sorensen). Each such step ends below the root.
    """
    weights = own_price[:, None] * spectrum.products[:, 1]
    of_top, weights, below = weights[:, -1], weights[:, :-1], spectrum.below[:, :-1]
    x = own_price  # which the root never passes
    for step in range(MOST_STEPS):
        at = x + accuracy
        inverse = 1 / (below + at[:, None])
        others, fall = np.vecdot(weights, inverse), np.vecdot(weights * inverse, inverse)
        found = np.where(of_top / at + others < 1, x, own_price)
        if step > 0 and (found == x).all():
            break
        distance = others / (fall + SMALL)  # to the pole of that one term
        pole, residue = np.maximum(distance - at, 0), others * distance
        # of_top / x + residue / (x + pole) = 1 is x^2 - B x = C. Neither form of its root cancels.
        B, C = of_top + residue - pole, of_top * pole
        larger = (abs(B) + np.sqrt(B**2 + 4 * C)) / 2
        x = np.where(B >= 0, larger, C / (larger + SMALL))
    return found


def gram(problems: Problems, shift: Array) -> tuple[Array, Array]:
    """The 2 x 2 matrix that (mu - K)^-1 forms with h and f, for shifts (tries, n).

    Returns:
        Its entries, in the order of `Spectrum.products`, (4, tries, n). And the denominator of
        Sherman and Morrison's formula, (tries, n), which is positive if mu - K is.
    """
    spectrum, own_price = problems.spectrum, problems.own_price
    inverse = 1 / (spectrum.below[:, :, None] + shift.T[:, None])
    entries = np.ascontiguousarray((spectrum.products @ inverse).transpose(1, 2, 0))
    hh, ff, real, imaginary = entries
    denominator = 1 - own_price * ff
    factor = 1 / np.maximum(denominator, ROUNDING / 100)
    hh += own_price * (real**2 + imaginary**2) * factor
    entries[1:] *= factor
    return entries, denominator


def best_gain(problems: Problems, entries: Array) -> Array:
    """g: the larger eigenvalue of a `gram` matrix, once the two links have their gains."""
    hh, ff, real, imaginary = entries
    first, second = problems.signal * hh, problems.interference * ff
    cross = 4 * problems.signal * problems.interference * (real**2 + imaginary**2)
    return (first + second + np.sqrt((first - second) ** 2 + cross)) / 2


def dual(problems: Problems, shift: Array) -> Array:
    """A bound on the maximum for each shift. Both are (tries, n). Any positive shift will do.

    v* K v is mu |v|^2 - z, with z = v* (mu - K) v >= 0. And the received power is at most z times
    the `best_gain`. The best z then follows as in water-filling.
    """
    entries, denominator = gram(problems, shift)
    mu = problems.spectrum.top + problems.power_price + shift
    level = np.maximum(problems.weight * best_gain(problems, entries), 1)  # 1 + the received power
    of_power = np.maximum(mu * problems.high, mu * problems.low)
    bound = of_power + problems.weight * (np.log(level) - (level - 1) / level)
    return np.where(denominator > ROUNDING / 100, bound, np.inf)


def best_shift(problems: Problems, power: Array, least: Array, error: float) -> Array:
    """A shift, (n,), near the minimum of `dual`, which is convex in mu. It is at least `least`."""
    most = problems.weight * np.minimum(
        1 / (power + SMALL), problems.signal + problems.interference
    )
    tries = most * np.exp(GRID)[:, None]
    distance = tries[dual(problems, least + tries).argmin(axis=0), np.arange(len(power))]

    # Go to the vertex of a parabola. The shorter that step is, the nearer are the next points.
    running, width = np.arange(len(power)), np.full(len(power), FIRST_WIDTH)
    for _ in range(MOST_PARABOLAS):
        tries = least[running] + distance[running] * np.exp(width * STENCIL)
        left, middle, right = np.minimum(dual(problems, tries), 1 / SMALL)
        step = ((left - right) / (2 * np.maximum(left + right - 2 * middle, SMALL))).clip(-1, 1)
        distance[running] *= np.exp(width * step)
        width *= np.maximum(step**2, 1 / 8)
        is_flat = abs(left - middle) + abs(right - middle) <= error + ROUNDING * abs(middle)
        if is_flat.all():
            break
        if is_flat.any():
            problems, running, width = problems.select(~is_flat), running[~is_flat], width[~is_flat]
    return least + distance


def maximiser(problems: Problems, shift: Array) -> Array:
    """The v, (n, d), that reaches `dual` at these shifts, (n,), if its power is left free."""
    spectrum, own_price, _, weight, signal, interference, _, _ = problems
    entries = gram(problems, shift[None])[0][:, 0]
    gain = best_gain(problems, entries) + SMALL
    hh, ff, real, imaginary = entries / gain

    # v is along (mu - K)^-1 (of_h h* + of_f f*), by the eigenvector of that gain. We take it from
    # whichever row of the matrix loses no digits.
    first, second = signal * hh, interference * ff
    cross = np.sqrt(signal * interference) * (real + 1j * imaginary)
    of_h = np.where(first >= second, 1 - second, cross)
    of_f = np.where(first >= second, cross.conj(), 1 - first)
    received = np.maximum(weight * gain - 1, 0)
    size = np.sqrt(received / (squared(of_h) + squared(of_f) + SMALL)) / gain
    of_h, of_f = of_h * size * np.sqrt(signal), of_f * size * np.sqrt(interference)

    # (mu - K_0) v has the further part own_price f* (f . v).
    of_f = of_f + own_price * gain * (of_h * (real - 1j * imaginary) + of_f * ff)
    v = of_h[:, None] * spectrum.legacy.conj() + of_f[:, None] * spectrum.own.conj()
    return v / (spectrum.below + shift[:, None])


def with_power(v: Array, direction: Array, power: Array) -> Array:
    """v, (n, d), with what it lacks of this power, (n,), added along a direction of norm 1."""
    along, lacking = np.vecdot(direction, v), np.maximum(power - squared(v).sum(axis=-1), 0)
    added = (np.sqrt(squared(along) + lacking) - abs(along)) * np.exp(1j * np.angle(along))
    return v + added[:, None] * direction
