"""The data of the paper's problem (11), and of its extensions."""

from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from fabcn.model.arrays import Array, read_only
from fabcn.model.channels import Channels
from fabcn.model.checks import NATS, checked_arguments
from fabcn.model.gains import Gains, checked_beams, named_beams, slot_gains
from fabcn.model.harvester import Harvester
from fabcn.model.named_arrays import NamedArrays
from fabcn.model.own.functions import OwnFunction, Posed, check_same, pose
from fabcn.model.own.variables import Sizes, Variables
from fabcn.model.physics import linear_harvest, typical_values
from fabcn.model.schedule import Schedule, schedule_of

Numbers = Any  # one number or several: any sequence on the way in, an array once checked
NOTHING_POSED = Posed()


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Optimise an objective over slot times, reflections, powers and beams.

    The defaults from `self_interference` on give the paper's model.

    Attributes:
        channels: One realisation.
        noise_power: sigma^2 in W, per subcarrier.
        min_legacy_rate: D, in `rate_unit`; one value or one per legacy user.
        min_energy: E_min in J per frame; one value or one per device.
        peak_power: P_peak in W; one value or one per subcarrier, where 0 keeps it empty.
        total_power: P-bar in W, averaged over the frame.
        efficiency: eta; one value or one per device.
        rate_unit: "bit" or "nat", per s and Hz, or "bit/s"; of D and of every rate returned.
        symbol_rate: B N / (N + N_cp) in Hz, for "bit/s".
        frame_duration: T in s.
        self_interference: beta, the share of a subcarrier's power that cancellation leaves.
        harvester: Phi, which replaces `efficiency`.
        legacy_user: The user that each subcarrier serves, (N,), counted from 0.
        legacy_users: Their number. It is needed only if the last has no subcarrier.
        objective: "max_min", "sum", "proportional_fair", "energy_efficiency", "min_power", or a
            function of `(problem, x)` whose value, or least entry, is maximised.
        min_device_rate: In `rate_unit`; one value or one per device.
        circuit_power: In W. Energy efficiency counts it beside the transmit power.
        weights: Of the device rates under "sum", (M,).
        max_reflection: One value or one per device.
        reflection_levels: The only coefficients that a device can take.
        device_circuit_power: In W, while a device backscatters; one value or one per device.
        constraints: A function of `(problem, x)` that returns comparisons by name, or several.
        bits_per_symbol: The most that one symbol of a device carries, such as 1 for BPSK.
        snr_gap: Gamma >= 1, the factor by which a device's code needs more SNR than Shannon's.
        beams: "optimal", "matched" to the slot's device, "legacy", or an array (S, N, L).
        model: A function of `(problem, x)` that says what a decision achieves, in place of the
            paper's formulas. Nothing is certified under it.
        extra: Further arrays of this realisation by name, for a model or a scheme. It is read-only.
        device_distances: From the access point in m, (M,), if they are known. No formula uses them.

    Example:
        >>> channels = Channels([[1, 1]], backward=[[3, 1]], interference=[[2, 1]], legacy=[2, 3])
        >>> needs = {"min_legacy_rate": 1, "min_energy": 0.2}
        >>> problem = Problem(channels, noise_power=1, peak_power=1, **needs)
        >>> problem.backscatter_gain
        array([[9., 1.]])
        >>> replace(problem, objective="sum")
        <Problem: 1 device(s), 2 subcarrier(s), sum>
    """

    channels: Channels
    _: KW_ONLY
    noise_power: float
    min_legacy_rate: Numbers
    min_energy: Numbers
    peak_power: Numbers
    total_power: float = 1.0
    efficiency: Numbers = 0.5
    rate_unit: str = "bit"
    symbol_rate: float | None = None
    frame_duration: float = 1.0
    self_interference: float = 0.0
    harvester: Harvester | None = None
    legacy_user: Numbers = None
    legacy_users: int | None = None
    objective: str | Callable[..., object] = "max_min"
    min_device_rate: Numbers = 0.0
    circuit_power: float = 0.0
    weights: Numbers = None
    max_reflection: Numbers = 1.0
    reflection_levels: Numbers = None
    device_circuit_power: Numbers = 0.0
    constraints: Any = None
    beams: Any = "optimal"
    bits_per_symbol: float | None = None
    snr_gap: float = 1.0
    model: Callable[..., object] | None = None
    extra: Mapping[str, Any] = field(default_factory=NamedArrays)
    device_distances: Numbers = None

    def __post_init__(self) -> None:
        vars(self).update(checked_arguments(self))
        try:
            self.posed(half_duplex=False)
        except ValueError as error:  # a function may be written for half duplex alone
            try:
                self.posed(half_duplex=True)
            except ValueError:
                raise error from error.__cause__

    def __repr__(self) -> str:
        extensions = "".join(f", {name}" for name in sorted(self.extensions))
        return f"<Problem: {self.devices} device(s), {self.subcarriers} subcarrier(s){extensions}>"

    def with_channels(self, channels: Channels) -> "Problem":
        """The same settings on another realisation."""
        return replace(self, channels=channels)

    def copy(self) -> "Problem":
        """The same problem, which shares no array with this one. No function is run again."""
        twin = object.__new__(Problem)
        vars(twin).update(zip(FIELDS, map(_own_copy, _get_fields(self))))
        vars(twin).update(channels=replace(self.channels))
        twin._posed.update(deepcopy(self._posed))
        return twin

    @cached_property
    def settings(self) -> tuple[object, ...]:
        """Equal for two problems without functions, if they differ only in their channels."""
        hashable = [v.tobytes() if type(v) is np.ndarray else v for v in _get_settings(self)]
        objective = None if callable(self.objective) else self.objective
        return self.subcarriers, objective, *hashable

    @cached_property
    def extensions(self) -> frozenset[str]:
        """The names of what this problem adds to the paper's."""
        goal = "objective" if callable(self.objective) else self.objective
        used = {
            goal: goal != "max_min",
            "self_interference": self.self_interference > 0,
            "harvester": self.harvester is not None,
            "legacy_user": self.users > 1,
            "min_device_rate": any(self.min_device_rate.tolist()),
            "peak_power_mask": isinstance(self.peak_power, np.ndarray),
            "weights": self.weights is not None,
            "max_reflection": min(self.max_reflection.tolist()) < 1,
            "reflection_levels": self.reflection_levels is not None,
            "device_circuit_power": any(self.device_circuit_power.tolist()),
            "constraints": bool(self.constraints),
            "bits_per_symbol": self.bits_per_symbol is not None,
            "snr_gap": self.snr_gap > 1,
        }
        return frozenset(name for name, is_used in used.items() if is_used)

    @cached_property
    def devices(self) -> int:
        """M."""
        return self.channels.forward.shape[0]

    @property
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
        user = np.zeros(self.subcarriers, int) if self.legacy_user is None else self.legacy_user
        return read_only((np.arange(self.users)[:, None] == user).astype(float))

    @cached_property
    def min_legacy_rates(self) -> Array:
        """D_j, (J,)."""
        return read_only(np.full(self.users, self.min_legacy_rate))

    @cached_property
    def peak_powers(self) -> Array:
        """P_peak of each subcarrier, (N,)."""
        return read_only(np.full(self.subcarriers, self.peak_power))

    @cached_property
    def highest_power(self) -> float:
        return max(self.peak_powers.tolist())

    @property
    def even_power(self) -> float:
        """The budget spread over the subcarriers, as far as the peak allows."""
        return min(self.highest_power, self.total_power / self.subcarriers)

    @property
    def sum_weights(self) -> Array:
        return np.ones(self.devices) if self.weights is None else self.weights

    def needed_energy(self, own_time: Any) -> Any:
        """The joules that each device needs, (..., M), given its share of the frame, (..., M)."""
        if "device_circuit_power" not in self.extensions:
            return self.min_energy
        return self.min_energy + self.frame_duration * self.device_circuit_power * own_time

    @cached_property
    def rate_per_nat(self) -> float:
        """The factor that turns a natural logarithm into one of the paper's rates: 1/N in nats."""
        hertz = self.symbol_rate if self.rate_unit == "bit/s" else None
        return (hertz or 1) / (self.subcarriers * NATS[self.rate_unit])

    @property
    def chooses_beams(self) -> bool:
        is_open = isinstance(self.beams, str) and self.beams == "optimal"
        return is_open and self.channels.antennas > 1

    def schedule(self, half_duplex: bool = False) -> Schedule:
        """The S slots of the frame in this duplex mode."""
        return schedule_of(self.devices, bool(half_duplex))

    def slot_beams(self, half_duplex: bool) -> Array | None:
        """The given beams, or else the matched ones, (S, N, L). None without an antenna axis."""
        if not isinstance(self.beams, str):
            return checked_beams(self.channels, self.beams, (len(self.schedule(half_duplex)),))
        if self.channels.forward.ndim == 2:
            return None
        return named_beams(self.channels, self.beams, self.schedule(half_duplex))

    def gains(self, half_duplex: bool = False, beams: Array | None = None) -> Gains:
        """Each slot's gains through these beams; by default through `slot_beams`."""
        given = self.channels.links, self.noise_power, self.serves, self.schedule(half_duplex)
        if beams is not None:
            return slot_gains(*given, beams)
        if half_duplex not in self._gains:
            self._gains[half_duplex] = slot_gains(*given, self.slot_beams(half_duplex))
        return self._gains[half_duplex]

    @cached_property
    def _gains(self) -> dict[bool, Gains]:
        return {}

    def sizes(self, half_duplex: bool) -> Sizes:
        return Sizes(len(self.schedule(half_duplex)), self.devices, self.subcarriers, self.users)

    @property
    def has_functions(self) -> bool:
        return bool(self.constraints) or callable(self.objective)

    def posed(self, half_duplex: bool) -> Posed:
        """What the user's functions return. They run again only for another duplex mode."""
        if not self.has_functions:
            return NOTHING_POSED
        if half_duplex not in self._posed:
            for mode, earlier in self._posed.items():
                check_same(earlier, self._pose(mode))
            self._posed[half_duplex] = self._pose(half_duplex)
        return self._posed[half_duplex]

    def _pose(self, half_duplex: bool) -> Posed:
        beams = None if self.chooses_beams else self.slot_beams(half_duplex)
        x = Variables(self.sizes(half_duplex), self.channels.legacy.shape[1:], beams)
        several = [self.constraints] if callable(self.constraints) else self.constraints or []
        goal = OwnFunction.of(self.objective) if callable(self.objective) else None
        functions = [OwnFunction.of(function) for function in several]
        typical = typical_values(self, self.schedule(half_duplex), self.gains(half_duplex))
        return pose(self, x, functions, goal, list(typical))

    @cached_property
    def _posed(self) -> dict[bool, Posed]:
        return {}

    # For users' schemes. With antennas they are through `slot_beams`, in full duplex.

    @property
    def backscatter_gain(self) -> Array:
        """|F G|^2 / sigma^2: device SNR per watt at full reflection, (M, N)."""
        return self.gains().backscatter

    @property
    def interference_gain(self) -> Array:
        """|F V|^2 / sigma^2: interference-to-noise ratio per watt at full reflection, (M, N)."""
        return self.gains().interference

    @property
    def legacy_gain(self) -> Array:
        """|H|^2 / sigma^2: legacy SNR per watt, (N,); with antennas, one row for each slot."""
        return self.gains().signal[0 if self.channels.antennas == 1 else slice(None)]

    @property
    def incident_gain(self) -> Array:
        """|F|^2: watts that reach a device per watt, (M, N); with antennas, one for each slot."""
        return self.gains().incident[0 if self.channels.antennas == 1 else slice(None)]

    @cached_property
    def harvest_gain(self) -> Array:
        """T eta |F|^2: joules in a frame per watt, without a `harvester`; shaped likewise."""
        return linear_harvest(self)[:, None] * self.incident_gain

    @property
    def residual_gain(self) -> float:
        """beta / sigma^2: residual self-interference over noise, per watt."""
        return self.self_interference / self.noise_power


NO_SETTINGS = (
    *("channels", "beams", "objective", "constraints"),
    *("model", "extra", "device_distances"),
)
FIELDS = [field.name for field in fields(Problem)]
SETTINGS = [name for name in FIELDS if name not in NO_SETTINGS]
_get_fields, _get_settings = attrgetter(*FIELDS), attrgetter(*SETTINGS)


def _own_copy(value: object) -> object:
    return read_only(value.copy()) if isinstance(value, np.ndarray) else value


def with_model(problem: Problem, model: Callable[..., object] | None) -> Problem:
    """As `dataclasses.replace`, but no function of the user's runs again."""
    if model is problem.model:
        return problem
    twin = copy(problem)
    vars(twin)["model"] = model
    return twin


def without_interference(problem: Problem) -> Problem:
    silent = np.zeros_like(problem.channels.interference)
    return replace(problem, channels=replace(problem.channels, interference=silent))
