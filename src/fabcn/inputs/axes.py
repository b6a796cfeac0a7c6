"""Which axis of an array is which: by its name, by the user's word, or else by its place."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.names import axis_named
from fabcn.model.arrays import Array

USUAL_ORDER = ("seed", "device", "subcarrier")  # "subcarrier" stands for taps too


class Labelled(NamedTuple):
    """An array, and the role of each axis where that is known."""

    values: Array
    roles: tuple[str | None, ...]

    def squeezed(self) -> "Labelled":
        roles = tuple(role for role, size in zip(self.roles, self.values.shape) if size != 1)
        return Labelled(self.values.squeeze(), roles)

    def assuming(self, roles: Sequence[str | None], path: Path) -> "Labelled":
        """With the roles that channel_axes gives, which must not contradict the file."""
        for own, given in zip(self.roles, roles):
            if own and given and own != given:
                raise StudyError(
                    f"channel_axes has {given} where {path} itself names a {own} axis; "
                    "mend or remove the key"
                )
        return Labelled(self.values, tuple(own or given for own, given in zip(self.roles, roles)))

    def as_complex(self, path: Path) -> "Labelled":
        """An axis called "complex" holds the real and the imaginary parts."""
        if "complex" not in self.roles:
            return self
        axis = self.roles.index("complex")
        if self.values.shape[axis] != 2 or self.values.dtype.kind == "c":
            raise StudyError(f"{path}: the complex axis must hold two real parts")
        real, imaginary = np.moveaxis(self.values, axis, 0)
        with np.errstate(invalid="ignore"):  # the readers report what is not finite
            values = np.asarray(real + 1j * imaginary)
        return Labelled(values, self.roles[:axis] + self.roles[axis + 1 :])

    def arranged(self, order: Sequence[str], seeds: int, devices: int) -> Array | None:
        """As (seed, device, subcarrier), if these sizes fit.

        Axes without a role take the remaining ones in `order`. Any of length 1 may be missing.
        """
        values, roles = self.squeezed()
        sizes = {"seed": seeds, "device": devices, "subcarrier": values.size // (seeds * devices)}
        remaining = iter(role for role in order if role not in roles and sizes[role] != 1)
        filled = [role or next(remaining, "") for role in roles]
        needed = [role for role in USUAL_ORDER if sizes[role] != 1]
        if sorted(filled) != sorted(needed) or [sizes[r] for r in filled] != list(values.shape):
            return None
        if any(sizes[role] != size for role, size in zip(self.roles, self.values.shape) if role):
            return None
        return values.transpose([filled.index(role) for role in needed]).reshape(seeds, devices, -1)


def role_of(name: str) -> str | None:
    axis = axis_named(name)
    return "subcarrier" if axis == "tap" else axis


def labelled(values: Array, names: Sequence[str]) -> Labelled:
    return Labelled(values, tuple(map(role_of, names)) or (None,) * values.ndim)


def as_setting(order: Sequence[str]) -> str:
    return f"channel_axes: [{', '.join(order)}]"
