"""Warns of settings that change nothing. A flat line would otherwise pass for a finding."""

from collections.abc import Callable
from typing import NamedTuple

from fabcn.config.experiment import Experiment
from fabcn.config.scenario import FORMULAS, Scenario, changed
from fabcn.config.schemes import SchemeEntry
from fabcn.errors import warn
from fabcn.solvers.options import Options
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.study.sameness import changing_axes
from fabcn.study.scenarios.grid import Point


class Condition(NamedTuple):
    keys: tuple[str, ...]
    holds: Callable[[Scenario], object]
    reason: str  # why the keys have no effect where it does not hold
    always_warn: bool = False  # also where they are set, and not swept


GEOMETRY = ("device_distances", "legacy_distance", "device_legacy_distances", "reference_gain")
FADING = ("forward_taps", "backward_taps", "interference_taps", "legacy_taps", "delay_decay")
CONDITIONS = (
    Condition(
        (*GEOMETRY, *FADING, "path_loss_exponent"),
        lambda s: not s.channel_file,
        "channel_file gives the channels, with their path loss",
    ),
    Condition(("device_distances",), lambda s: not s.device_ring, "device_ring places the devices"),
    Condition(("bandwidth",), lambda s: s.delay_profile, "only a delay_profile uses it"),
    Condition(("channel_domain",), lambda s: s.channel_file, "only a channel_file uses it"),
    Condition(
        ("bank_variable", "bank_skip_bins"), lambda s: s.response_bank, "there is no response_bank"
    ),
    Condition(("cyclic_prefix",), lambda _: False, "only figure: waveform uses it"),
    Condition(
        ("efficiency",),
        lambda s: s.harvester == "linear",
        "the harvester's curve replaces it",
        always_warn=True,
    ),
    Condition(
        ("harvester_parameters",),
        lambda s: s.harvester in ("logistic", "rational"),
        "only the logistic and rational harvesters have parameters",
        always_warn=True,
    ),
    Condition(
        ("harvester_frequency",),
        lambda s: s.harvester not in FORMULAS,
        "only a harvester's table has frequencies",
        always_warn=True,
    ),
    Condition(
        ("circuit_power",),
        lambda s: s.objective == "energy_efficiency",
        "only objective: energy_efficiency counts it",
        always_warn=True,
    ),
    Condition(
        ("error_margin",), lambda s: s.estimation_error, "estimation_error is 0", always_warn=True
    ),
    Condition(
        ("subcarrier_assignment",),
        lambda s: s.legacy_users > 1,
        "there is one legacy user",
        always_warn=True,
    ),
)


def warn_of_unused(experiment: Experiment, points: list[Point], place: str = "") -> None:
    """`place` starts each warning."""
    for key in _flat_keys(experiment, points):
        if key != "cyclic_prefix" or experiment.figure != "waveform":
            warn(f"{place}sweeping {key} changes nothing: {_reason(key, experiment, points)}")
    for key, reason in _idle_settings(experiment, points).items():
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
    changing = changing_axes([(point.network, point.methods) for point in points], experiment.shape)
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


def _idle_settings(experiment: Experiment, points: list[Point]) -> dict[str, str]:
    """The keys that are set, but that no point and no scheme's belief uses."""
    scenarios = [
        point.scenario.model_copy(update=entry.assume)
        for point in points
        for entry in experiment.schemes
        if entry.assume
    ]
    scenarios += [point.scenario for point in points]
    idle = {}
    for condition in CONDITIONS:
        if condition.always_warn and not any(map(condition.holds, scenarios)):
            for key in set(condition.keys) - set(experiment.sweep):
                if getattr(experiment.scenario, key) != Scenario.model_fields[key].default:
                    idle[key] = condition.reason
    return idle
