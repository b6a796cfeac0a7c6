"""One realisation of the four links."""

from dataclasses import dataclass

import numpy as np

from fabcn.model.arrays import Array, finite_array

SYMBOLS = {"forward": "F", "backward": "G", "interference": "V", "legacy": "H"}
LINKS = tuple(SYMBOLS)
MAX_ANTENNAS = 256


@dataclass(frozen=True, eq=False, repr=False)
class Channels:
    """Complex frequency responses for M devices and N subcarriers.

    With L transmit antennas, `forward` and `legacy` end in an axis of that length. With L_r receive
    antennas, so does `backward`.

    Attributes:
        forward: F, access point to each device, (M, N) or (M, N, L).
        backward: G, each device to the reader, (M, N) or (M, N, L_r).
        interference: V, each device to the legacy user, (M, N).
        legacy: H, access point to the legacy user, (N,) or (N, L).

    Example:
        >>> flat = np.full((2, 8), 0.01 + 0.02j)
        >>> Channels(forward=flat, backward=flat, interference=flat, legacy=flat[0])
        <Channels forward: (2, 8), backward: (2, 8), interference: (2, 8), legacy: (8,)>
    """

    forward: Array
    backward: Array
    interference: Array
    legacy: Array

    def __post_init__(self) -> None:
        for link in LINKS:
            object.__setattr__(self, link, finite_array(link, getattr(self, link), complex))
        shape = self.forward.shape
        if len(shape) not in (2, 3) or 0 in shape:
            raise ValueError(
                "forward must have shape (devices, subcarriers), at least (1, 1), or "
                f"(devices, subcarriers, antennas), not {shape}"
            )
        of_devices, receivers = shape[:2], self.backward.shape[2:3]
        if receivers == (0,):
            receivers = (1,)  # so that the message asks for one
        shapes = {
            "backward": of_devices + receivers,
            "interference": of_devices,
            "legacy": shape[1:],
        }
        for link, expected in shapes.items():
            if (found := getattr(self, link).shape) != expected:
                raise ValueError(f"{link} must have shape {expected} to match forward, not {found}")
        if (most := max(shape[2:] + receivers, default=1)) > MAX_ANTENNAS:
            raise ValueError(f"{most} antennas are too many; the limit is {MAX_ANTENNAS}")

    @property
    def links(self) -> tuple[Array, Array, Array, Array]:
        return self.forward, self.backward, self.interference, self.legacy

    @property
    def antennas(self) -> int:
        """L."""
        return self.forward.shape[2] if self.forward.ndim == 3 else 1

    @property
    def receive_antennas(self) -> int:
        """L_r."""
        return self.backward.shape[2] if self.backward.ndim == 3 else 1

    def __repr__(self) -> str:
        shapes = ", ".join(f"{link}: {getattr(self, link).shape}" for link in LINKS)
        return f"<Channels {shapes}>"


def frequency_response(taps: Array, subcarriers: int, axis: int = -1) -> Array:
    """The paper's unnormalised DFT of the taps."""
    if taps.shape[axis] > subcarriers:
        raise ValueError(f"{taps.shape[axis]} taps do not fit in {subcarriers} subcarriers")
    return np.fft.fft(taps, subcarriers, axis)
