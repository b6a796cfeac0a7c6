"""Random numbers. Each use has its own stream of a seed, so that no draw shifts another."""

from __future__ import annotations  # or they would import numpy.random, which is slow

from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array

HASH = np.cumprod([0x8B51F9DD, *8 * [0x58F38DED]], dtype=np.uint32)  # SeedSequence's constants


class Stream(IntEnum):
    """Every result depends on these numbers, so only append. The first four are the links."""

    FORWARD = 0
    BACKWARD = 1
    INTERFERENCE = 2
    LEGACY = 3
    PLACEMENT = 4
    STEADY_PATH = 5
    ESTIMATION = 6
    SCHEME = 7
    SHADOWING = 8
    OWN_PROBLEM = 9  # the `rng` of users' constraint and objective functions


def generator(seed: int, stream: int, *place: int) -> np.random.Generator:
    """The generator of one stream of a seed, at a place such as a device."""
    return np.random.default_rng(_sequence(seed, (int(stream), *place)))


def generators(seeds: Iterable[int], stream: int, *place: int) -> Iterator[np.random.Generator]:
    """For each seed, one that draws what `generator` does. They take half as long to make.

    NumPy hashes a sequence's pool into a generator's state word by word. This does all at once.
    """
    np.random.bit_generator.ISeedSequence.register(_Hashed)
    key = (int(stream), *place)
    pools = np.array([_sequence(seed, key).pool for seed in seeds])
    words = (np.hstack([pools, pools]) ^ HASH[:-1]) * HASH[1:]
    states = (words ^ (words >> 16)).view(np.uint64)
    return (np.random.Generator(np.random.PCG64(_Hashed(state))) for state in states)


class _Hashed(NamedTuple):
    state: Array

    def generate_state(self, *_: object) -> Array:
        return self.state


def _sequence(seed: int, key: tuple[int, ...]) -> np.random.SeedSequence:
    if 0 <= seed < 2**32:  # the same as below, which is slow to form these words
        return np.random.SeedSequence(np.array((seed, 0, 0, 0, *key), np.uint32))
    return np.random.SeedSequence(seed, spawn_key=key)
