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
    """For each seed, a generator that draws what `generator` does.

    A `SeedSequence` is seeded by 32-bit words: four for the seed, and then the key. Handing it
    those words saves it a conversion, which would take a twentieth of a whole run.
    """
    for seed in seeds:
        if 0 <= seed < 2**32:
            yield np.random.default_rng(np.array([seed, 0, 0, 0, stream, *place], np.uint32))
        else:
            yield generator(seed, stream, *place)
