"""A scenario's channel source, checked against the files that it names."""

from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fabcn.config.scenario import Scenario
from fabcn.errors import StudyError, warn
from fabcn.inputs.channel_file import read_channel_file
from fabcn.inputs.fading_files import read_bank, read_delay_profile
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS
from fabcn.model.fading import exponential_profile
from fabcn.pipeline.identity import known_digest

DEFAULT_SUBCARRIERS = Scenario.model_fields["subcarriers"].default


class Supply(NamedTuple):
    source: dict[str, Any]  # as `realisations` reads it
    devices: int
    seeds: float = np.inf  # how many there are


def supply(scenario: Scenario) -> Supply:
    if scenario.channel_file:
        return _from_file(scenario, Path(scenario.channel_file))
    devices = scenario.devices or len(scenario.device_distances)
    gains = [gain.tolist() for gain in link_gains(scenario, devices)]
    source = {"gains": gains, "subcarriers": scenario.subcarriers or DEFAULT_SUBCARRIERS}
    if scenario.response_bank:
        source |= _from_bank(scenario, Path(scenario.response_bank), devices)
    elif scenario.delay_profile:
        delays, _ = _read(read_delay_profile, Path(scenario.delay_profile), scenario.bandwidth)
        if delays[-1] >= source["subcarriers"]:
            raise StudyError(
                f"delay_profile: the last path comes {delays[-1]:.4g} samples late, "
                "beyond a symbol "
                f"of {source['subcarriers']} subcarriers; check the delays' unit and the bandwidth"
            )
        source |= {"delay_profile": scenario.delay_profile, "bandwidth": scenario.bandwidth}
    else:
        _check_taps(
            {f"{link}_taps": n for link, n in zip(LINKS, taps(scenario))}, source["subcarriers"]
        )
        source |= {"taps": taps(scenario), "decay": scenario.delay_decay}
    return Supply(source, devices)


def taps(scenario: Scenario) -> list[int]:
    return [getattr(scenario, f"{link}_taps") for link in LINKS]


def first_path_gain(scenario: Scenario, distance: Any) -> Array:
    return scenario.reference_gain * np.power(distance, -scenario.path_loss_exponent)


def link_gains(scenario: Scenario, devices: int) -> list[Array]:
    """The mean power gain per subcarrier of each link and device. Every kind of fading keeps it."""
    near = np.resize(scenario.device_distances, devices)
    far = for_each_device(scenario, "device_legacy_distances", devices)
    return [
        first_path_gain(scenario, distances)
        * exponential_profile(count, scenario.delay_decay).sum()
        for distances, count in zip([near, near, far, [scenario.legacy_distance]], taps(scenario))
    ]


def noise_power(scenario: Scenario) -> float:
    """sigma^2, from equation (30) unless it is given."""
    if scenario.snr_db is None:
        return scenario.noise_power or 0.0
    common = min(scenario.forward_taps, scenario.backward_taps)
    paths = first_path_gain(scenario, scenario.device_distances[0]) * exponential_profile(
        common, scenario.delay_decay
    )
    return float(scenario.total_power * np.square(paths).sum() / 10 ** (scenario.snr_db / 10))


def for_each_device(scenario: Scenario, key: str, devices: int) -> list[float]:
    values = getattr(scenario, key)
    if len(values) not in (1, devices) and not scenario.devices:
        raise StudyError(
            f"{key}: give one value, or one for each of the {devices} devices, not {len(values)}"
        )
    return np.resize(values, devices).tolist()


def _check_taps(counts: dict[str, int], subcarriers: int) -> None:
    if excess := [f"{name} ({count})" for name, count in counts.items() if count > subcarriers]:
        raise StudyError(
            f"{', '.join(excess)}: more taps than subcarriers ({subcarriers}); use fewer taps, "
            "or more subcarriers"
        )


def _from_file(scenario: Scenario, path: Path) -> Supply:
    in_taps = scenario.channel_domain == "taps"
    links = _read(read_channel_file, path, in_taps, scenario.devices, scenario.subcarriers)
    seeds, devices, length = links["forward"].shape
    subcarriers = scenario.subcarriers or (DEFAULT_SUBCARRIERS if in_taps else length)
    _check_taps({f"{link} in {path}": v.shape[-1] for link, v in links.items()}, subcarriers)
    if not scenario.subcarriers and seeds == DEFAULT_SUBCARRIERS != subcarriers:
        raise StudyError(
            f"the axes in {path} are ambiguous: "
            f"it reads as {seeds} seeds of {subcarriers} subcarriers, "
            "but may be transposed. If it is not, set subcarriers: "
            f"{subcarriers} beside channel_file"
        )
    gain = np.mean(abs(links["forward"][:, 0]) ** 2) * (length if in_taps else 1)
    expected = link_gains(scenario.model_copy(update={"device_legacy_distances": (1,)}), 1)[0][0]
    if scenario.snr_db is not None and not 0.1 < gain / expected < 10:
        warn(
            f"{path}: the first device's forward gain is {gain:.2g}, but snr_db sets the noise for "
            f"the {expected:.2g} of device_distances. Give noise_power, or distances that fit"
        )
    source = {"file": str(path), "taps": in_taps, "devices": devices, "subcarriers": subcarriers}
    return Supply(source, devices, seeds)


def _from_bank(scenario: Scenario, path: Path, devices: int) -> dict[str, Any]:
    rows, bins = _read(read_bank, path, scenario.bank_variable, scenario.bank_skip_bins).shape
    if rows < (links := 3 * devices + 1):
        raise StudyError(
            f"response_bank: {path} has {rows} measurements, "
            f"but {devices} device(s) need {links}, one for each link"
        )
    if scenario.subcarriers not in (None, bins):
        raise StudyError(f"subcarriers: {path} has {bins} bins in use; remove the key")
    return {
        "bank": str(path),
        "variable": scenario.bank_variable,
        "skip_bins": scenario.bank_skip_bins,
        "subcarriers": bins,
    }


def _read(reader: Any, path: Path, *settings: Any) -> Any:
    """Many grid points share a file, so it is read once for each content."""
    return _remembered(reader, path, known_digest(path), *settings)


@lru_cache(maxsize=4)
def _remembered(reader: Any, path: Path, _: str, *settings: Any) -> Any:
    return reader(path, *settings)
