"""The data of the paper's problem (11), and of its extensions."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from fabcn.model.arrays import Array, finite_array, one_each, positive_number
from fabcn.model.channels import Channels
from fabcn.model.harvester import Harvester

NATS = {"nat": 1.0, "bit": math.log(2), "bit/s": math.log(2)}
OBJECTIVES = ("max_min", "sum", "energy_efficiency")
MOST_USERS = 4096

Numbers = Any  # one number or several: any sequence on the way in, an array once checked


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise an objective of the device rates over slot times, reflections and powers.

    The defaults from `self_interference` on give the paper's model.

    Attributes:
        channels: One realisation.
        noise_power: sigma^2 in W, per subcarrier.
        min_legacy_rate: D, in `rate_unit`/s/Hz; one value or one per legacy user.
        min_energy: E_min in J per frame; one value or one per device.
        peak_power: P_peak in W, per subcarrier.
        total_power: P-bar in W, averaged over the frame.
        efficiency: eta; one value or one per device.
        rate_unit: "bit" or "nat", per s and Hz, or "bit/s"; of D and of every rate returned.
        symbol_rate: B N / (N + N_cp) in Hz, for "bit/s".
        frame_duration: T in s.
        self_interference: beta, the share of a subcarrier's power that cancellation leaves.
        harvester: Phi, which replaces `efficiency`.
        legacy_user: The user that each subcarrier serves, (N,), counted from 0.
        legacy_users: Their number. It is needed only if the last has no subcarrier.
        objective: "max_min", "sum" or "energy_efficiency".
        min_device_rate: In `rate_unit`/s/Hz; one value or one per device.
        circuit_power: In W. Energy efficiency counts it beside the transmit power.
    """

    channels: Channels
    _: KW_ONLY
    noise_power: float
    min_legacy_rate: Numbers
    min_energy: Numbers
    peak_power: float
    total_power: float = 1.0
    efficiency: Numbers = 0.5
    rate_unit: str = "bit"
    symbol_rate: float | None = None
    frame_duration: float = 1.0
    self_interference: float = 0.0
    harvester: Harvester | None = None
    legacy_user: Numbers = None
    legacy_users: int | None = None
    objective: str = "max_min"
    min_device_rate: Numbers = 0.0
    circuit_power: float = 0.0

    def __post_init__(self) -> None:
        self._check_kinds()
        for name in ("noise_power", "peak_power", "total_power", "frame_duration"):
            self._set(name, positive_number(name, getattr(self, name)))
        for name in ("self_interference", "circuit_power"):
            self._set(name, positive_number(name, getattr(self, name), or_zero=True))
        if self.self_interference > 1:
            raise ValueError(
                "self_interference must be a ratio of at most 1, such as 1e-8 for -80 dB, "
                f"not {self.self_interference:g}"
            )
        for name, most in (("min_energy", np.inf), ("efficiency", 1), ("min_device_rate", np.inf)):
            self._set(name, one_each(name, getattr(self, name), self.devices, "device", most=most))
        self._check_users()

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check_kinds(self) -> None:
        if not isinstance(self.channels, Channels):
            raise TypeError(f"channels must be fabcn.Channels, not {type(self.channels).__name__}")
        if not isinstance(self.harvester, Harvester | None):
            raise ValueError(
                "harvester must be None or fabcn.Harvester(input_power, output_power), "
                f"not {self.harvester!r:.60}"
            )
        if not isinstance(self.rate_unit, str) or self.rate_unit not in NATS:
            raise ValueError(f"rate_unit must be 'bit', 'nat' or 'bit/s', not {self.rate_unit!r}")
        if self.rate_unit == "bit/s" and self.symbol_rate is None:
            raise ValueError("rate_unit 'bit/s' needs the symbol_rate, B N / (N + N_cp) in Hz")
        if self.symbol_rate is not None:
            self._set("symbol_rate", positive_number("symbol_rate", self.symbol_rate))
        if not isinstance(self.objective, str) or self.objective not in OBJECTIVES:
            raise ValueError(
                f"objective must be one of {', '.join(OBJECTIVES)}, not {self.objective!r}"
            )

    def _check_users(self) -> None:
        named = 1
        if self.legacy_user is not None:
            self._set("legacy_user", _assignment(self.legacy_user, self.subcarriers))
            named = self.legacy_user.max() + 1
        count = self.legacy_users
        if not (count is None or (isinstance(count, Integral) and named <= count <= MOST_USERS)):
            raise ValueError(
                f"legacy_users must be a whole number from {named} to {MOST_USERS}, not {count!r}"
            )
        rates = one_each("min_legacy_rate", self.min_legacy_rate, self.users, "legacy user")
        self._set("min_legacy_rate", rates if np.size(self.min_legacy_rate) > 1 else rates.item(0))

    @cached_property
    def extensions(self) -> frozenset[str]:
        """The names of what this problem adds to the paper's."""
        used = {
            "self_interference": self.self_interference > 0,
            "harvester": self.harvester is not None,
            "legacy_user": self.users > 1,
            "sum": self.objective == "sum",
            "energy_efficiency": self.objective == "energy_efficiency",
            "min_device_rate": any(self.min_device_rate.tolist()),
        }
        return frozenset(name for name, is_used in used.items() if is_used)

    @cached_property
    def devices(self) -> int:
        """M."""
        return self.channels.forward.shape[0]

    @cached_property
    def subcarriers(self) -> int:
        """N."""
        return self.channels.forward.shape[1]

    @cached_property
    def users(self) -> int:
        """J, the number of legacy users."""
        if self.legacy_users is not None:
            return int(self.legacy_users)
        return 1 if self.legacy_user is None else int(self.legacy_user.max()) + 1

    @cached_property
    def serves(self) -> Array:
        """1 where a subcarrier serves a legacy user, and 0 elsewhere, (J, N)."""
        serves = np.zeros((self.users, self.subcarriers))
        if self.legacy_user is None:
            serves[0] = 1
        else:
            serves[self.legacy_user, np.arange(self.subcarriers)] = 1
        return serves

    @cached_property
    def min_legacy_rates(self) -> Array:
        """D_j, (J,)."""
        return np.full(self.users, self.min_legacy_rate)

    @cached_property
    def rate_per_nat(self) -> float:
        """The factor that turns a natural logarithm into one of the paper's rates: 1/N in nats."""
        hertz = self.symbol_rate if self.rate_unit == "bit/s" else None
        return (hertz or 1) / (self.subcarriers * NATS[self.rate_unit])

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
    def residual_gain(self) -> float:
        """beta / sigma^2: residual self-interference over noise, per watt."""
        return self.self_interference / self.noise_power

    @cached_property
    def incident_gain(self) -> Array:
        """|F|^2: watts that reach a device per watt, (M, N)."""
        return np.abs(self.channels.forward) ** 2

    @cached_property
    def harvest_gain(self) -> Array:
        """T eta |F|^2: joules harvested in a frame per watt, without a `harvester`, (M, N)."""
        return self.frame_duration * self.efficiency[:, None] * self.incident_gain


def _assignment(value: object, subcarriers: int) -> Array:
    given = finite_array("legacy_user", value)
    if given.shape != (subcarriers,):
        raise ValueError(
            f"legacy_user must name one user for each subcarrier ({subcarriers}), "
            f"not shape {given.shape}"
        )
    if given.min() < 0 or given.max() >= MOST_USERS or (given % 1).any():
        raise ValueError(f"legacy_user must hold whole numbers from 0 to {MOST_USERS - 1}")
    users = given.astype(int)
    users.flags.writeable = False
    return users


def without_interference(problem: Problem) -> Problem:
    silent = np.zeros_like(problem.channels.interference)
    return replace(problem, channels=replace(problem.channels, interference=silent))
