"""From distances to the links' mean gains, and to the noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS
from fabcn.model.fading import distance_in_ring, exponential_profile
from fabcn.model.streams import Stream, generator
from fabcn.study.problems.sources.source import Links

if TYPE_CHECKING:
    from fabcn.config.scenario import Scenario

USUAL_SUBCARRIERS = 64


@dataclass(frozen=True)
class Geometry:
    """Mean power gains per subcarrier. Every kind of fading keeps them."""

    forward: list[float]  # by device; with a ring, at 1 m
    backward: list[float]
    interference: list[float]
    legacy: list[float]  # by user
    ring: tuple[float, ...] | None  # its two radii, and the path loss exponent

    @classmethod
    def of(cls, scenario: Scenario) -> Geometry:
        devices = scenario.devices or len(scenario.device_distances)
        near, ring = np.resize(scenario.device_distances, devices), None
        if scenario.device_ring:
            near, ring = np.ones(devices), (*scenario.device_ring, scenario.path_loss_exponent)
        far = for_each_device(scenario, "device_legacy_distances", devices)
        return cls(
            mean_gain(scenario, "forward", near).tolist(),
            mean_gain(scenario, "backward", near).tolist(),
            mean_gain(scenario, "interference", far).tolist(),
            mean_gain(scenario, "legacy", for_each_user(scenario, "legacy_distance")).tolist(),
            ring,
        )

    @property
    def devices(self) -> int:
        return len(self.forward)

    def scaled(self, fading: Links, seed: int) -> Links:
        """Responses of mean power 1, brought to this geometry's gains."""
        placement = np.ones(self.devices)
        if self.ring:
            inner, outer, exponent = self.ring
            for device in range(self.devices):
                rng = generator(seed, Stream.PLACEMENT, device)
                placement[device] = distance_in_ring(inner, outer, rng) ** -exponent
        return Links(
            np.sqrt(placement * self.forward)[:, None] * fading.forward,
            np.sqrt(placement * self.backward)[:, None] * fading.backward,
            np.sqrt(self.interference)[:, None] * fading.interference,
            np.sqrt(self.legacy)[:, None] * fading.legacy,
        )


def taps(scenario: Scenario) -> dict[str, int]:
    return {link: getattr(scenario, f"{link}_taps") for link in LINKS}


def first_path_gain(scenario: Scenario, distance: ArrayLike) -> Array:
    return scenario.reference_gain * np.power(distance, -scenario.path_loss_exponent)


def mean_gain(scenario: Scenario, link: str, distance: ArrayLike) -> Array:
    all_paths = exponential_profile(taps(scenario)[link], scenario.delay_decay).sum()
    return first_path_gain(scenario, distance) * all_paths


def noise_power(scenario: Scenario) -> float:
    """sigma^2, from equation (30) unless it is given."""
    if scenario.snr_db is None:
        return scenario.noise_power or 0.0
    common = min(scenario.forward_taps, scenario.backward_taps)
    profile = exponential_profile(common, scenario.delay_decay)
    paths = first_path_gain(scenario, scenario.device_distances[0]) * profile
    return float(scenario.total_power * np.square(paths).sum() / 10 ** (scenario.snr_db / 10))


def for_each_device(scenario: Scenario, key: str, devices: int) -> list[float]:
    values = np.atleast_1d(getattr(scenario, key))
    if len(values) not in (1, devices) and not scenario.devices:
        raise StudyError(
            f"{key}: give one value, or one for each of the {devices} devices, not {len(values)}"
        )
    return np.resize(values, devices).tolist()


def for_each_user(scenario: Scenario, key: str) -> list[float]:
    values, users = np.atleast_1d(getattr(scenario, key)), scenario.legacy_users
    if len(values) not in (1, users):
        raise StudyError(
            f"{key}: give one value, or one for each legacy user, not {len(values)}; "
            f"legacy_users is {users}"
        )
    return np.resize(values, users).tolist()
