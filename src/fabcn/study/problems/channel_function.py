"""A user's channel function: it replaces links of a realisation, and adds arrays of its own."""

from collections.abc import Mapping
from dataclasses import replace

from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS
from fabcn.model.named_arrays import FunctionError, NamedArrays, as_bytes, from_bytes
from fabcn.model.problem import Problem
from fabcn.study.problems.sources.source import Realisation


def with_returned(usual: Realisation, name: str, returned: object) -> Realisation:
    """The realisation with what the function of this name returned, or a FunctionError."""
    try:
        entries = NamedArrays.checked(returned)
        for link in entries.keys() & set(LINKS):
            if entries[link].shape != (shape := getattr(usual.channels, link).shape):
                raise ValueError(f"{link} must have the shape {shape}, not {entries[link].shape}")
        for entry in entries.keys() - set(LINKS):
            if (like := entry.lower().rstrip("s_")) in LINKS:
                raise ValueError(f"{entry} would not replace the link {like}; rename it")
    except ValueError as error:
        raise FunctionError(f"channel_function {name}: {error}") from None
    return _with_entries(usual, entries)


def drawn_as_bytes(problem: Problem) -> bytes:
    """With them, the problem outlives the user's function."""
    return as_bytes({**dict(zip(LINKS, problem.channels.links)), **problem.extra})


def with_drawn(usual: Realisation, drawn: bytes) -> Realisation:
    """`drawn` is empty if there is no channel function, or if it failed on this seed."""
    return _with_entries(usual, from_bytes(drawn)) if drawn else usual


def _with_entries(usual: Realisation, entries: Mapping[str, Array]) -> Realisation:
    links = {name: array for name, array in entries.items() if name in LINKS}
    extra = NamedArrays({name: array for name, array in entries.items() if name not in LINKS})
    return usual._replace(channels=replace(usual.channels, **links), extra=extra)
