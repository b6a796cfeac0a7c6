"""Small-scale fading. Every response here has a mean power of 1 per subcarrier."""

from __future__ import annotations  # or they would import numpy.random, which is slow

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fabcn.model.arrays import Array


def exponential_profile(taps: int, decay: float) -> Array:
    """The mean power of each path, relative to the first."""
    return np.exp(-decay * np.arange(taps))


@dataclass(frozen=True, eq=False)
class Paths:
    """A link's paths, with delays in samples and powers in any common unit."""

    delays: Array
    powers: Array
    subcarriers: int

    @cached_property
    def _phases(self) -> Array:
        # Signed frequencies keep a delay off the sample grid continuous across the carrier.
        return np.exp(-2j * np.pi * np.outer(self.delays, np.fft.fftfreq(self.subcarriers)))

    @cached_property
    def _responses(self) -> Array:
        return np.sqrt(self.powers / self.powers.sum() / 2)[:, None] * self._phases

    def rayleigh(self, rngs: Iterable[np.random.Generator]) -> Array:
        """A response for each generator, (count, N), when every path fades on its own."""
        parts = 2 * len(self.delays)  # real and imaginary
        amplitudes = np.array([rng.standard_normal(parts) for rng in rngs])
        total = np.zeros((len(amplitudes), self.subcarriers), complex)
        # Not a matrix product, whose rounding would depend on the count.
        for amplitude, response in zip(amplitudes.view(complex).T, self._responses):
            total += amplitude[:, None] * response
        return total

    def rician(self, rayleigh: Array, factor: float, rngs: Iterable[np.random.Generator]) -> Array:
        """`rayleigh`, with the share K / (K + 1) of its power moved to a steady first path."""
        turns = np.array([[np.exp(2j * np.pi * rng.random())] for rng in rngs])
        steady = turns * self._phases[self.delays.argmin()]
        return (np.sqrt(factor) * steady + rayleigh) / np.sqrt(factor + 1)


@lru_cache(maxsize=8)
def exponential_paths(taps: int, decay: float, subcarriers: int) -> Paths:
    return Paths(np.arange(taps), exponential_profile(taps, decay), subcarriers)


def distance_in_ring(inner: float, outer: float, rng: np.random.Generator) -> float:
    """The distance from the centre of a point that is uniform over a ring's area."""
    return float(np.sqrt(rng.uniform(inner**2, outer**2)))
