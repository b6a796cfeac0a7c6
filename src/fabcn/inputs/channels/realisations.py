"""Complete channel realisations from a user's file."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.channels import plausibility
from fabcn.inputs.channels.links import Expected, Links, find_links, link_named, name_of
from fabcn.inputs.channels.long_table import is_header_of_links, links_of
from fabcn.inputs.channels.numbering import Numbering
from fabcn.inputs.channels.real_values import IN_PARTS, as_responses, check_amplitudes
from fabcn.inputs.files.arrays import read_arrays
from fabcn.inputs.files.formats import file_format
from fabcn.inputs.files.table_search import read_table
from fabcn.inputs.files.text import TEXT_LIMIT
from fabcn.model.arrays import Array
from fabcn.model.channels import SYMBOLS

SUBCARRIERS_FOR_TAPS = 64
COLUMNS = "the columns link, seed, device, subcarrier (or tap), and real and imag (or value)"
MOST_GAIN = 1.25  # above 1, so that fading with a mean of 1 passes


class ChannelFile(NamedTuple):
    links: dict[str, Array]  # each (seed, device, subcarrier or tap, antenna)
    subcarriers: int
    reading: str
    numbering: Numbering | None  # None for taps, whose responses are in the FFT's order


def read_channel_file(
    path: Path,
    *,
    taps: bool = False,
    devices: int | None = None,
    subcarriers: int | None = None,
    axes: Sequence[str] | None = None,
    values: str | None = None,
    decimal_mark: str | None = None,
) -> ChannelFile:
    """The four links. The sizes, where they are given, must fit, and may settle the axes.

    The legacy link has one "device", and the interference link one "antenna".
    """
    listed: Numbering | None
    if file_format(path).is_table:
        table = read_table(path, is_header_of_links, COLUMNS, decimal_mark, TEXT_LIMIT)
        contents, listed = links_of(table.without_repeated_header())
        found = find_links(path, contents, Expected(taps), ())
    else:
        stored = None if taps or not subcarriers else subcarriers * (2 if values in IN_PARTS else 1)
        contents = read_arrays(path, link_named)
        found = find_links(path, contents, Expected(taps, devices, stored), axes or ())
        listed = Numbering.of_array(contents, name_of(path, contents, "forward"))
    found = {link: [as_responses(path, a, values) for a in found[link]] for link in found}
    first = [antennas[0] for antennas in found.values()]
    if not values:
        check_amplitudes(path, first, taps)

    seeds, found_devices, length = first[0].shape
    subcarriers = subcarriers or (SUBCARRIERS_FOR_TAPS if taps else length)
    _check_sizes(path, found, Expected(taps, devices, subcarriers))
    links = {link: np.stack(antennas, axis=-1) for link, antennas in found.items()}
    # On a subcarrier, every tap adds its power.
    gains = {k: np.mean(abs(v) ** 2) * (v.shape[2] if taps else 1) for k, v in links.items()}
    _check_scale(path, gains)
    _check_domain(path, first, taps)

    numbering = None if taps else Numbering.or_counted(listed, length)
    facts = [f"{seeds} seed(s)", f"M = {found_devices}", f"N = {subcarriers}"]
    if taps:
        facts[-1] += f" from up to {max(link.shape[-1] for link in first)} taps"
    elif numbering and numbering.is_signed:
        facts[-1] += f" {numbering}"
    if max(antennas := [len(found["forward"]), len(found["backward"])]) > 1:
        facts.append("{} transmit and {} receive antenna(s)".format(*antennas))
    if not any(link.imag.any() for link in first):
        facts.append(f"real values taken as {values or 'amplitudes'}")
    levels = (f"{SYMBOLS[link]} {plausibility.decibels(gain)}" for link, gain in gains.items())
    facts.append(f"mean gains {', '.join(levels)} dB")
    return ChannelFile(links, subcarriers, f"{path}: {', '.join(facts)}", numbering)


def _check_sizes(path: Path, links: Links, expected: Expected) -> None:
    _, devices, length = links["forward"][0].shape
    if expected.devices not in (None, devices):
        raise StudyError(f"devices: {path} has {devices}, not {expected.devices}; remove the key")
    if not expected.taps and expected.length != length:
        raise StudyError(f"subcarriers: {path} has {length}, not {expected.length}; remove the key")
    if len(links["legacy"]) != len(links["forward"]) or len(links["interference"]) > 1:
        counts = ", ".join(f"{link} {len(antennas)}" for link, antennas in links.items())
        raise StudyError(
            f"{path} has these antennas: {counts}. Forward and legacy need the same number, and "
            "interference one"
        )
    taps = {link: antennas[0].shape[-1] for link, antennas in links.items()}
    if excess := [f"{link} ({n})" for link, n in taps.items() if n > (expected.length or n)]:
        raise StudyError(
            f"{', '.join(excess)} in {path}: more taps than subcarriers ({expected.length}); use "
            "fewer taps, or more subcarriers. If taps are not the last axis, set channel_axes"
        )


def _check_scale(path: Path, gains: dict[str, float]) -> None:
    if silent := [link for link in ("forward", "backward") if not gains[link]]:
        warn(f"{path}: {' and '.join(silent)} is zero throughout")
    if loud := [link for link, gain in gains.items() if gain > MOST_GAIN]:
        levels = ", ".join(f"{link} +{plausibility.decibels(gains[link])} dB" for link in loud)
        warn(
            f"{path}: no link has a gain above 1, but these do: {levels}. Are the values in dB, "
            "or a receiver's counts? Save amplitudes that include the path loss, or use "
            "response_bank, which sets the scale"
        )


def _check_domain(path: Path, links: list[Array], taps: bool) -> None:
    decaying, smoothness = list(map(plausibility.decays, links)), plausibility.smoothness(links)
    if not taps and all(decaying) and smoothness < 0.05:
        warn(
            f"{path}: the power falls along the last axis, as it does over taps. "
            "If these are taps, set channel_domain: taps"
        )
    if taps and not any(decaying) and smoothness > 0.3 and len(links[0]) >= 10:
        warn(
            f"{path}: the last axis is smooth and level, as a frequency response is. "
            "If it holds subcarriers, remove channel_domain"
        )
