"""Complete channel realisations from a user's file."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs import plausibility
from fabcn.inputs.formats import file_format
from fabcn.inputs.link_arrays import Expected, Links, read_link_arrays
from fabcn.inputs.long_table import read_long_table
from fabcn.model.arrays import Array
from fabcn.model.channels import SYMBOLS

SUBCARRIERS_FOR_TAPS = 64
MOST_GAIN = 1.25  # above 1, so that fading with a mean of 1 passes


class ChannelFile(NamedTuple):
    links: Links  # each (seed, device, subcarrier or tap); the legacy link has one "device"
    subcarriers: int
    reading: str


def read_channel_file(
    path: Path,
    *,
    taps: bool = False,
    devices: int | None = None,
    subcarriers: int | None = None,
    axes: Sequence[str] | None = None,
    decimal_mark: str | None = None,
) -> ChannelFile:
    """The four links. The sizes, where they are given, must fit, and may settle the axes."""
    expected = Expected(taps, devices, None if taps else subcarriers)
    if file_format(path).is_table:
        links, named = read_long_table(path, decimal_mark)
    else:
        links, named = read_link_arrays(path, expected, axes)
    if ("subcarrier" if taps else "tap") in named:
        advice = "remove channel_domain" if taps else "set channel_domain: taps"
        raise StudyError(f"{path} holds {'subcarriers' if taps else 'taps'}; {advice}")
    links = {link: values.astype(complex) for link, values in links.items()}

    seeds, found_devices, length = links["forward"].shape
    subcarriers = subcarriers or (SUBCARRIERS_FOR_TAPS if taps else length)
    _check_sizes(path, links, expected, subcarriers)
    gains = {link: _mean_gain(values, taps) for link, values in links.items()}
    _check_scale(path, links, gains)
    if not {"subcarrier", "tap"} & named:
        _check_domain(path, links, taps)

    facts = [f"{seeds} seed(s)", f"M = {found_devices}", f"N = {subcarriers}"]
    if taps:
        facts[-1] += f" from up to {max(values.shape[-1] for values in links.values())} taps"
    if not any(values.imag.any() for values in links.values()):
        facts.append("real values taken as amplitudes")
    levels = (f"{SYMBOLS[link]} {plausibility.decibels(gain)}" for link, gain in gains.items())
    facts.append(f"mean gains {', '.join(levels)} dB")
    return ChannelFile(links, subcarriers, f"{path}: {', '.join(facts)}")


def _mean_gain(values: Array, taps: bool) -> float:
    """Per subcarrier, to which every tap adds its power."""
    return float(np.mean(abs(values) ** 2)) * (values.shape[-1] if taps else 1)


def _check_sizes(path: Path, links: Links, expected: Expected, subcarriers: int) -> None:
    _, devices, length = links["forward"].shape
    if expected.devices not in (None, devices):
        raise StudyError(f"devices: {path} has {devices}, not {expected.devices}; remove the key")
    if expected.length not in (None, length):
        raise StudyError(f"subcarriers: {path} has {length}, not {subcarriers}; remove the key")
    lengths = {link: values.shape[-1] for link, values in links.items()}
    if excess := [f"{link} ({count})" for link, count in lengths.items() if count > subcarriers]:
        raise StudyError(
            f"{', '.join(excess)} in {path}: more taps than subcarriers ({subcarriers}); use fewer "
            "taps, or more subcarriers. If taps are not the last axis, set channel_axes"
        )


def _check_scale(path: Path, links: Links, gains: dict[str, float]) -> None:
    if silent := [link for link in ("forward", "backward") if not gains[link]]:
        warn(f"{path}: {' and '.join(silent)} is zero throughout")
    loud = [link for link, gain in gains.items() if gain > MOST_GAIN]
    if in_decibels := [link for link in loud if plausibility.are_negative_decibels(links[link])]:
        raise StudyError(
            f"{path}: the values of {', '.join(in_decibels)} are real and negative, so they are "
            "in dB; save complex responses, or the amplitudes 10^(dB/20)"
        )
    if loud:
        levels = ", ".join(f"{link} +{plausibility.decibels(gains[link])} dB" for link in loud)
        warn(
            f"{path}: no link has a gain above 1, but these do: {levels}. Are the values in dB, "
            "or a receiver's counts? Save amplitudes that include the path loss, or use "
            "response_bank, which sets the scale"
        )


def _check_domain(path: Path, links: Links, taps: bool) -> None:
    decaying = [plausibility.decays(values) for values in links.values()]
    smoothness = plausibility.smoothness(links.values())
    if not taps and all(decaying) and smoothness < 0.05:
        warn(
            f"{path}: the power falls along the last axis, as it does over taps. "
            "If these are taps, set channel_domain: taps"
        )
    if taps and not any(decaying) and smoothness > 0.3 and len(links["legacy"]) >= 10:
        warn(
            f"{path}: the last axis is smooth and level, as a frequency response is. "
            "If it holds subcarriers, remove channel_domain"
        )
