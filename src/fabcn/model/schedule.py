"""The layout of the frame: who reflects in each slot, and what else happens there."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array, read_only


class Slot(NamedTuple):
    device: int | None  # the one that reflects, if any
    serves_legacy: bool  # whether the access point sends data to the legacy users
    has_residual: bool  # whether the reader hears what is left of the access point's own signal


@dataclass(frozen=True, eq=False)
class Schedule:
    """The S slots of a frame, in order. Each of the M devices reflects in exactly one of them.

    Times and powers have an entry for each slot, while reflection coefficients, rates and energies
    have one for each device. `per_slot` and `per_device` convert between the two.

    Example:
        >>> schedule = schedule_of(devices=2, half_duplex=True)
        >>> schedule.per_slot(np.array([0.3, 0.8]))
        array([0. , 0.3, 0.8])
        >>> schedule.per_device(np.array([0.5, 0.2, 0.3]))
        array([0.2, 0.3])
    """

    slots: tuple[Slot, ...]
    half_duplex: bool  # the name under which a `Problem` knows it

    def __len__(self) -> int:
        return len(self.slots)

    @cached_property
    def disturbs_legacy(self) -> bool:
        """Whether any device reflects while the legacy users listen."""
        return bool((self.reflects & self.serves_legacy).any())

    @cached_property
    def reflects(self) -> Array:
        """Whether a device reflects in each slot, (S,)."""
        return read_only(np.array([slot.device is not None for slot in self.slots]))

    @cached_property
    def serves_legacy(self) -> Array:
        """Whether each slot serves the legacy users, (S,)."""
        return read_only(np.array([slot.serves_legacy for slot in self.slots]))

    @cached_property
    def has_residual(self) -> Array:
        """Whether each slot has residual self-interference, (S,)."""
        return read_only(np.array([slot.has_residual for slot in self.slots]))

    @cached_property
    def owner(self) -> Array:
        """1 where a slot is a device's own, and 0 elsewhere, (S, M)."""
        devices = range(np.count_nonzero(self.reflects))
        owns = [[slot.device == device for device in devices] for slot in self.slots]
        return read_only(np.array(owns, float))

    @cached_property
    def slot_of(self) -> Array:
        """The slot of each device, (M,)."""
        return read_only(self.owner.argmax(axis=0))

    @cached_property
    def device_of(self) -> Array:
        """The device of each slot, (S,). It means nothing where `reflects` is False."""
        return read_only(self.owner.argmax(axis=1))

    def per_slot(self, values: Array, axis: int = -1) -> Array:
        """Put each device's values in its slot, and 0 in a slot where nobody reflects.

        `axis` counts from the end. It has the length M in `values`, and S in the result.
        """
        if self._slots_are_devices:
            return values
        reflects = self.reflects.reshape(-1, *[1] * (-axis - 1))
        return np.where(reflects, values.take(self.device_of, axis), 0.0)

    def per_device(self, values: Array, axis: int = -1) -> Array:
        """Pick the values of each device's own slot, so that `axis` goes from S to M."""
        return values if self._slots_are_devices else values.take(self.slot_of, axis)

    def in_own_slot(self, values: Array) -> Array:
        """From a value for each slot and device, (..., S, M), pick each device's own, (..., M)."""
        return self.per_device(values, axis=-2).diagonal(0, -2, -1)

    @cached_property
    def _slots_are_devices(self) -> bool:
        return all(slot.device == place for place, slot in enumerate(self.slots))


@cache
def schedule_of(devices: int, half_duplex: bool) -> Schedule:
    """The paper's frame in full duplex, or that of its half-duplex benchmark (31)."""
    if not half_duplex:
        slots = (Slot(m, serves_legacy=True, has_residual=True) for m in range(devices))
        return Schedule(tuple(slots), half_duplex)
    legacy_slot = Slot(None, serves_legacy=True, has_residual=False)
    device_slots = (Slot(m, serves_legacy=False, has_residual=False) for m in range(devices))
    return Schedule((legacy_slot, *device_slots), half_duplex)
