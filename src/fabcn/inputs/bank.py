"""Fading from a user's file: a delay profile, or a bank of measured responses."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.containers import read_arrays
from fabcn.model.arrays import Array


class Bank(NamedTuple):
    responses: Array
    reading: str


def read_bank(
    path: Path,
    *,
    variable: str | None = None,
    skip_bins: Sequence[int] = (),
    axes: Sequence[str] | None = None,
) -> Bank:
    """The responses, (measurement, bin), without the skipped bins and at a mean power of 1."""
    contents = read_arrays(path)
    usable = [name for name, array in contents.arrays.items() if array.ndim == 2 and array.size > 1]
    if variable not in usable and (variable or len(usable) != 1):
        raise StudyError(
            f"{path} must hold one plain array of (measurement, bin), or bank_variable must name "
            f"one. It holds: {contents}"
        )
    bank = contents.arrays[variable or usable[0]].astype(complex)
    bins = np.setdiff1d(np.arange(bank.shape[1]), skip_bins)
    if max(skip_bins, default=0) >= bank.shape[1] or not bins.size:
        raise StudyError(
            f"bank_skip_bins must leave some of the bins 0 to {bank.shape[1] - 1} of {path}, "
            "and name no others"
        )
    bank = bank[:, bins]
    if (broken := bins[~np.isfinite(bank).all(axis=0)]).size:
        raise StudyError(
            f"{path} holds NaN or infinity; add bins {broken.tolist()} to bank_skip_bins"
        )
    if not (live := bank.any(axis=1)).any():
        raise StudyError(f"{path} holds only zeros")
    if not live.all():
        warn(f"{path}: {(~live).sum()} measurement(s) are all zero, and are left out")
    power = abs(bank[live]) ** 2
    if (loud := bins[_outliers(np.median(power, axis=0))]).size:
        warn(
            f"{path}: bins {loud.tolist()} are outliers, and will attract all power; "
            "leave them out with bank_skip_bins"
        )
    if (loud := np.flatnonzero(live)[_outliers(power.mean(axis=1))]).size:
        warn(f"{path}: {loud.size} measurement(s) are outliers in power, first row {loud[0]}")
    return Bank(
        bank[live] / np.sqrt(power.mean()), f"{path}: {live.sum()} measurements, N = {bins.size}"
    )


def _outliers(power: Array) -> Array:
    """10 dB over the upper quartile. The median will not do: half of a capture may be empty."""
    return power > 10 * np.percentile(power[power > 0] if power.any() else power, 75)
