"""What looks wrong in a bank of (measurement, bin). None of these checks changes a value."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fabcn.errors import warn
from fabcn.inputs.channels.axes import as_setting
from fabcn.inputs.channels.plausibility import decays, is_much_smoother, smoothness
from fabcn.inputs.doubt import in_doubt
from fabcn.model.arrays import Array

USUAL_GUARD = 1 / 4  # the share of its bins that a signal leaves empty, at most
FEWEST_TO_JUDGE = 8  # rows, and bins


def check_edges(path: Path, bank: Array, bins: Array, skipped: Sequence[int]) -> None:
    """A logger may put a signal strength or a time before or after the bins, without a name."""
    if min(bank.shape) < FEWEST_TO_JUDGE or np.allclose(bank[:, 1], bank[:, -1].conj(), atol=0):
        return  # real taps make bin 0 real, and the others each other's mirror images
    is_real, sizes = np.count_nonzero(bank.imag, axis=0) == 0, abs(bank)
    spread = sizes.std(axis=0) / np.maximum(sizes.mean(axis=0), 1e-300)
    rises = is_real & (np.diff(bank.real, axis=0) > 0).all(axis=0)
    traits = {
        "rises like a count or a time": rises & ~rises[2:-2].any(),
        "is real": is_real,
        "is negative": is_real & (bank.real < 0).all(axis=0),
        "has whole numbers": is_real & (bank.real % 1 == 0).all(axis=0),
        "is steady": is_real & (spread < np.median(spread) / 4) & (np.median(spread) > 0.2),
    }
    levels = np.median(sizes, axis=0) ** 2
    for trait, has_it in traits.items():
        has_it = has_it & bank.any(axis=0) & ~_outliers(levels, levels)  # a spur has its warning
        if (edges := bins[[0, -1]][has_it[[0, -1]]]).size and has_it.mean() < 1 / 4:
            without = f"bank_skip_bins: {as_ranges([*skipped, *edges])}"
            ways = {"another quantity": without, "a bin": "channel_values: amplitudes"}
            raise in_doubt(path, f"bin {edges[0]} {trait}, unlike the others", ways)


def check_order(path: Path, bank: Array, is_stated: bool) -> None:
    along_bins = smoothness([bank])
    if not is_stated and is_much_smoother(smoothness([bank.T]), along_bins):
        warn(
            f"{path} is read as {len(bank)} measurements of {bank.shape[1]} bins, but it may be "
            "transposed: it is smooth along its first axis, as a response is along its bins. "
            f"Set {as_setting(['subcarrier', 'measurement'])}, or the reverse to confirm"
        )
    elif along_bins < 0.05 and decays(bank):
        warn(f"{path} looks like impulse responses; a bank needs their Fourier transforms")


def check_rows(path: Path, bank: Array, numbers: Array, is_stated: bool) -> None:
    power = (abs(bank) ** 2).mean(axis=1)
    if (loud := numbers[_outliers(power, power)]).size:
        warn(f"{path}: {loud.size} measurement(s) are outliers in power, first row {loud[0]}")
    # Fades give levels in dB a long tail downwards. Amplitudes have theirs upwards.
    levels = bank.real[bank != 0]
    if not is_stated and not bank.imag.any() and levels.max() > 1:
        centred = (levels - levels.mean()) / levels.max()
        most_skew = (0.5 + 8 / np.sqrt(levels.size)) * centred.std() ** 3
        if centred.std() > 1e-3 and np.mean(centred**3) < -most_skew:
            warn(f"{path}: the values spread like levels in dB. If so, set channel_values: db")


def check_bins(path: Path, levels: Array, bins: Array, skipped: Sequence[int]) -> int:
    """Warn of spurs, and of a capture wider than its signal. Return the number of quiet bins."""
    quiet = _quiet(levels)
    loud = _outliers(levels, levels[~quiet] if quiet.mean() > 0.7 else levels)
    if loud.any():
        warn(
            f"{path}: bins {as_ranges(bins[loud])} are outliers, and will attract all power; "
            "leave them out with bank_skip_bins"
        )
    if quiet.mean() > USUAL_GUARD:
        warn(
            f"{path}: {quiet.sum()} of {len(bins)} bins are quiet, so the signal is narrower than "
            f"the capture. To keep only the signal, set bank_skip_bins: "
            f"{as_ranges([*skipped, *bins[quiet | loud]])}"
        )
    return int(quiet.sum())


def _quiet(levels: Array) -> Array:
    """The bins without a signal: 20 dB below it, or on a level floor 10 dB below it."""
    width = min(11, len(levels))  # a signal is wider than a spur
    neighbours = sliding_window_view(np.pad(levels, width // 2, "wrap"), width)
    signal = np.median(neighbours, axis=1).max()
    lowest, floor = np.percentile(levels, [5, 25])
    has_floor = 10 * floor < signal and floor < 1.5 * lowest
    return levels < max(signal / 100, np.sqrt(signal * floor) if has_floor else 0)


def _outliers(power: Array, usual: Array) -> Array:
    """10 dB over the upper quartile of the usual powers."""
    return power > 10 * np.percentile(usual[usual > 0] if usual.any() else usual, 75)


def as_ranges(numbers: Iterable[int]) -> str:
    """As the config writes them: [3, {from: 10, to: 20}]."""
    written = []
    for _, group in groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0]):
        run = [str(number) for _, number in group]
        written += run if len(run) < 4 else [f"{{from: {run[0]}, to: {run[-1]}}}"]
    return f"[{', '.join(written)}]"
