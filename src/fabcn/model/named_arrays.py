"""Arrays that a user's function returns by name: a scheme's decision, or further channels."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array, finite_array, read_only

# Of one decision, and of one realisation's further channels. Each link of a surface with 1,024
# elements has 2**16 on the paper's 64 subcarriers.
MOST_NUMBERS = 2**22
ALLOCATION = ("time", "reflection", "power", "beams")
RESULTS = (  # which are never a part of a decision
    *("device_rates", "legacy_rates", "energy", "transmit_power"),
    *("throughput", "objective_value", "slack"),
)


class FunctionError(StudyError):
    """A user's function is written wrongly. That is no result of one solve, so a run stops."""


class MissingEntry(FunctionError, AttributeError):
    """A model reads what its scheme does not decide."""


class NamedArrays(Mapping[str, Array]):
    """Read-only, as are its arrays."""

    def __init__(self, arrays: Mapping[str, Array] | None = None) -> None:
        self._arrays = dict(arrays or {})

    @classmethod
    def checked(cls, given: object) -> Self:
        """From a dict of anything. A ValueError names the entry that is wrong."""
        if not isinstance(given, Mapping):
            raise ValueError(f"expected a dict of arrays by name, not {type(given).__name__}")
        arrays = {}
        for name, value in given.items():
            if not (isinstance(name, str) and name.isidentifier() and name[0] != "_"):
                raise ValueError(f"the name {name!r} must be a word, as that of a variable is")
            if hasattr(cls, name):
                raise ValueError(f"the name {name} is taken")
            arrays[name] = _numbers(name, value)
        if (size := sum(array.size for array in arrays.values())) > MOST_NUMBERS:
            largest = max(arrays, key=lambda name: arrays[name].size)
            raise ValueError(
                f"with {largest}, the entries have {size:,} numbers; the limit is {MOST_NUMBERS:,}"
            )
        return cls(arrays)

    def __getitem__(self, name: str) -> Array:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name}: {array.shape}" for name, array in self.items())
        return f"<{type(self).__name__} {shapes or 'without entries'}>"


class Decision(NamedArrays):
    """What a scheme has decided. An entry is `x.phase`, and also `x["phase"]`."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # as pickle asks, before there are any entries
            raise AttributeError(name)
        if name in self or name == "beams":  # an `Allocation` without beams has None too
            return self.get(name)
        raise MissingEntry(f"x.{name} is missing, since the decision has only {', '.join(self)}")

    @classmethod
    def of(cls, found: Any) -> "Decision":
        """From a dict, an allocation or a solution."""
        if not isinstance(found, Mapping):
            found = getattr(found, "decision", None) or found
        if not isinstance(found, Mapping):
            if not all(hasattr(found, name) for name in ("time", "reflection", "power")):
                kind = type(found).__name__
                raise TypeError(f"expected a fabcn.Allocation or a dict of arrays, not {kind}")
            found = {name: getattr(found, name, None) for name in ALLOCATION}
        if not found:
            raise ValueError("the dict has no entries")
        if results := [name for name in RESULTS if name in found]:
            raise ValueError(
                f"the name {results[0]} is taken: fabcn works that out from the decision. To use "
                "formulas of your own, give the scheme a model"
            )
        return cls.checked({k: v for k, v in found.items() if k != "beams" or v is not None})


def _numbers(name: str, value: Any) -> Array:
    """A read-only copy. Whole numbers stay so, since they may be indices, such as an order."""
    try:
        kind = np.asarray(value).dtype.kind
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length") from None
    if kind in "biu" and name not in ALLOCATION:
        return read_only(np.array(value, bool if kind == "b" else int))
    return finite_array(name, value, complex if kind == "c" else float)


def as_bytes(arrays: Mapping[str, Array]) -> bytes:
    """Their values, and then a line of JSON with their names, types and shapes."""
    layout = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    return b"".join([*(a.tobytes() for a in arrays.values()), b"\n", json.dumps(layout).encode()])


def from_bytes(content: bytes) -> dict[str, Array]:
    arrays, start = {}, 0
    for name, dtype, shape in json.loads(content[content.rindex(b"\n") :]):
        arrays[name] = np.frombuffer(content, dtype, math.prod(shape), start).reshape(shape)
        start += arrays[name].nbytes
    return arrays
