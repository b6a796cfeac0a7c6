"""One realisation of the four links."""

from dataclasses import dataclass

import numpy as np

from fabcn.model.arrays import Array, finite_array

SYMBOLS = {"forward": "F", "backward": "G", "interference": "V", "legacy": "H"}
LINKS = tuple(SYMBOLS)


@dataclass(frozen=True, eq=False)
class Channels:
    """Complex frequency responses for M devices and N subcarriers.

    Attributes:
        forward: F, access point to each device, (M, N).
        backward: G, each device to the access point, (M, N).
        interference: V, each device to the legacy user, (M, N).
        legacy: H, access point to the legacy user, (N,).
    """

    forward: Array
    backward: Array
    interference: Array
    legacy: Array

    def __post_init__(self) -> None:
        for link in LINKS:
            object.__setattr__(self, link, finite_array(link, getattr(self, link), complex))
        shape = self.forward.shape
        if len(shape) != 2 or 0 in shape:
            raise ValueError(
                f"forward must have shape (devices, subcarriers), at least (1, 1), not {shape}"
            )
        for link, expected in zip(LINKS[1:], (shape, shape, shape[1:])):
            if (found := getattr(self, link).shape) != expected:
                raise ValueError(f"{link} must have shape {expected} to match forward, not {found}")


def frequency_response(taps: Array, subcarriers: int) -> Array:
    """The paper's unnormalised DFT of the taps along the last axis."""
    if taps.shape[-1] > subcarriers:
        raise ValueError(f"{taps.shape[-1]} taps do not fit in {subcarriers} subcarriers")
    return np.fft.fft(taps, subcarriers)
