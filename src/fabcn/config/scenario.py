"""The scenario: every constant of the model and of the schemes, with its only default."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from fabcn.config.values import as_list, quantity, whole
from fabcn.solvers.options import Options

MOST_DEVICES = 64
MOST_SUBCARRIERS = 16_384


def number(unit: str = "", **limits: Any) -> Any:
    return Annotated[float, Field(**limits), BeforeValidator(partial(quantity, unit=unit))]


def integer(**limits: Any) -> Any:
    return Annotated[int, Field(**limits), BeforeValidator(whole)]


def several(item: Any, least: int = 1) -> Any:
    return Annotated[tuple[item, ...], Field(min_length=least), BeforeValidator(as_list)]


def key(default: Any, description: str, symbol: str = "", unit: str = "") -> Any:
    """A setting. The part of `description` before a colon or full stop labels axes."""
    extra: dict[str, Any] = {"symbol": symbol, "unit": unit}
    return Field(default, description=description, json_schema_extra=extra)


def _bins(value: Any) -> list[int]:
    return sorted({whole(item) for part in as_list(value) for item in as_list(part)})


Positive: Any = number(gt=0)
NonNegative: Any = number(ge=0)
Fraction: Any = number(gt=0, le=1)
Shares: Any = several(number("share", ge=0, le=1))
Count: Any = integer(ge=1)
Index: Any = integer(ge=0, le=2**62)
Devices: Any = integer(ge=1, le=MOST_DEVICES)
Subcarriers: Any = integer(ge=1, le=MOST_SUBCARRIERS)
GridPoints: Any = integer(ge=5, le=100)
Distance: Any = number("m", ge=1e-3, le=1e6)
Distances: Any = several(Distance)
Energies: Any = several(number("J", ge=0))
Power: Any = number("W", gt=0)
Decibels: Any = number("dB", ge=-100, le=150)
Gain: Any = number("gain", gt=0)
Exponent: Any = number(ge=0, le=10)
Duration: Any = number("s", gt=0)
Frequency: Any = number("Hz", gt=0)
Bins: Any = Annotated[tuple[Index, ...], BeforeValidator(_bins)]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Scenario(Settings):
    """One network, its requirements, and how the schemes run on it. Any key can be swept."""

    rate_unit: Literal["nat", "bit"] = key("nat", "Rate unit: of D and of every rate reported.")
    min_legacy_rate: NonNegative = key(1.0, "Legacy rate requirement.", "D", "rate")
    min_energy: Energies = key(
        (1e-5,), "Energy requirement: one value, or one per device.", "E_min", "J"
    )
    snr_db: Decibels | None = key(20.0, "SNR: the first device's, by equation (30).", "gamma", "dB")
    noise_power: Power | None = key(None, "Noise power: in place of `snr_db`.", "sigma^2", "W")
    total_power: Power = key(1.0, "Power budget: the mean over a frame.", "P_bar", "W")
    peak_power_ratio: Positive | None = key(
        20.0, "Peak power ratio: P_ave is P_bar / (M N).", "P_peak/P_ave"
    )
    peak_power: Power | None = key(
        None, "Peak power: per subcarrier, in place of `peak_power_ratio`.", "P_peak", "W"
    )
    efficiency: Shares = key((0.5,), "Harvesting efficiency: one value, or one per device.", "eta")
    frame_duration: Duration = key(1.0, "Frame duration.", "T", "s")
    profile: Shares | None = key(
        None,
        "Throughput profile: shares that sum to 1, or the first of two devices' share. With it, "
        "the throughput is R of problem (29).",
        "psi",
    )

    device_distances: Distances = key(
        (2.5, 4.0), "Device distances: from the access point. Their number is M.", "d", "m"
    )
    devices: Devices | None = key(
        None, "Devices: if set, every list over the devices is repeated or cut to this number.", "M"
    )
    legacy_distance: Distance = key(
        15.0, "Distance to the legacy user: from the access point.", unit="m"
    )
    device_legacy_distances: Distances = key(
        (15.0,), "Device to legacy user: one distance, or one per device.", unit="m"
    )
    reference_gain: Gain = key(1e-3, "Reference gain: the first path's mean power gain at 1 m.")
    path_loss_exponent: Exponent = key(2.0, "Path loss exponent.")
    subcarriers: Subcarriers | None = key(
        64, "Subcarriers. A channel file or a bank gives its own number.", "N"
    )
    cyclic_prefix: Index = key(16, "Cyclic prefix: in samples. Only the waveform uses it.", "N_cp")
    forward_taps: Subcarriers = key(4, "Forward taps: access point to device.", "L_f")
    backward_taps: Subcarriers = key(4, "Backward taps: device to access point.", "L_g")
    interference_taps: Subcarriers = key(6, "Interference taps: device to legacy user.", "L_v")
    legacy_taps: Subcarriers = key(8, "Legacy taps: access point to legacy user.", "L_h")
    delay_decay: NonNegative = key(
        1.0, "Delay decay: path l has exp(-decay l) of the first's power."
    )

    channel_file: str | None = key(None, "Channel file: complete realisations, one per seed.")
    channel_domain: Literal["frequency", "taps"] = key(
        "frequency", "Channel domain: what `channel_file` holds."
    )
    delay_profile: str | None = key(None, "Delay profile: a table of paths that all links fade by.")
    bandwidth: Frequency = key(
        20e6, "Bandwidth: turns the delays of `delay_profile` into samples.", "B", "Hz"
    )
    response_bank: str | None = key(
        None, "Response bank: measured responses that links are drawn from."
    )
    bank_variable: str | None = key(
        None, "Bank variable: the array to use, if the file has several."
    )
    bank_skip_bins: Bins = key((), "Skipped bins: counted from 0; numbers or ranges.")

    tolerance: Fraction = key(
        Options.tolerance,
        "Tolerance: Algorithm 2 stops at a smaller gain in throughput.",
        "epsilon",
    )
    max_iterations: Count = key(Options.max_iterations, "Iteration limit: of Algorithm 2.")
    initial_reflection: Fraction = key(
        Options.initial_reflection, "Initial reflection: where Algorithm 2 starts."
    )
    half_duplex_start: Literal["slots", "devices"] = key(
        Options.half_duplex_start,
        "Half-duplex start: `half_duplex_bcd` starts at P_bar / ((M + 1) N) with `slots`, "
        "and at P_bar / (M N) with `devices`.",
    )
    gap: Fraction = key(
        Options.gap,
        "Optimality gap: the optimal schemes stop this close to their bound (relative).",
    )
    max_nodes: Count = key(Options.max_nodes, "Node limit: of the branch and bound.")
    grid_points: GridPoints = key(
        Options.grid_points, "Grid points: per device in each round of `exhaustive`."
    )


FILE_KEYS = ("channel_file", "delay_profile", "response_bank")
ALTERNATIVES = (("snr_db", "noise_power"), ("peak_power_ratio", "peak_power"), FILE_KEYS)


def overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes`. Setting one of several alternatives unsets the others."""
    chosen = {name for name, value in changes.items() if value is not None}
    unset = [name for names in ALTERNATIVES if chosen & set(names) for name in names]
    taps = {**base, **changes}.get("channel_domain") == "taps"
    if "response_bank" in chosen or ("channel_file" in chosen and not taps):
        unset.append("subcarriers")
    return {**base, **dict.fromkeys(unset), **changes}


def describe(name: str) -> tuple[str, str, str]:
    """A scenario key's label, symbol and unit."""
    field = Scenario.model_fields[name]
    extra: Any = field.json_schema_extra
    return str(field.description).replace(".", ":").split(":")[0], extra["symbol"], extra["unit"]
