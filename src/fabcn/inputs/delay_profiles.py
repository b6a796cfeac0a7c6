"""A delay profile: a table with the delay and the mean power of each path."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.files.headings import DECIBELS, SECONDS, SPREADS, TRANSMITTED, WATTS, Heading
from fabcn.inputs.files.table import Table
from fabcn.inputs.files.table_search import read_table
from fabcn.model.arrays import Array

DELAY_UNITS = (*SECONDS, "samples")
POWER_UNITS = (*DECIBELS, "linear", "fraction", "percent", *WATTS)

POWERS = ("power", "pwr", "pdp", "p", "energy", "variance")
AMPLITUDES = ("amplitude", "magnitude", "amp", "mag")
GAINS = ("gain", "level", "strength")  # of power or of amplitude: the same only in dB
LOSSES = ("loss", "attenuation")
OTHER_POWERS = (*SPREADS, *TRANSMITTED, "noise", "cumulative", "cum", "sqrt")  # not of one path
PROFILES = ("model", "profile", "channel", "scenario", "environment", "link", "dataset")

# Of several columns that could serve, the first with one of these names does.
PLAIN_DELAYS = ("delay_ns", "delay_us", "delay_s", "delay_samples")
PLAIN_POWERS = ("power_db", "power_linear")


class DelayProfile(NamedTuple):
    delays: Array  # in samples, rising
    powers: Array  # linear, in any common unit
    reading: str


def read_delay_profile(
    path: Path, *, bandwidth: float, decimal_mark: str | None = None
) -> DelayProfile:
    expected = "a delay and a power, such as delay_ns and power_db (or power_linear)"
    table = read_table(path, is_header, expected, decimal_mark)
    delay = table.only(_delay_columns(table.headings), "the delay")
    power = table.only(_power_columns(table.headings), "the power")
    delays, (powers, scale) = _delays(table, delay, bandwidth), _powers(table, power)
    if not powers.any():
        raise StudyError(f"{path}: every path has zero power")
    if sign := _sign_of_several(table, delays):
        warn(f"{path}: {sign}, but all rows are taken as paths of one profile; keep one")
    order = np.lexsort([powers, delays])
    delays, powers = delays[order], powers[order]

    nanoseconds = delays / bandwidth * 1e9
    # Paths within 10 ns differ by 3 m at most, and a band that resolves them is another matter.
    if 0 < np.ptp(nanoseconds) < 10 and np.ptp(delays) < 0.5:
        warn(
            f"{path}: all paths arrive within {np.ptp(nanoseconds):.3g} ns, so the channel is "
            f"flat. Is {table.headings[delay]} in that unit? If not, name the right one"
        )
    reading = (
        f"{path}: {len(delays)} path(s) from {nanoseconds[0]:.4g} to {nanoseconds[-1]:.4g} ns "
        f"({delays[-1]:.3g} samples at {bandwidth / 1e6:g} MHz), {scale}, "
        f"RMS delay spread {np.cov(nanoseconds, aweights=powers, ddof=0) ** 0.5:.3g} ns"
    )
    return DelayProfile(delays, powers, reading)


def is_header(headings: Sequence[Heading]) -> bool:
    return bool(_delay_columns(headings) and _power_columns(headings))


def _sign_of_several(table: Table, delays: Array) -> str:
    """What suggests several profiles. It is no proof: the clusters of one may look the same."""
    for column, heading in enumerate(table.headings):
        names = list(dict.fromkeys(map(str, table.labels(column))))
        if heading.has(PROFILES) and 1 < len(names) <= len(delays) / 2:
            return f"{heading.text!r} is {', '.join(names[:3])}"
    gaps = np.diff([row.number for row in table.rows]) > 1  # a comment, or a blank line
    falls_at_gaps = gaps.any() and (np.diff(delays)[gaps] < 0).all()
    repeats_the_first = np.diff(np.flatnonzero(delays == delays.min())).max(initial=1) > 1
    return "the delays start over" if falls_at_gaps or repeats_the_first else ""


def _is_delay(heading: Heading) -> bool:
    if heading.has(("spread", "rms", "profile")) or heading.has(DECIBELS):
        return False
    is_time = heading.has(("time", "t")) and heading.has(DELAY_UNITS)
    return is_time or heading.has(("delay", "tau", "toa", "lag"))


def _is_power(heading: Heading, words: Sequence[str]) -> bool:
    is_logarithm = heading.has(("log", "ln")) and not heading.has(DECIBELS)
    is_other = _is_delay(heading) or heading.has(OTHER_POWERS) or is_logarithm
    return heading.has(words) and not is_other


def _delay_columns(headings: Sequence[Heading]) -> list[int]:
    columns = [column for column, heading in enumerate(headings) if _is_delay(heading)]
    return _plainest(headings, columns, PLAIN_DELAYS, DELAY_UNITS)


def _power_columns(headings: Sequence[Heading]) -> list[int]:
    powers = [i for i, heading in enumerate(headings) if _is_power(heading, POWERS)]
    levels = [i for i, h in enumerate(headings) if _is_power(h, (*GAINS, *AMPLITUDES, *LOSSES))]
    return _plainest(headings, powers or levels, PLAIN_POWERS, POWER_UNITS)


def _plainest(
    headings: Sequence[Heading], columns: list[int], plain: Sequence[str], units: Sequence[str]
) -> list[int]:
    for name in plain:
        if named := [column for column in columns if headings[column].name == name]:
            return named
    return [column for column in columns if headings[column].has(units)] or columns


def _delays(table: Table, column: int, bandwidth: float) -> Array:
    """In samples."""
    heading = table.headings[column]
    values, units = table.measures(column, DELAY_UNITS)
    if units is None:
        first = "multiply it by the delay spread, and " if "norm" in heading.name else ""
        raise StudyError(
            f"{table.path}: {heading.text!r} has no unit; {first}call it "
            f"{', '.join(PLAIN_DELAYS[:-1])} or {PLAIN_DELAYS[-1]}"
        )
    table.refuse(column, values < 0, "a delay cannot be negative; count from the first path")
    return values * [SECONDS[unit] * bandwidth if unit in SECONDS else 1 for unit in units]


def _powers(table: Table, column: int) -> tuple[Array, str]:
    """The linear powers, and what the column was taken to hold."""
    heading = table.headings[column]
    values, units = table.measures(column, POWER_UNITS)
    if units and len(set(units)) > 1:
        raise StudyError(f"{table.path}: {heading.text!r} mixes units; use one")
    unclear = StudyError(
        f"{table.path}: {heading.text!r} could be in dB, a power or an amplitude; "
        "call it power_db, power_linear or amplitude_linear"
    )
    if units[0] in DECIBELS if units else _look_like_decibels(heading, values):
        return _from_decibels(table.path, heading, values)
    if units is None and (values.min() < 0 or values.max() > 1):
        raise unclear

    table.refuse(column, values < 0, "a linear value cannot be negative; is it power_db?")
    is_squared = heading.has(("squared", "square", "sq")) or re.search(r"(\^|\*\*)2", heading.text)
    if heading.has(POWERS) or is_squared or (units and units[0] in WATTS):
        return values, "linear powers"
    if heading.has(AMPLITUDES):
        return values**2, "linear amplitudes"
    raise unclear


def _look_like_decibels(heading: Heading, values: Array) -> bool:
    """Not every negative value is in dB: a tap has a sign, and noise takes a power below zero."""
    may_be_signed_taps = values.max() > 0 and (values.min() >= -1 or heading.has(AMPLITUDES))
    return values.min() < 0 and not may_be_signed_taps


def _from_decibels(path: Path, heading: Heading, values: Array) -> tuple[Array, str]:
    scale = "powers in dB"
    if heading.has(LOSSES) and values.max() > 0:  # some tables print a loss with a minus sign
        values, scale = np.where(np.isinf(values), values, -values), "losses in dB"
    elif len(values) > 1 and values.min() > 0 and values.max() <= 1 and np.ptp(values):
        warn(f"{path}: {heading} lies between 0 and 1. If it is not in dB, call it power_linear")
    elif len(values) > 2 and values[0] == 0 == values.min() and values.argmax() == len(values) - 1:
        warn(f"{path}: {heading} rises from 0. If it holds losses, call it loss_db")
    return 10 ** ((values - max(values.max(), -1e30)) / 10), scale
