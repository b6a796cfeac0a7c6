"""Path loss: the paper's power law, free space, and the indoor formulas of 3GPP TR 38.901."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fabcn.model.arrays import Array

SPEED_OF_LIGHT = 299_792_458.0
CARRIERS = (0.5e9, 100e9)  # that TR 38.901 covers, in Hz


class Formula(NamedTuple):
    """The loss in dB is the largest a + b log10(d / m) + c log10(f / GHz) of its lines."""

    lines: tuple[tuple[float, float, float], ...]
    shadowing: float  # its standard deviation in dB
    farthest: float  # the distance up to which it holds, in m


OFFICE, FACTORY = (32.4, 17.3, 20), (31.84, 21.5, 19)  # with a line of sight
PATH_LOSSES = {
    "free_space": Formula(((32.45, 20, 20),), 0, np.inf),
    "office_los": Formula((OFFICE,), 3, 150),
    "office_nlos": Formula((OFFICE, (17.3, 38.3, 24.9)), 8.03, 150),
    "factory_los": Formula((FACTORY,), 4.3, 600),
    "factory_nlos": Formula((FACTORY, (33.63, 21.9, 20)), 4, 600),  # InF-DH
}


@dataclass(frozen=True)
class PowerLaw:
    exponent: float

    def gain(self, distance: ArrayLike) -> Array:
        """Relative to that at 1 m."""
        return np.power(distance, -self.exponent)


@dataclass(frozen=True)
class StandardLoss:
    name: str  # among PATH_LOSSES
    carrier: float  # in Hz

    def gain(self, distance: ArrayLike) -> Array:
        """A link's whole mean power gain, between isotropic antennas."""
        metres, gigahertz = np.log10(distance), np.log10(self.carrier / 1e9)
        losses = [a + b * metres + c * gigahertz for a, b, c in PATH_LOSSES[self.name].lines]
        return 10 ** (-np.max(losses, axis=0) / 10)

    @property
    def distances(self) -> tuple[float, float]:
        """Those at which it holds, in m. Free space needs the far field: at least a wavelength."""
        nearest = SPEED_OF_LIGHT / self.carrier if self.name == "free_space" else 1.0
        return nearest, PATH_LOSSES[self.name].farthest
