"""Random numbers. Each use has its own stream of a seed, so that no draw shifts another."""

from __future__ import annotations  # or they would import numpy.random, which is slow

from collections.abc import Iterable, Iterator
from enum import IntEnum

import numpy as np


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
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *place)))


def generators(seeds: Iterable[int], stream: int, *place: int) -> Iterator[np.random.Generator]:
    """`generator` for each of these seeds, in two thirds of the time.

    As NumPy's notes on its release 1.19 say, a `SeedSequence` pads the seed with zeros to 128 bits,
    and appends the key. Given those 32-bit words as one array, it has no integers to convert.
    """
    key = np.array([stream, *place], "<u4").tobytes()
    for seed in map(int, seeds):
        padded = seed.to_bytes(4 * max((seed.bit_length() + 31) // 32, 4), "little")
        yield np.random.Generator(np.random.PCG64(np.frombuffer(padded + key, "<u4")))
