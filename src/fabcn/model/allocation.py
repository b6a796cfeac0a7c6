"""The decision variables."""

from typing import Any, NamedTuple, Self

import numpy as np

from fabcn.model.arrays import Array, finite_array
from fabcn.model.gains import checked_beams
from fabcn.model.named_arrays import MissingEntry
from fabcn.model.problem import Problem


class _Triple(NamedTuple):
    time: Array
    reflection: Array
    power: Array


class Allocation(_Triple):
    """A tuple of the first three. In half duplex, `time` and `power` start with the legacy slot.

    Attributes:
        time: tau, each slot's share of the frame, (S,), where S is M or M + 1.
        reflection: alpha, (M,).
        power: P in W, (S, N).
        beams: (S, N, L), complex, each of norm 1. None stands for the problem's own.

    Example:
        >>> even = Allocation(np.full(2, 0.5), np.full(2, 0.3), np.full((2, 64), 1 / 64))
        >>> time, reflection, power = even
        >>> float(time @ power.sum(axis=1))  # the transmit power in W
        1.0
    """

    beams: Array | None = None

    def __new__(cls, time: Array, reflection: Array, power: Array, beams: Any = None) -> Self:
        self = tuple.__new__(cls, (time, reflection, power))
        self.beams = beams
        return self

    @classmethod
    def of(cls, found: Any) -> Self:
        """The allocation of a solution, or of anything else with these attributes."""
        return cls(found.time, found.reflection, found.power, getattr(found, "beams", None))

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**{"beams": self.beams, **self._asdict(), **changes})

    @property
    def half_duplex(self) -> bool:
        """The duplex mode, which a user states by giving the legacy slot a time."""
        return np.asarray(self.time).shape[-1] > np.asarray(self.reflection).shape[-1]


def checked_allocation(problem: Problem, allocation: object) -> Allocation:
    """Return the allocation as finite arrays, or say what is wrong with it."""
    try:
        given = Allocation.of(allocation)
    except MissingEntry as error:
        raise ValueError(str(error).removeprefix("x.")) from None
    except AttributeError:
        raise TypeError(f"expected a fabcn.Allocation, not {type(allocation).__name__}") from None
    time, reflection, power = map(finite_array, Allocation._fields, given)
    devices = problem.devices
    if time.shape not in ((devices,), (devices + 1,)):
        raise ValueError(
            f"time must have shape ({devices},), or ({devices + 1},) in half duplex, "
            f"not {time.shape}"
        )
    if reflection.shape != (devices,):
        raise ValueError(f"reflection must have shape ({devices},), not {reflection.shape}")
    if power.shape != (expected := (len(time), problem.subcarriers)):
        raise ValueError(f"power must have shape {expected}, not {power.shape}")
    if given.beams is None:
        return Allocation(time, reflection, power)
    return Allocation(
        time, reflection, power, checked_beams(problem.channels, given.beams, time.shape)
    )
