"""An experiment's grid points: each scenario, reduced to the numbers that a job needs."""

import json
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from fabcn.config.scenario import (
    ALTERNATIVES,
    FILE_KEYS,
    MOST_DEVICES,
    MOST_SUBCARRIERS,
    Scenario,
    overlay,
)
from fabcn.config.schema import Experiment, scheme_label
from fabcn.errors import StudyError, warn
from fabcn.pipeline.identity import code_digest, digest
from fabcn.solvers.solve import SCHEMES, check_devices, profile_weights
from fabcn.study.methods import Method, method
from fabcn.study.realisations import source_key
from fabcn.study.sources import Supply, for_each_device, noise_power, supply

LARGEST_PROBLEM = 2**17  # devices x subcarriers


@dataclass(frozen=True)
class Point:
    supply: Supply
    problem: dict[str, Any]  # the keyword arguments of Problem
    profile: list[float] | None
    methods: dict[str, Method]  # by the scheme's label

    @property
    def size(self) -> int:
        return self.supply.devices * self.supply.source["subcarriers"]

    @cached_property
    def channel_key(self) -> str:
        return source_key(self.supply.source)

    @cached_property
    def key(self) -> str:
        return digest([self.channel_key, self.problem, self.profile])

    @cached_property
    def method_keys(self) -> dict[str, str]:
        return {label: method.key() for label, method in self.methods.items()}


def grid(experiment: Experiment) -> list[Point]:
    """The points in the order of the dataset's values: the last swept key varies fastest."""
    base, points = dict(experiment.scenario), []
    for values in product(*experiment.sweep.values()):
        scenario = Scenario.model_construct(**overlay(base, dict(zip(experiment.sweep, values))))
        points.append(point(scenario, experiment))
    return points


def dataset_key(experiment: Experiment, points: list[Point]) -> str:
    solves = [[point.key, point.method_keys] for point in points]
    return digest([json.dumps(experiment.written()), solves, code_digest("fabcn.study.dataset")])


def point(scenario: Scenario, experiment: Experiment) -> Point:
    for names in ALTERNATIVES:
        given = [name for name in names if getattr(scenario, name) is not None]
        if len(given) > 1 or (not given and names != FILE_KEYS):
            raise StudyError(f"{' and '.join(given or names)}: set exactly one of them")
    channels = supply(scenario)
    devices, subcarriers = channels.devices, channels.source["subcarriers"]
    if (
        devices > MOST_DEVICES
        or subcarriers > MOST_SUBCARRIERS
        or devices * subcarriers > LARGEST_PROBLEM
    ):
        raise StudyError(
            f"{devices} devices with {subcarriers} subcarriers are too many. The limits are "
            f"{MOST_DEVICES}, {MOST_SUBCARRIERS:,}, and {LARGEST_PROBLEM:,} for their product"
        )
    if experiment.seed_range.stop > channels.seeds:
        raise StudyError(
            f"seeds: {scenario.channel_file} holds {channels.seeds} realisation(s) of {devices} "
            f"device(s) and {subcarriers} subcarriers, so first_seed + seeds can be at most that"
        )
    profile = scenario.profile and list(scenario.profile)
    if profile and len(profile) == 1 and devices == 2:
        profile.append(round(1 - profile[0], 15))
    try:
        profile_weights(profile, devices)
        for scheme in set(experiment.schemes) & set(SCHEMES):
            check_devices(scheme, devices)
    except ValueError as error:
        raise StudyError(error) from None
    if experiment.figure == "region" and (
        devices != 2 or "profile" not in experiment.sweep or not profile
    ):
        raise StudyError("figure: region needs two devices, and a sweep of profile")
    methods = {scheme_label(s): method(s, experiment.backend, scenario) for s in experiment.schemes}
    return Point(channels, _problem(scenario, devices, subcarriers), profile, methods)


def _problem(scenario: Scenario, devices: int, subcarriers: int) -> dict[str, Any]:
    sent = scenario.total_power * scenario.frame_duration
    if (energy := max(scenario.min_energy)) >= sent / 10:
        warn(
            f"min_energy is {energy:g} J, but the access point sends only {sent:g} J in a frame. "
            f"For microjoules, write {energy:g} uJ"
        )
    if not 0 < (noise := noise_power(scenario)) < 1e100:
        raise StudyError(
            f"snr_db: with these gains the noise power is {noise:g} W; give noise_power"
        )
    average_power = scenario.total_power / (devices * subcarriers)
    return {
        "noise_power": noise,
        "peak_power": scenario.peak_power or scenario.peak_power_ratio * average_power,
        **{key: for_each_device(scenario, key, devices) for key in ("min_energy", "efficiency")},
        **{
            key: getattr(scenario, key)
            for key in ("min_legacy_rate", "total_power", "rate_unit", "frame_duration")
        },
    }
