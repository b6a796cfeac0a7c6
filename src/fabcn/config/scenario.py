"""The scenario: every constant of the model and of the schemes, with its only default."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator

from fabcn.config.fields import (
    ANY_CASE,
    AS_IT_IS,
    WHOLE,
    Count,
    Fraction,
    Index,
    Naming,
    NonNegative,
    Positive,
    Settings,
    Several,
    in_unit,
    key,
    naming,
    one_or_several,
)
from fabcn.config.functions import Constraints, FunctionEntry, Objective, OneFunction, as_json
from fabcn.config.values import (
    as_beams,
    as_bins,
    as_columns,
    as_mask,
    as_names,
    as_parameters,
    as_rate,
    as_shadowing,
)
from fabcn.model.channels import MAX_ANTENNAS
from fabcn.solvers.options import Options

MOST_DEVICES = 64
MOST_SUBCARRIERS = 16_384
FORMULAS = ("linear", "logistic", "rational")


def _formula_or_file(name: str) -> str:
    return name.lower() if name.lower() in FORMULAS else name


def _ring(radii: tuple[float, ...]) -> tuple[float, ...]:
    if len(radii) != 2 or radii[0] > radii[1]:
        raise ValueError("give the inner radius and then the outer one, as in [1 m, 5 m]")
    return radii


Devices = Annotated[int, Field(ge=1, le=MOST_DEVICES), WHOLE]
Subcarriers = Annotated[int, Field(ge=1, le=MOST_SUBCARRIERS), WHOLE]
Antennas = Annotated[int, Field(ge=1, le=MAX_ANTENNAS), WHOLE]
Share = Annotated[float, Field(ge=0, le=1), in_unit("share")]
Distance = Annotated[float, Field(ge=1e-3, le=1e6), in_unit("m")]
Energy = Annotated[float, Field(ge=0), in_unit("J")]
Power = Annotated[float, Field(gt=0), in_unit("W")]
PowerOrZero = Annotated[float, Field(ge=0), in_unit("W")]
Decibels = Annotated[float, Field(ge=-100, le=150), in_unit("dB")]
Gain = Annotated[float, Field(gt=0), in_unit("gain")]
Loss = Annotated[float, Field(ge=0, le=100), in_unit("dB")]
Ratio = Annotated[float, Field(ge=0), in_unit("gain")]
SmallRatio = Annotated[float, Field(ge=0, le=1), in_unit("gain")]
Duration = Annotated[float, Field(gt=0), in_unit("s")]
Frequency = Annotated[float, Field(gt=0), in_unit("Hz")]
Rate = Annotated[float, PlainValidator(as_rate)]
Rates = Annotated[float | tuple[float, ...], one_or_several(Rate), AS_IT_IS]
UserDistances = Annotated[float | tuple[float, ...], one_or_several(Distance), AS_IT_IS]
Parameters = Annotated[
    tuple[float, ...] | dict[str, float], PlainValidator(as_parameters), AS_IT_IS
]
Mask = Annotated[tuple[float, ...] | str, PlainValidator(as_mask), AS_IT_IS]
Beams = Annotated[str | tuple[Any, ...], PlainValidator(as_beams), PlainSerializer(as_json)]
Assignment = Annotated[Literal["interleaved", "blocks", "strongest"], ANY_CASE]
PathLoss = Literal[
    "paper", "free_space", "office_los", "office_nlos", "factory_los", "factory_nlos"
]


class Scenario(Settings):
    """One network, its requirements, and how the schemes run on it. Any key can be swept."""

    rate_unit: Annotated[Literal["nat", "bit", "bit/s"], ANY_CASE] = key(
        "nat", "Rate unit: of D and of every rate reported; the first two are per second and hertz."
    )
    min_legacy_rate: Rates = key(
        1.0, "Legacy rate requirement: one value, or one per legacy user.", "D", "rate"
    )
    min_energy: Several[Energy] = key(
        (1e-5,), "Energy requirement: one value, or one per device.", "E_min", "J"
    )
    snr_db: Decibels | None = key(20.0, "SNR: the first device's, by equation (30).", "gamma", "dB")
    noise_power: Power | None = key(
        None, "Noise power: per subcarrier, in place of `snr_db`.", "sigma^2", "W"
    )
    noise_figure: Loss | None = key(
        None, "Noise figure: with `bandwidth`, in place of `snr_db`.", "NF", "dB"
    )
    total_power: Power = key(1.0, "Power budget: the mean over a frame.", "P_bar", "W")
    peak_power_ratio: Positive | None = key(
        20.0, "Peak power ratio: P_ave is P_bar / (M N).", "P_peak/P_ave"
    )
    peak_power: Power | None = key(
        None, "Peak power: per subcarrier, in place of `peak_power_ratio`.", "P_peak", "W"
    )
    peak_power_mask: Mask | None = key(
        None,
        "Peak power mask: a factor on the peak for each subcarrier, also in dB, where 0 keeps it "
        "empty; or a table's file.",
    )
    efficiency: Several[Share] = key(
        (0.5,), "Harvesting efficiency: one value, or one per device.", "eta"
    )
    frame_duration: Duration = key(1.0, "Frame duration.", "T", "s")
    profile: Several[Share] | None = key(
        None,
        "Throughput profile: shares that sum to 1, or the first of two devices' share. With it, "
        "the throughput is R of problem (29).",
        "psi",
    )

    objective: Objective = key(
        "max_min",
        "Objective: `max_min`, `sum`, `proportional_fair`, `energy_efficiency`, `min_power`, or "
        "your own function, which is maximised.",
    )
    weights: Several[NonNegative] | None = key(
        None, "Weights: of the device rates under `sum`; one per device.", "w"
    )
    constraints: Constraints = key(None, "Constraints: your own function, or a list of them.")
    max_reflection: Several[Share] = key(
        (1.0,), "Largest reflection: one coefficient, or one per device."
    )
    reflection_levels: Several[Share] | None = key(
        None, "Reflection levels: the only coefficients that a device can take."
    )
    device_circuit_power: Several[PowerOrZero] = key(
        (0.0,), "Device circuit power: while it backscatters; one, or one per device.", unit="W"
    )
    min_device_rate: Rates = key(
        0.0, "Device rate requirement: one value, or one per device.", "R_min", "rate"
    )
    circuit_power: PowerOrZero = key(
        0.0, "Circuit power: `energy_efficiency` adds it to the transmit power.", "P_c", "W"
    )
    self_interference: SmallRatio = key(
        0.0, "Residual self-interference: a share of the transmit power, like `-80 dB`.", "beta"
    )
    bits_per_symbol: Positive | None = key(
        None, "Bits per symbol: the most that one symbol of a device carries, like 1 for BPSK.", "b"
    )
    snr_gap: Annotated[float, Field(ge=1), in_unit("gain")] = key(
        1.0, "SNR gap: what a device's code needs beyond Shannon's limit, like `6 dB`.", "Gamma"
    )
    harvester: Annotated[str, AfterValidator(_formula_or_file)] = key(
        "linear",
        "Harvester: `linear` with `efficiency`, `logistic`, `rational`, or a table's file.",
    )
    harvester_parameters: Parameters | None = key(
        None,
        "Harvester parameters: [M, a, b] of `logistic` in W, or [a, b, c] of `rational` in mW; or "
        "some of them by name. The defaults are the published ones.",
    )
    harvester_sensitivity: PowerOrZero = key(
        0.0, "Harvester sensitivity: the input below which it gives nothing.", unit="W"
    )
    harvester_saturation: Power | None = key(
        None, "Harvester saturation: the input above which it gives no more.", unit="W"
    )
    harvester_frequency: Frequency | None = key(
        None, "Harvester frequency: the one to read from a table that has several.", unit="Hz"
    )
    harvester_columns: Annotated[dict[str, str], BeforeValidator(as_columns)] | None = key(
        None,
        "Harvester columns: `input`, and `output` or `efficiency`, each by its heading or its "
        "position from 1, and with its unit if the table has none: `{input: 1 dBm, output: 2 uW}`.",
    )
    harvester_curve: Annotated[tuple[str, ...], BeforeValidator(as_names)] | None = key(
        None, "Harvester curve: the label of the one to read, where a table lists several."
    )
    legacy_users: Devices = key(1, "Legacy users.", "J")
    subcarrier_assignment: Assignment = key(
        "interleaved", "Subcarrier assignment: which legacy user each subcarrier serves."
    )
    estimation_error: Ratio = key(
        0.0, "Channel estimation error: its variance over the link's power, like `-20 dB`.", "e"
    )
    error_margin: NonNegative = key(
        0.0, "Error margin: schemes plan for errors of this many standard deviations.", "c"
    )

    device_distances: Several[Distance] = key(
        (2.5, 4.0), "Device distances: from the access point. Their number is M.", "d", "m"
    )
    devices: Devices | None = key(
        None, "Devices: if set, every list over the devices is repeated or cut to this number.", "M"
    )
    device_ring: Annotated[Several[Distance], AfterValidator(_ring)] | None = key(
        None,
        "Device ring: each realisation places the devices anew between these two radii. "
        "`device_distances` still sets M and the noise.",
        unit="m",
    )
    legacy_distance: UserDistances = key(
        15.0, "Distance to the legacy user: from the access point; one, or one per user.", unit="m"
    )
    device_legacy_distances: Several[Distance] = key(
        (15.0,), "Device to legacy user: one distance, or one per device.", unit="m"
    )
    reader_distances: Several[Distance] | None = key(
        None, "Device to reader: for a separate reader; one distance, or one per device.", unit="m"
    )
    antennas: Antennas | None = key(
        None, "Antennas: that transmit; 1, or as many as a channel file has.", "L"
    )
    receive_antennas: Antennas | None = key(
        None, "Receive antennas: as many as `antennas`, or as a channel file has.", "L_r"
    )
    beams: Beams = key(
        "optimal",
        "Beams: `optimal`, `matched` to the slot's device, `legacy`, or an array (S, N, L) of "
        "numbers like `0.6+0.8j`.",
    )
    path_loss: Annotated[PathLoss, ANY_CASE] = key(
        "paper", "Path loss: all but the paper's need a `carrier_frequency`."
    )
    carrier_frequency: Frequency | None = key(None, "Carrier frequency.", "f_c", "Hz")
    shadowing: Annotated[bool | float, PlainValidator(as_shadowing), AS_IT_IS] = key(
        False, "Shadowing: `true` for that of `path_loss`, or its standard deviation.", unit="dB"
    )
    antenna_gain: Annotated[float, Field(ge=-60, le=60), in_unit("dBi")] = key(
        0.0, "Antenna gain: at the access point and at the reader.", unit="dB"
    )
    reflection_loss: Loss = key(0.0, "Reflection loss: of all that a device sends back.", unit="dB")
    reference_gain: Gain = key(1e-3, "Reference gain: the first path's mean power gain at 1 m.")
    path_loss_exponent: Annotated[float, Field(ge=0, le=10), in_unit()] = key(
        2.0, "Path loss exponent."
    )
    subcarriers: Subcarriers | None = key(
        64, "Subcarriers. A channel file or a bank gives its own number.", "N"
    )
    cyclic_prefix: Index = key(
        16, "Cyclic prefix: in samples; for the waveform and `bit/s`.", "N_cp"
    )
    forward_taps: Subcarriers = key(4, "Forward taps: access point to device.", "L_f")
    backward_taps: Subcarriers = key(4, "Backward taps: device to access point.", "L_g")
    interference_taps: Subcarriers = key(6, "Interference taps: device to legacy user.", "L_v")
    legacy_taps: Subcarriers = key(8, "Legacy taps: access point to legacy user.", "L_h")
    delay_decay: NonNegative = key(
        1.0, "Delay decay: path l has exp(-decay l) of the first's power."
    )
    rician_factor: Ratio = key(
        0.0, "Rician factor: of the forward and backward links; also in dB.", "K"
    )

    channel_function: OneFunction = key(
        None, "Channel function: your own, which replaces links or adds arrays after each draw."
    )
    channel_file: str | None = key(None, "Channel file: complete realisations, one per seed.")
    channel_domain: Annotated[Literal["frequency", "taps"], ANY_CASE] = key(
        "frequency", "Channel domain: what `channel_file` holds."
    )
    channel_axes: Several[str] | None = key(
        None, "Channel axes: their order in a channel file or a bank, like `[subcarrier, seed]`."
    )
    channel_values: (
        Annotated[Literal["amplitudes", "db", "iq_pairs", "iq_halves"], ANY_CASE] | None
    ) = key(
        None,
        "Channel values: what real numbers are in a channel file or a bank: `amplitudes`, `db`, "
        "I and Q in turn (`iq_pairs`), or all I and then all Q (`iq_halves`).",
    )
    decimal_mark: Literal[".", ","] | None = key(
        None, "Decimal mark: of a table in which `1,090` can be read in two ways."
    )
    delay_profile: str | None = key(None, "Delay profile: a table of paths that all links fade by.")
    bandwidth: Frequency = key(
        20e6, "Bandwidth: for `noise_figure`, `bit/s` and `delay_profile`.", "B", "Hz"
    )
    response_bank: str | None = key(
        None, "Response bank: measured responses that links are drawn from."
    )
    bank_variable: str | None = key(
        None, "Bank variable: the array to use, if the file has several."
    )
    bank_skip_bins: Annotated[tuple[Index, ...], BeforeValidator(as_bins)] = key(
        (), "Skipped bins: counted from 0; numbers or ranges."
    )

    tolerance: Fraction = key(
        Options.tolerance,
        "Tolerance: Algorithm 2 stops at a smaller gain in throughput.",
        "epsilon",
    )
    max_iterations: Count = key(Options.max_iterations, "Iteration limit: of Algorithm 2.")
    initial_reflection: Fraction = key(
        Options.initial_reflection, "Initial reflection: where Algorithm 2 starts."
    )
    initial_point: Annotated[Literal["paper", "feasible"], ANY_CASE] = key(
        Options.initial_point,
        "Initial point: with `feasible`, Algorithm 2 looks for another start where the paper's "
        "is not feasible.",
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
    beam_gap: Fraction = key(
        Options.beam_gap, "Beam gap: as `gap`, where the beams are chosen too."
    )
    max_nodes: Count = key(Options.max_nodes, "Node limit: of the branch and bound.")
    time_limit: Duration | None = key(
        None, "Time limit: of the branch and bound. Results then depend on the machine.", unit="s"
    )
    grid_points: Annotated[int, Field(ge=5, le=100), WHOLE] = key(
        Options.grid_points, "Grid points: per device in each round of `exhaustive`."
    )


CHANNEL_FILES = ("channel_file", "delay_profile", "response_bank")
FILE_KEYS = (*CHANNEL_FILES, "harvester", "peak_power_mask")
FUNCTION_KEYS = ("constraints", "objective", "channel_function")
EXACTLY_ONE = (("snr_db", "noise_power", "noise_figure"), ("peak_power_ratio", "peak_power"))
ALTERNATIVES = (*EXACTLY_ONE, CHANNEL_FILES)


def functions_in(setting: object) -> list[FunctionEntry]:
    """The user's functions in a scenario, in a key's value, or in several of those."""
    if isinstance(setting, Scenario | dict):
        return functions_in([dict(setting).get(name) for name in FUNCTION_KEYS])
    if isinstance(setting, list | tuple):
        return [entry for part in setting for entry in functions_in(part)]
    return [setting] if isinstance(setting, FunctionEntry) else []


def is_set(scenario: Scenario, name: str) -> bool:
    """Whether the key has another value than its default."""
    return bool(getattr(scenario, name) != Scenario.model_fields[name].default)


def describe(name: str) -> Naming:
    """The label, symbol and unit of a scenario key, or of an option like `fixed.alpha`."""
    if name in Scenario.model_fields:
        return naming(Scenario.model_fields[name])
    return Naming(name.rpartition(".")[2], "", "")
