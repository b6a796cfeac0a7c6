"""Which expressions share their entries, so that a change in place reaches those that it should.

A view holds the places of its entries in a memory. The places are a NumPy array, so NumPy itself
decides whether an index gives a view or a copy.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.own.terms import TERM

VARIABLE_CHANGED = (
    "it uses a variable of x that has been changed in place, as by p = x.power and p *= 2. That "
    "could mean the old value or the new one. Write p = p * 2, or start from x.power.copy()"
)
MAYBE_SHARED = (
    "it changes an array in place after a reshape, which in NumPy may or may not share its "
    "entries. Change a .copy() instead"
)


@dataclass
class Memory:
    terms: Array  # (entries, terms of an entry)
    changed: Array  # (entries,): whether each has been written to
    fault: str = ""  # why it cannot be certified
    is_reshaped: bool = False


@dataclass(frozen=True)
class View:
    memory: Memory
    places: Any  # an array; or one integer where NumPy has a scalar, which nothing can change
    is_variable: bool = False  # whether it stands for a variable of x, or for a part of one

    @classmethod
    def of(cls, terms: Array, fault: str = "", is_variable: bool = False) -> "View":
        """A view of new memory. The terms of each entry lie along the last axis."""
        *shape, width = terms.shape
        size = math.prod(shape)
        memory = Memory(terms.reshape(size, width), np.zeros(size, bool), fault)
        places = np.arange(size).reshape(shape)
        return cls(memory, places if shape else places[()], is_variable)

    @property
    def terms(self) -> Array:
        """A copy, which no later change reaches."""
        return self.memory.terms.take(self.places, axis=0)

    @property
    def fault(self) -> str:
        is_stale = self.is_variable and self.memory.changed[self.places].any()
        return self.memory.fault or (VARIABLE_CHANGED if is_stale else "")

    @property
    def is_scalar(self) -> bool:
        return not isinstance(self.places, np.ndarray)

    def at(self, places: Any) -> "View":
        """The entries that NumPy picked from `self.places`: shared if the places are."""
        picked = replace(self, places=places)
        return picked if np.may_share_memory(places, self.places) else picked.copy()

    def reshaped(self, places: Any) -> "View":
        """NumPy shares or copies by an array's layout, which an expression does not have."""
        self.memory.is_reshaped = True
        return replace(self, places=places)

    def copy(self) -> "View":
        copy = View.of(self.terms, self.fault)
        return copy if self.is_scalar else replace(copy, places=np.asarray(copy.places))

    def write(self, key: Any, source: "View") -> None:
        """As `array[key] = source`."""
        memory = self.memory
        memory.fault = memory.fault or source.fault or (MAYBE_SHARED if memory.is_reshaped else "")
        if memory.fault:
            return
        target, terms = self.places[key], _without_zeros(source.terms)
        width = max(terms.shape[-1], memory.terms.shape[-1])
        spread = np.empty((*np.shape(target), width), TERM)
        try:
            spread[...] = padded(terms, width)
        except ValueError:
            memory.fault = f"the shapes {np.shape(target)} and {terms.shape[:-1]} do not fit"
            return
        if width > memory.terms.shape[-1]:
            memory.terms = padded(memory.terms, width)
        memory.terms[target], memory.changed[target] = spread, True


def padded(terms: Array, width: int) -> Array:
    """With zeros added, so that each entry has this many terms."""
    wide = np.zeros((*terms.shape[:-1], width), TERM)
    wide[..., : terms.shape[-1]] = terms
    return wide


def _without_zeros(terms: Array) -> Array:
    """Otherwise a loop that adds one entry to the next would double the padding in each turn."""
    is_zero = terms["factor"] == 0
    width = (~is_zero).sum(axis=-1).max(initial=0)
    return np.take_along_axis(terms, is_zero.argsort(axis=-1, stable=True)[..., :width], axis=-1)
