"""Small-scale fading. Every response here has a mean power of 1 per subcarrier."""

from dataclasses import dataclass
from functools import cached_property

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

    def rayleigh(self, rng: np.random.Generator) -> Array:
        """The response, (N,), when every path fades on its own."""
        amplitudes = rng.standard_normal((len(self.delays), 2)).view(complex)
        return (amplitudes * self._responses).sum(axis=0)

    def rician(self, rayleigh: Array, factor: float, rng: np.random.Generator) -> Array:
        """`rayleigh`, with the share K / (K + 1) of its power moved to a steady first path."""
        steady = np.exp(2j * np.pi * rng.random()) * self._phases[self.delays.argmin()]
        return (np.sqrt(factor) * steady + rayleigh) / np.sqrt(factor + 1)


def distance_in_ring(inner: float, outer: float, rng: np.random.Generator) -> float:
    """The distance from the centre of a point that is uniform over a ring's area."""
    return float(np.sqrt(rng.uniform(inner**2, outer**2)))
