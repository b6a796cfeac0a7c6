"""Warns of settings that change nothing, or more than they say. Either would pass for a finding."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fabcn.config.changes import changed
from fabcn.config.experiment import Experiment
from fabcn.config.scenario import FORMULAS, Scenario, is_set
from fabcn.config.schemes import SchemeEntry
from fabcn.errors import warn
from fabcn.solvers.options import Options
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.study.problems.link_budget import shadowing_of
from fabcn.study.sameness import changing_axes
from fabcn.study.scenarios.grid import Point


class Condition(NamedTuple):
    keys: tuple[str, ...]
    holds: Callable[[Scenario], object]
    reason: str  # why the keys have no effect where it does not hold
    only_if_swept: bool = False  # since they may have a use that the scenario does not show


GEOMETRY = ("device_distances", "reader_distances", "reference_gain", "path_loss_exponent")
FADING = ("forward_taps", "backward_taps", "delay_decay")
LEGACY = ("legacy_distance", "device_legacy_distances", "interference_taps", "legacy_taps")
IN_THE_FILE = "channel_file gives the channels, with their path loss"
CONDITIONS = (
    Condition(  # through snr_db, these still set the noise
        (*GEOMETRY, *FADING), lambda s: not s.channel_file or s.snr_db is not None, IN_THE_FILE
    ),
    Condition(LEGACY, lambda s: not s.channel_file, IN_THE_FILE),
    Condition(
        ("device_distances",),
        lambda s: not s.device_ring,
        "device_ring places the devices",
        only_if_swept=True,
    ),
    Condition(
        ("carrier_frequency",), lambda s: s.path_loss != "paper", "path_loss: paper has no carrier"
    ),
    Condition(("shadowing",), shadowing_of, "free space has none; give it, like 4 dB"),
    Condition(
        ("bandwidth",),
        lambda s: s.delay_profile or s.noise_figure is not None or s.rate_unit == "bit/s",
        "only a delay_profile, a noise_figure and rate_unit: bit/s use it",
    ),
    Condition(
        ("cyclic_prefix",),
        lambda s: s.rate_unit == "bit/s",
        "only figure: waveform and rate_unit: bit/s use it",
        only_if_swept=True,
    ),
    Condition(("channel_domain",), lambda s: s.channel_file, "only a channel_file uses it"),
    Condition(
        ("channel_axes", "channel_values"),
        lambda s: s.channel_file or s.response_bank,
        "only a channel_file and a response_bank use it",
    ),
    Condition(
        ("bank_variable", "bank_skip_bins"), lambda s: s.response_bank, "there is no response_bank"
    ),
    Condition(
        ("efficiency",), lambda s: s.harvester == "linear", "the harvester's curve replaces it"
    ),
    Condition(
        ("harvester_parameters",),
        lambda s: s.harvester in ("logistic", "rational"),
        "only the logistic and rational harvesters have parameters",
    ),
    Condition(
        ("harvester_frequency", "harvester_columns", "harvester_curve"),
        lambda s: s.harvester not in FORMULAS,
        "only a harvester's table uses it",
    ),
    Condition(
        ("circuit_power",),
        lambda s: s.objective == "energy_efficiency",
        "only objective: energy_efficiency counts it",
    ),
    Condition(("weights",), lambda s: s.objective == "sum", "only objective: sum has weights"),
    Condition(
        ("beams", "beam_gap"),
        lambda s: (s.antennas or 1) > 1 or s.channel_file,
        "there is one antenna",
    ),
    Condition(("error_margin",), lambda s: s.estimation_error, "estimation_error is 0"),
    Condition(("subcarrier_assignment",), lambda s: s.legacy_users > 1, "there is one legacy user"),
)


def warn_of_unused(experiment: Experiment, points: list[Point], place: str = "") -> None:
    """`place` starts each warning."""
    for key in _flat_keys(experiment, points):
        if key != "cyclic_prefix" or experiment.figure != "waveform":
            warn(f"{place}sweeping {key} changes nothing: {_reason(key, experiment, points)}")
    _warn_of_moving_noise(experiment, points, place)
    _warn_of_moving_peak(experiment, points, place)
    under_models = [entry.name for entry in experiment.schemes if entry.model]
    if under_models and any(entry.use == "bit_error_rate" for entry in experiment.metrics):
        warn(
            f"{place}bit_error_rate takes the paper's SNR, also for {', '.join(under_models)}. "
            "If your model has another SNR, write a metric of your own"
        )
    scenarios = [point.scenario for point in points]
    beliefs = [changed(s, e.assume) for s in scenarios for e in experiment.schemes if e.assume]
    for key, reason in _idle_settings(experiment.scenario, scenarios + beliefs).items():
        if key not in experiment.sweep:
            warn(f"{place}{key} has no effect: {reason}")
    for entry in experiment.schemes:
        scenario_keys = set(entry.assume) - set(Options.__dataclass_fields__)
        is_reference = "estimation_error" in entry.assume
        believes = any(point.methods[entry.name].belief for point in points)
        if scenario_keys and not believes and not is_reference:
            warn(f"{place}what {entry.name} assumes is the true scenario, so it changes nothing")
        else:
            for key, reason in _idle_assumptions(entry, points).items():
                warn(f"{place}{key}, which {entry.name} assumes, has no effect: {reason}")


def warn_of_left_out(scenario: Scenario) -> None:
    """Of the settings that the scenario's `Problem` does not hold."""
    for key, reason in _idle_settings(scenario, [scenario]).items():
        warn(f"{key} has no effect: {reason}")
    if keys := [key for key in ("profile", *Options.__dataclass_fields__) if is_set(scenario, key)]:
        warn(
            f"a Problem does not hold {', '.join(keys)}; give that to fabcn.solve, or use fabcn.run"
        )
    if scenario.estimation_error:
        warn("this Problem has the true channels; estimation_error applies in fabcn.run")


