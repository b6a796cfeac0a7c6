"""Which axis of an array is which: by its name, by the user's word, or else by its place."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.files.headings import singular, words_of
from fabcn.model.arrays import Array

USUAL_ORDER = ("seed", "device", "subcarrier")  # "subcarrier" stands for taps too

# Words that could mean several axes, such as "sample", "time" or "k", are left out.
_AXES = {
    "seed": "seed realisation realization trial run snapshot drop measurement packet frame "
    "iteration iter batch capture repetition",
    "device": "device dev tag bd node sensor user",
    "subcarrier": "subcarrier carrier sc subc bin tone frequency freq",
    "tap": "tap",
    "antenna": "antenna ant",
    "complex": "complex ri reim iq",
}
AXIS_WORDS = {word: axis for axis, words in _AXES.items() for word in words.split()}


def axis_named(name: str) -> str | None:
    """The axis of a dimension called "snapshots" or "subcarrier_index", if it is clear."""
    words = [singular(word) for word in words_of(name)]
    axes = [AXIS_WORDS[word] for word in words if word in AXIS_WORDS]
    return "tap" if {"delay", "lag"} & set(words) else axes[-1] if axes else None


def role_of(name: str) -> str | None:
    axis = axis_named(name)
    return "subcarrier" if axis == "tap" else axis


def as_setting(order: Sequence[str]) -> str:
    return f"channel_axes: [{', '.join(order)}]"


class Labelled(NamedTuple):
    """An array, and the role of each axis where that is known."""

    values: Array
    roles: tuple[str | None, ...]

    @classmethod
    def of(cls, values: Array, names: Sequence[str]) -> "Labelled":
        return cls(values, tuple(map(role_of, names)) or (None,) * values.ndim)

    def squeezed(self) -> "Labelled":
        roles = tuple(role for role, size in zip(self.roles, self.values.shape) if size != 1)
        return Labelled(self.values.squeeze(), roles)

    def without_spare(self, role: str) -> "Labelled":
        """Without the axes of this role that have length 1."""
        shape = self.values.shape
        spare = tuple(
            axis for axis, own in enumerate(self.roles) if own == role and shape[axis] == 1
        )
        roles = tuple(own for axis, own in enumerate(self.roles) if axis not in spare)
        return Labelled(self.values.squeeze(spare), roles)

    def assuming(self, roles: Sequence[str | None], path: Path) -> "Labelled":
        """With the roles that channel_axes gives, which must not contradict the file."""
        for own, given in zip(self.roles, roles):
            if own and given and own != given:
                raise StudyError(
                    f"channel_axes has {given} where {path} itself names a {own} axis; "
                    "mend or remove the key"
                )
        return Labelled(self.values, tuple(own or given for own, given in zip(self.roles, roles)))

    def along(self, role: str) -> list["Labelled"]:
        """Its slices along the axis with this role. Without such an axis, it is the only one."""
        if role not in self.roles:
            return [self]
        axis = self.roles.index(role)
        others = self.roles[:axis] + self.roles[axis + 1 :]
        return [Labelled(np.asarray(part), others) for part in np.moveaxis(self.values, axis, 0)]

    def by_antenna(self, order: Sequence[str], seeds: int, devices: int) -> list["Labelled"]:
        """Its slices, if with these sizes one axis is left over, where `order` has the antennas."""
        values, own = self.squeezed()
        roles = tuple(role for role in order if {"seed": seeds, "device": devices}.get(role) != 1)
        if len(roles) != values.ndim or any(a not in (None, b) for a, b in zip(own, roles)):
            return [self]
        return Labelled(values, roles).along("antenna")

    def as_complex(self, path: Path) -> "Labelled":
        """An axis called "complex" holds the real and the imaginary parts."""
        if "complex" not in self.roles:
            return self
        if len(parts := self.along("complex")) != 2 or self.values.dtype.kind == "c":
            raise StudyError(f"{path}: the complex axis must hold two real parts")
        with np.errstate(invalid="ignore"):  # the readers report what is not finite
            return Labelled(np.asarray(parts[0].values + 1j * parts[1].values), parts[0].roles)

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
        if any(sizes.get(r) != size for r, size in zip(self.roles, self.values.shape) if r):
            return None
        return values.transpose([filled.index(role) for role in needed]).reshape(seeds, devices, -1)
