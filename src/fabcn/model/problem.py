"""The data of the paper's problem (11)."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fabcn.model.arrays import Array, per_device, positive_number
from fabcn.model.channels import Channels

NATS = {"nat": 1.0, "bit": math.log(2)}


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise the least device rate over slot times, reflection coefficients and powers.

    Attributes:
        channels: One realisation.
        noise_power: sigma^2 in W, per subcarrier.
        min_legacy_rate: D, in `rate_unit`/s/Hz.
        min_energy: E_min in J per frame; one value or one per device.
        peak_power: P_peak in W, per subcarrier.
        total_power: P-bar in W, averaged over the frame.
        efficiency: eta; one value or one per device.
        rate_unit: "bit" or "nat"; applies to D and to every rate returned.
        frame_duration: T in s.
    """

    channels: Channels
    _: KW_ONLY
    noise_power: float
    min_legacy_rate: float
    min_energy: Any
    peak_power: float
    total_power: float = 1.0
    efficiency: Any = 0.5
    rate_unit: str = "bit"
    frame_duration: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.channels, Channels):
            raise TypeError(f"channels must be fabcn.Channels, not {type(self.channels).__name__}")
        if self.rate_unit not in tuple(NATS):
            raise ValueError(f"rate_unit must be 'bit' or 'nat', not {self.rate_unit!r}")
        checked: dict[str, object] = {
            name: positive_number(name, getattr(self, name), or_zero=name == "min_legacy_rate")
            for name in (
                "noise_power",
                "min_legacy_rate",
                "peak_power",
                "total_power",
                "frame_duration",
            )
        }
        checked["min_energy"] = per_device("min_energy", self.min_energy, self.devices)
        checked["efficiency"] = per_device("efficiency", self.efficiency, self.devices, most=1)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def devices(self) -> int:
        """M."""
        return self.channels.forward.shape[0]

    @property
    def subcarriers(self) -> int:
        """N."""
        return self.channels.forward.shape[1]

    @property
    def rate_per_nat(self) -> float:
        """The factor that turns a natural logarithm into one of the paper's rates: 1/N in nats."""
        return 1 / (self.subcarriers * NATS[self.rate_unit])

    @cached_property
    def backscatter_gain(self) -> Array:
        """|F G|^2 / sigma^2: device SNR per watt at full reflection, (M, N)."""
        return np.abs(self.channels.forward * self.channels.backward) ** 2 / self.noise_power

    @cached_property
    def interference_gain(self) -> Array:
        """|F V|^2 / sigma^2: interference-to-noise ratio per watt at full reflection, (M, N)."""
        return np.abs(self.channels.forward * self.channels.interference) ** 2 / self.noise_power

    @cached_property
    def legacy_gain(self) -> Array:
        """|H|^2 / sigma^2: legacy SNR per watt, (N,)."""
        return np.abs(self.channels.legacy) ** 2 / self.noise_power

    @cached_property
    def harvest_gain(self) -> Array:
        """T eta |F|^2: joules harvested in a frame per watt, (M, N)."""
        return self.frame_duration * self.efficiency[:, None] * np.abs(self.channels.forward) ** 2
