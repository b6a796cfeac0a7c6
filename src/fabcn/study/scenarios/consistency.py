"""The checks that take more than one key: contradictions, and formulas used out of their range."""

import numpy as np

from fabcn.config.scenario import ALTERNATIVES, EXACTLY_ONE, Scenario, is_set
from fabcn.config.values import BitRate
from fabcn.errors import StudyError, warn
from fabcn.model.path_loss import CARRIERS, StandardLoss
from fabcn.study.problems.link_budget import path_loss_of

REQUIRED_RATES = ("min_legacy_rate", "min_device_rate")
MOST_PER_HERTZ = 30  # bits per second and hertz; a requirement below that is hardly in bit/s


def check_alternatives(scenario: Scenario) -> None:
    for names in ALTERNATIVES:
        given = [name for name in names if getattr(scenario, name) is not None]
        if len(given) > 1 or (not given and names in EXACTLY_ONE):
            raise StudyError(f"{' and '.join(given or names)}: set exactly one of them")


def check_units(scenario: Scenario) -> None:
    _check_rates(scenario)
    if scenario.path_loss == "paper":
        if scenario.shadowing is True:
            raise StudyError("shadowing: path_loss paper has none of its own; give it, like 4 dB")
        return
    name, carrier = f"path_loss: {scenario.path_loss}", scenario.carrier_frequency
    for key in ("channel_file", "reference_gain", "path_loss_exponent"):
        if is_set(scenario, key):
            raise StudyError(f"{key} cannot be combined with {name}; remove one of them")
    if carrier is None:
        raise StudyError(f"{name} needs a carrier_frequency, like 900 MHz")
    if scenario.bandwidth >= 2 * carrier:
        raise StudyError(
            f"a bandwidth of {scenario.bandwidth / 1e6:g} MHz does not fit around a "
            f"carrier_frequency of {carrier / 1e6:g} MHz; write both with their units"
        )
    if scenario.path_loss != "free_space" and not CARRIERS[0] <= carrier <= CARRIERS[1]:
        warn(
            f"carrier_frequency: {carrier / 1e6:g} MHz is outside the {CARRIERS[0] / 1e9:g} to "
            f"{CARRIERS[1] / 1e9:g} GHz in which {name} holds"
        )
    if abs((scenario.harvester_frequency or carrier) / carrier - 1) > 0.1:
        warn("harvester_frequency is far from carrier_frequency, so the curve is another band's")
    _check_distances(scenario, name)


def _check_distances(scenario: Scenario, name: str) -> None:
    loss = path_loss_of(scenario)
    assert isinstance(loss, StandardLoss)
    nearest, farthest = loss.distances
    placing = "device_ring" if scenario.device_ring else "device_distances"
    for key in (placing, "reader_distances", "legacy_distance", "device_legacy_distances"):
        for distance in np.atleast_1d(getattr(scenario, key) or ()):
            if not nearest <= distance <= farthest:
                side = f"from {nearest:.3g} m" if distance < nearest else f"up to {farthest:g} m"
                warn(f"{key}: {distance:g} m is outside the range of {name}, which holds {side}")


def _check_rates(scenario: Scenario) -> None:
    for key in REQUIRED_RATES:
        value = getattr(scenario, key)
        for rate in filter(None, value if isinstance(value, tuple) else [value]):
            if isinstance(rate, BitRate) and scenario.rate_unit != "bit/s":
                raise StudyError(
                    f"{key} is in bit/s, but rate_unit is {scenario.rate_unit}, per second and "
                    "hertz; set rate_unit: bit/s, or give a bare number"
                )
            is_bare = not isinstance(rate, BitRate)
            if scenario.rate_unit == "bit/s" and is_bare and rate < MOST_PER_HERTZ:
                warn(f"{key} is only {rate:g} bit/s; give it with its unit, like 2 Mbit/s")
