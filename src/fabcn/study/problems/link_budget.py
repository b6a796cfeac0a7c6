"""From a scenario's distances and hardware to each link's mean power gain, and to the noise."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fabcn.model.arrays import Array
from fabcn.model.fading import exponential_profile
from fabcn.model.path_loss import PATH_LOSSES, PowerLaw, StandardLoss

if TYPE_CHECKING:
    from fabcn.config.scenario import Scenario

THERMAL_NOISE = 1.380649e-23 * 290  # k T in W/Hz


def path_loss_of(scenario: Scenario) -> PowerLaw | StandardLoss:
    if scenario.path_loss == "paper":
        return PowerLaw(scenario.path_loss_exponent)
    return StandardLoss(scenario.path_loss, scenario.carrier_frequency or np.nan)


def shadowing_of(scenario: Scenario) -> float:
    """Its standard deviation in dB."""
    if scenario.shadowing is True:
        return PATH_LOSSES[scenario.path_loss].shadowing
    return float(scenario.shadowing)


def hardware_gain(scenario: Scenario, link: str) -> float:
    """The antenna at the access point or the reader, less the loss in a device's reflection."""
    antenna = scenario.antenna_gain if link != "interference" else 0
    reflection = scenario.reflection_loss if link in ("backward", "interference") else 0
    return 10 ** ((antenna - reflection) / 10)


def mean_gain(scenario: Scenario, link: str, distance: ArrayLike) -> Array:
    """Per subcarrier and antenna, over all of the link's paths."""
    gain = path_loss_of(scenario).gain(distance)
    if scenario.path_loss == "paper":  # which gives the first path's
        gain = scenario.reference_gain * gain * _profile(scenario, link).sum()
    return gain * hardware_gain(scenario, link)


def noise_power(scenario: Scenario, subcarriers: int) -> float:
    """sigma^2 on one subcarrier: as given, from the noise figure, or from equation (30)."""
    if scenario.noise_figure is not None:
        return THERMAL_NOISE * scenario.bandwidth / subcarriers * 10 ** (scenario.noise_figure / 10)
    if scenario.snr_db is None:
        return scenario.noise_power or 0.0
    common = min(scenario.forward_taps, scenario.backward_taps)
    back = scenario.reader_distances or scenario.device_distances
    forward, backward = (
        _first_path_gain(scenario, link, distances[0]) * _profile(scenario, link)[:common]
        for link, distances in (("forward", scenario.device_distances), ("backward", back))
    )
    # Like the reflection coefficient, a reflection's loss is no part of this SNR.
    gain = (forward * backward).sum() * hardware_gain(scenario, "forward") ** 2
    return float(scenario.total_power * gain / 10 ** (scenario.snr_db / 10))


def symbol_rate(scenario: Scenario, subcarriers: int) -> float:
    """In Hz: the bandwidth, less the share of the time that the cyclic prefix takes."""
    return scenario.bandwidth * subcarriers / (subcarriers + scenario.cyclic_prefix)


def _profile(scenario: Scenario, link: str) -> Array:
    return exponential_profile(getattr(scenario, f"{link}_taps"), scenario.delay_decay)


def _first_path_gain(scenario: Scenario, link: str, distance: ArrayLike) -> Array:
    """The paper's law gives the first path's gain, and a standard's formula that of all paths."""
    gain = path_loss_of(scenario).gain(distance)
    if scenario.path_loss == "paper":
        return scenario.reference_gain * gain
    return gain / _profile(scenario, link).sum()
