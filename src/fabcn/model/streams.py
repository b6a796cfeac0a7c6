"""Random numbers. Each use has its own stream of a seed, so that no draw shifts another."""

from __future__ import annotations  # or they would import numpy.random, which is slow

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
