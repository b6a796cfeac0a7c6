"""The links' mean gains in one realisation: where the devices are, and how they are shadowed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.fading import distance_in_ring
from fabcn.model.path_loss import PowerLaw, StandardLoss
from fabcn.model.streams import Stream, generator
from fabcn.study.problems.link_budget import mean_gain, path_loss_of, shadowing_of
from fabcn.study.problems.sources.source import Links

if TYPE_CHECKING:
    from fabcn.config.scenario import Scenario

USUAL_SUBCARRIERS = 64


@dataclass(frozen=True)
class Ring:
    radii: tuple[float, ...]
    path_loss: PowerLaw | StandardLoss

    def distance(self, seed: int, device: int) -> float:
        """Where this realisation places the device, in m."""
        inner, outer = self.radii
        return distance_in_ring(inner, outer, generator(seed, Stream.PLACEMENT, device))

    def gain(self, seed: int, device: int) -> float:
        """Relative to the gain at 1 m."""
        return float(self.path_loss.gain(self.distance(seed, device)) / self.path_loss.gain(1.0))


@dataclass(frozen=True)
class Geometry:
    """Mean power gains per subcarrier and antenna. Every kind of fading keeps them."""

    near: list[float]  # each device's distance from the access point; with a ring, 1 m
    forward: list[float]  # by device; with a ring, at 1 m
    backward: list[float]
    interference: list[float]
    legacy: list[float]  # by user
    ring: Ring | None
    shadowing: float  # its standard deviation in dB
    has_reader: bool  # apart from the access point, so that the backward links are their own

    @classmethod
    def of(cls, scenario: Scenario) -> Geometry:
        devices = scenario.devices or len(scenario.device_distances)
        near, ring = np.resize(scenario.device_distances, devices).tolist(), None
        if scenario.device_ring:
            near, ring = [1.0] * devices, Ring(scenario.device_ring, path_loss_of(scenario))
        has_reader = scenario.reader_distances is not None
        back = for_each_device(scenario, "reader_distances", devices) if has_reader else near
        far = for_each_device(scenario, "device_legacy_distances", devices)
        return cls(
            near,
            mean_gain(scenario, "forward", near).tolist(),
            mean_gain(scenario, "backward", back).tolist(),
            mean_gain(scenario, "interference", far).tolist(),
            mean_gain(scenario, "legacy", for_each_user(scenario, "legacy_distance")).tolist(),
            ring,
            shadowing_of(scenario),
            has_reader,
        )

    @property
    def devices(self) -> int:
        return len(self.forward)

    def distances(self, seed: int) -> Array:
        if self.ring:
            return np.array([self.ring.distance(seed, m) for m in range(self.devices)])
        return np.array(self.near, float)

    def scaled(self, fading: Links, seeds: list[int]) -> Iterator[Links]:
        """Each seed's responses at this geometry's gains, from those of mean power 1.

        In `fading`, each link has a first axis of seeds.
        """
        differs = self.shadowing or self.ring
        amplitudes = zip(*map(self._amplitudes, seeds if differs else [0]))
        return map(Links, *(np.array(each) * link for each, link in zip(amplitudes, fading)))

    def _amplitudes(self, seed: int) -> Links:
        devices, users = range(self.devices), range(len(self.legacy))

        def shadows(link: Stream, ends: range, *place: int) -> Array:
            if not self.shadowing:
                return np.ones(len(ends))
            streams = (generator(seed, Stream.SHADOWING, link, end, *place) for end in ends)
            return 10 ** (np.array([rng.normal(0, self.shadowing) for rng in streams]) / 10)

        out = shadows(Stream.FORWARD, devices)
        if self.ring:
            out *= [self.ring.gain(seed, device) for device in devices]
        back = shadows(Stream.BACKWARD, devices) if self.has_reader else out
        across = np.array([shadows(Stream.INTERFERENCE, devices, user) for user in users])
        return Links(
            np.sqrt(out * self.forward)[:, None, None],
            np.sqrt(back * self.backward)[:, None, None],
            np.sqrt(across * self.interference)[:, :, None],
            np.sqrt(shadows(Stream.LEGACY, users) * self.legacy)[:, None, None],
        )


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
