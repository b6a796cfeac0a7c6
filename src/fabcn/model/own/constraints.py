"""A constraint as plain data, and the rules that keep it certifiable.

Splitting a slot in two keeps tau, tau P, alpha tau P and alpha tau, and lowers no rate and no
energy. So the relaxation of docs/method.md stays a bound under any row that is linear in those
four, and rises with the rates and the energies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.own.expressions import Comparison
from fabcn.model.own.terms import FRAME, Kind

RISING = {Kind.DEVICE_RATE: "a rate", Kind.LEGACY_RATE: "a rate", Kind.ENERGY: "an energy"}
LOWEST_LEVEL = 1e-6  # of the typical power. Below that, a solver's last error would count as a miss


class Constraint(NamedTuple):
    """For each row and each of the signs:  sign x (the sum of the row's terms - right) >= 0."""

    name: str
    shape: tuple[int, ...]  # of the rows, as they were written
    signs: tuple[int, ...]  # (1,) for >=, (-1,) for <=, and both for ==
    terms: Array  # no constants, and no variable twice in a row. A factor is 0 only in an anchor
    row: Array  # of each term, rising
    right: Array  # (rows,)
    slot: Array  # (rows,): the slot that a row is about, or FRAME
    size: Array  # (rows,): what a violation is relative to
    bounds_a_power: Array  # (rows,): whether all that a row holds is one power
    bounds_a_reflection: Array  # (rows,): likewise
    compares_powers: Array  # (rows,): whether it only sets some powers against others

    @property
    def identity(self) -> tuple[object, ...]:
        """Equal for two constraints only if they say the same."""
        numbers = self.terms, self.row, self.right, self.size
        return self.name, self.signs, *(array.tobytes() for array in numbers)

    def surplus(self, values: Array, time: Array) -> Array:
        """Each row's terms less its right side, given the `values` at [kind, slot, index]."""
        terms = self.terms
        each = terms["factor"] * values[..., terms["kind"], terms["slot"], terms["index"]]
        each *= np.where(terms["timed"], time[..., terms["slot"]], 1.0)
        total = np.zeros((*each.shape[:-1], len(self.right)))
        np.add.at(total.T, self.row, each.T)
        return total - self.right

    def slack(self, values: Array, time: Array, power_level: Array) -> Array:
        """The relative room at the tightest row. A slot without time is exempt.

        `power_level` is the transmit power over its typical value. A row that compares powers means
        the same at any level, so its size shrinks with that.
        """
        level = np.clip(power_level, LOWEST_LEVEL, 1)[..., None]
        size = np.where(self.size > 0, self.size, 1.0) * np.where(self.compares_powers, level, 1)
        relative = self.surplus(values, time) / size
        room = -abs(relative) if len(self.signs) == 2 else self.signs[0] * relative
        applies = (self.slot == FRAME) | (time[..., self.slot] > 0)
        return np.fmax(room, -np.inf).min(axis=-1, where=applies, initial=np.inf)  # NaN breaks it


def as_constraint(name: str, comparison: Comparison, typical: Sequence[float]) -> Constraint:
    """The comparison as data, or a ValueError that says why it cannot be certified.

    `typical` has the order of magnitude of each kind of variable.
    """
    difference, signs = comparison.difference, comparison.signs
    if difference.fault:
        raise ValueError(difference.fault)
    count, width = np.prod(difference.shape, dtype=int), difference.terms.shape[-1]
    terms, row = difference.terms.reshape(-1), np.arange(count).repeat(width)
    is_constant = (terms["kind"] == Kind.ONE) & ~terms["timed"]
    right = -np.bincount(row[is_constant], terms["factor"][is_constant], count).astype(float)
    terms, row = terms[~is_constant], row[~is_constant]
    unlimited = (right == -np.inf * signs[0]) & (len(signs) == 1)  # as in a mask with np.inf
    if not (np.isfinite(terms["factor"]).all() and np.isfinite(right[~unlimited]).all()):
        raise ValueError("it holds NaN or infinity")
    right[unlimited] = 0
    written = terms[~unlimited[row]], row[~unlimited[row]]
    terms, row = _merged(*written)
    cannot_hold = (np.bincount(row, None, count) == 0) & (np.outer(signs, right) > 0).any(axis=0)
    if cannot_hold.any():
        terms, row = _with_anchors(terms, row, *written, cannot_hold)

    for kind, what in RISING.items():
        if any((sign * terms["factor"][terms["kind"] == kind] < 0).any() for sign in signs):
            raise ValueError(
                f"it puts an upper limit on {what}, or a cost, which is not convex. "
                "A rate or an energy may only be asked to be large"
            )
    size = _sizes(terms, row, right, np.asarray(typical))
    slot = _slots(terms, row, count)
    return Constraint(
        name,
        difference.shape,
        signs,
        terms,
        row,
        right,
        slot,
        size,
        bounds_a_power=_holds_only(Kind.POWER, terms, row, count),
        bounds_a_reflection=_holds_only(Kind.REFLECTION, terms, row, count),
        compares_powers=_compares_powers(terms, row, right),
    )


def _with_anchors(
    terms: Array, row: Array, written: Array, written_row: Array, cannot_hold: Array
) -> tuple[Array, Array]:
    """Give each of these empty rows a term of 0 in the slot that it was written about, if any.

    Such a row then only takes that slot's time away, as it would with a gain just above 0.
    """
    for place in np.flatnonzero(cannot_hold):
        own = written[written_row == place]
        slots = set(np.where(own["timed"], FRAME, own["slot"]).tolist())
        if len(slots) == 1 and FRAME not in slots:
            at = row.searchsorted(place)
            terms = np.insert(terms, at, (0.0, Kind.POWER, slots.pop(), 0, False))
            row = np.insert(row, at, place)
    return terms, row


def _compares_powers(terms: Array, row: Array, right: Array) -> Array:
    def has(which: Array) -> Array:
        return np.bincount(row, which, len(right)) > 0

    has_both_sides = has(terms["factor"] > 0) & has(terms["factor"] < 0)
    return (right == 0) & has_both_sides & ~has(terms["kind"] < Kind.POWER)


def _holds_only(kind: Kind, terms: Array, row: Array, count: int) -> Array:
    is_of_kind = (terms["kind"] == kind) & ~terms["timed"] & (terms["factor"] != 0)
    return (np.bincount(row, None, count) == 1) & (np.bincount(row, is_of_kind, count) == 1)


def _merged(terms: Array, row: Array) -> tuple[Array, Array]:
    """Add up the terms of each variable in a row."""
    keys = np.array([*(terms[field] for field in ("index", "slot", "kind", "timed")), row])
    order = np.lexsort(keys)
    starts = np.flatnonzero(np.diff(keys[:, order], prepend=-2).any(axis=0))
    merged = terms[order[starts]]
    merged["factor"] = np.add.reduceat(terms["factor"][order], starts)
    kept = merged["factor"] != 0
    return merged[kept], row[order[starts]][kept]


def _slots(terms: Array, row: Array, count: int) -> Array:
    about = np.where(terms["timed"], FRAME, terms["slot"])
    slot = np.full(count, FRAME)
    slot[row] = about
    if (slot[row] != about).any():
        raise ValueError(
            "it mixes one slot's powers or reflection with another slot's, or with the frame's "
            "times, rates or energies. For a mean over the frame, multiply by x.time"
        )
    return slot


def _sizes(terms: Array, row: Array, right: Array, typical: Array) -> Array:
    """The right side; unless that is 0, or small beside the terms that cancel each other."""
    each = terms["factor"] * typical[terms["kind"]]
    plus, minus = (np.bincount(row, np.maximum(sign * each, 0), len(right)) for sign in (1, -1))
    size = np.maximum(abs(right), np.minimum(plus, minus))
    return np.where(size > 0, size, plus + minus)