def _warn_of_moving_noise(experiment: Experiment, points: list[Point], place: str) -> None:
    """Equation (30) scales the noise with the power and with the first device's gain."""
    if points[0].scenario.snr_db is None:
        return
    watts = np.reshape([p.network.arguments["noise_power"] for p in points], experiment.shape)
    levels = 10 * np.log10(watts) + 30
    for axis, key in enumerate(experiment.sweep):
        if key != "snr_db" and (moved := np.ptp(levels, axis=axis).max()) > 1e-9:
            warn(
                f"{place}sweeping {key} also moves the noise, by {moved:.3g} dB, since snr_db "
                f"holds the first device's SNR. For a fixed noise, set noise_figure or noise_power "
                f"(at the first point it is {levels.flat[0]:.1f} dBm)"
            )


def _warn_of_moving_peak(experiment: Experiment, points: list[Point], place: str) -> None:
    """The ratio is to P_ave = P_bar / (M N), so a slot can send only ratio / M of the budget."""
    if points[0].scenario.peak_power_ratio is None:
        return
    devices = np.reshape([point.network.source.devices for point in points], experiment.shape)
    for axis, key in enumerate(experiment.sweep):
        if not np.ptp(devices, axis=axis).any():
            continue
        fewest, most = points[devices.argmin()], points[devices.argmax()]
        sendable = min(most.scenario.total_power, _peak(most) * most.network.source.subcarriers)
        loss = f", and only {sendable:.3g} W of the budget can be sent at the end"
        warn(
            f"{place}sweeping {key} also lowers the peak power, since peak_power_ratio divides it "
            f"by the number of devices. It falls from {_peak(fewest):.3g} W with {devices.min()} "
            f"to {_peak(most):.3g} W with {devices.max()}"
            f"{loss * (sendable < most.scenario.total_power)}. For a fixed peak, set peak_power"
        )


def _peak(point: Point) -> float:
    return float(np.max(point.network.arguments["peak_power"]))


def _idle_assumptions(entry: SchemeEntry, points: list[Point]) -> dict[str, str]:
    read = SCHEMES[str(entry.use)].options if entry.is_built_in else ()
    options = [key for key in entry.assume if key in Options.__dataclass_fields__]
    idle = {key: "it does not read that option" for key in options if key not in read}
    for condition in CONDITIONS:
        for key in [key for key in condition.keys if entry.assume.get(key)]:
            if not any(condition.holds(changed(p.scenario, entry.assume)) for p in points):
                idle[key] = condition.reason
    return idle


def _flat_keys(experiment: Experiment, points: list[Point]) -> list[str]:
    """The swept keys along which every solve is the same."""
    causes = [(point.network, point.methods, point.metrics) for point in points]
    changing = changing_axes(causes, experiment.shape)
    return [
        key
        for axis, (key, values) in enumerate(experiment.sweep.items())
        if len(values) > 1 and axis not in changing
    ]


def _reason(key: str, experiment: Experiment, points: list[Point]) -> str:
    for condition in CONDITIONS:
        if key in condition.keys and not any(condition.holds(p.scenario) for p in points):
            return condition.reason
    if key in Options.__dataclass_fields__:
        names = ", ".join(entry.name for entry in experiment.schemes)
        return f"no scheme here ({names}) takes it from the scenario"
    return "all its values give the same problems"


def _idle_settings(written: Scenario, in_use: Sequence[Scenario]) -> dict[str, str]:
    """The keys that are set, but that none of the scenarios made from it uses."""
    return {
        key: condition.reason
        for condition in CONDITIONS
        if not condition.only_if_swept and not any(map(condition.holds, in_use))
        for key in condition.keys
        if is_set(written, key)
    }
