"""Random channels. Each link of each device has its own stream, so no draw shifts another."""

from collections.abc import Callable, Sequence

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS, Channels

Fading = Callable[[np.random.Generator], Array]
"""Draws one frequency response, (N,), whose mean power per subcarrier is 1."""


def exponential_profile(taps: int, decay: float) -> Array:
    """The mean power of each path, relative to the first."""
    return np.exp(-decay * np.arange(taps))


def rayleigh(delays: Array, powers: Array, subcarriers: int) -> Fading:
    """Independent Rayleigh paths, with delays in samples and powers in any common unit."""
    # Signed frequencies keep a delay off the sample grid continuous across the carrier.
    phases = np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(subcarriers)))
    paths = np.sqrt(powers / powers.sum() / 2)[:, None] * phases
    return lambda rng: (rng.standard_normal((len(paths), 2)).view(complex) * paths).sum(axis=0)


def draw(seed: int, gains: Sequence[Sequence[float]], fading: Sequence[Fading]) -> Channels:
    """One realisation, from each link's mean power gains and fading, in the order of LINKS."""

    def response(link: int, device: int) -> Array:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(link, device)))
        return np.sqrt(gains[link][device]) * fading[link](rng)

    forward, backward, interference, legacy = (
        np.array([response(link, device) for device in range(len(gains[link]))])
        for link in range(len(LINKS))
    )
    return Channels(forward, backward, interference, legacy[0])


def draw_measured(seed: int, gains: Sequence[Sequence[float]], bank: Array) -> Channels:
    """One realisation whose links are different rows of `bank`, which has mean power 1."""
    devices = len(gains[0])
    # The legacy link comes first, then three rows a device: a new device moves no other link.
    rows = bank[np.random.default_rng(seed).permutation(len(bank))[: 1 + 3 * devices]]
    forward, backward, interference = (
        np.sqrt(gains[link])[:, None] * rows[1 + link :: 3] for link in range(3)
    )
    return Channels(forward, backward, interference, np.sqrt(gains[3][0]) * rows[0])
