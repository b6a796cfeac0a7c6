"""A scenario's spectral mask, with each factor on the subcarrier that it is meant for."""

from pathlib import Path

import numpy as np

from fabcn.config.scenario import Scenario
from fabcn.errors import StudyError, warn
from fabcn.inputs.channels.numbering import Numbering, fft_order
from fabcn.inputs.doubt import in_doubt
from fabcn.inputs.masks import Mask, read_mask
from fabcn.model.arrays import Array
from fabcn.study.problems import read_once
from fabcn.study.problems.sources.from_bank import BankFile
from fabcn.study.problems.sources.from_file import File

KEY = "peak_power_mask"


def mask_of(scenario: Scenario, subcarriers: int) -> tuple[list[float], str]:
    """The factors in the problem's order; and how their file was read, if they have one."""
    given = scenario.peak_power_mask
    if isinstance(given, str):
        mask = read_once.read(read_mask, Path(given), decimal_mark=scenario.decimal_mark)
    else:
        mask = Mask(np.array(given))
    name = given if isinstance(given, str) else KEY
    factors = _matched(mask, name, _numbering(scenario), subcarriers)
    if not factors.any():
        raise StudyError(f"{name}: the mask leaves no power on any subcarrier of the channels")
    if (most := factors.max()) > 1:
        warn(
            f"{name} raises the peak power by a factor of up to {most:.4g} "
            f"(+{10 * np.log10(most):.3g} dB). To lower it by as much, write {1 / most:.4g}, or "
            f"-{10 * np.log10(most):.3g} dB. If the rise is meant, set peak_power to the highest "
            "limit, and keep the factors at 1 or below"
        )
    return factors.tolist(), mask.reading


def _numbering(scenario: Scenario) -> Numbering | None:
    """None where fabcn computes the responses itself, which it does in the FFT's order."""
    if scenario.channel_file:
        return File.of(scenario).read().numbering
    return BankFile.of(scenario).read().numbering if scenario.response_bank else None


def _matched(mask: Mask, name: str, channels: Numbering | None, subcarriers: int) -> Array:
    factors, numbers = mask.factors, mask.numbers
    if numbers is not None and channels and _has_all(numbers, channels):
        return factors[numbers.searchsorted(channels.numbers)]
    if len(factors) != subcarriers:
        raise StudyError(
            f"{KEY}: give a factor for each of the {subcarriers} subcarriers, not {len(factors)}"
        )
    if numbers is None:
        if channels and channels.is_signed and channels.was_sorted and np.ptp(factors):
            warn(
                f"{name} is laid on the subcarriers in rising order, {channels}, but the table of "
                f"channels lists them in another order. To settle it, let {KEY} name a table "
                "with a column subcarrier that has the same numbers"
            )
        return factors
    if numbers[0] in (0, 1) and numbers[-1] == numbers[0] + subcarriers - 1:
        return _counted(factors, name, channels) if channels else factors
    if numbers[0] < 0 and (channels is None or not channels.is_signed):
        return _signed(factors, numbers, name, channels)
    own = f"as the channels do, which are {channels}" if channels else "from 0 or from 1"
    raise StudyError(
        f"{name}: its subcarriers are {Numbering(numbers)}. Number all {subcarriers} of them "
        f"{own}, each once"
    )


def _has_all(numbers: Array, channels: Numbering) -> bool:
    """Counted from the carrier, a mask may also cover guard bands that the channels leave out."""
    may_be_wider = channels.is_signed
    fits = may_be_wider or len(numbers) == len(channels.numbers)
    return fits and bool(np.isin(channels.numbers, numbers).all())


def _counted(factors: Array, name: str, channels: Numbering) -> Array:
    """A mask that counts from 0 or from 1, beside channels with other numbers."""
    if not channels.is_signed:
        is_a_count = np.ptp(channels.numbers) == len(factors) - 1
        return factors[channels.numbers.argsort().argsort()] if is_a_count else factors
    order = fft_order(channels.numbers)
    from_carrier = factors[order.argsort()]
    if (from_carrier != factors).any():
        first, carrier = channels.numbers[[0, order[0]]]
        warn(
            f"{name} and the channels, which are {channels}, count the subcarriers differently. "
            f"The mask is taken in the FFT's order, so its first row is subcarrier {carrier:g}, "
            f"but it could be {first:g}. To settle it, give its column subcarrier the channels' "
            "numbers, or leave that column out and list the factors in the channels' order"
        )
    return from_carrier


def _signed(factors: Array, numbers: Array, name: str, channels: Numbering | None) -> Array:
    """A mask that counts from the carrier, beside channels that do not."""
    if channels:
        readings = {
            "channels in the FFT's order": "the mask numbered from 0 at the carrier",
            "channels in rising frequency": f"the mask numbered from 0 at its {numbers[0]:g}",
        }
        raise in_doubt(name, "it has negative numbers, and the channels have none", readings)
    bins = numbers % len(numbers)
    if len(set(bins)) < len(bins):
        lowest, highest = -(len(bins) // 2), (len(bins) - 1) // 2
        raise StudyError(
            f"{name}: number the {len(bins)} subcarriers from {lowest} to {highest}, or from 0 in "
            "the FFT's order, each once"
        )
    return factors[bins.argsort()]
