"""A bank of measured frequency responses, which links are drawn from."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs import plausibility
from fabcn.inputs.axes import Labelled, as_setting, labelled, role_of
from fabcn.inputs.bank_table import read_bank_table
from fabcn.inputs.containers import Contents, outermost, read_arrays
from fabcn.inputs.formats import file_format
from fabcn.inputs.names import axis_named, quantity_named
from fabcn.model.arrays import Array

USUAL_GUARD = 1 / 4  # the share of its bins that a signal leaves empty, at most


class Bank(NamedTuple):
    responses: Array  # (measurement, bin), without the skipped bins and at a mean power of 1
    reading: str


def read_bank(
    path: Path,
    *,
    variable: str | None = None,
    skip_bins: Sequence[int] = (),
    axes: Sequence[str] | None = None,
    decimal_mark: str | None = None,
) -> Bank:
    is_table = file_format(path).is_table
    contents = read_bank_table(path, decimal_mark) if is_table else read_arrays(path)
    name = _chosen(path, contents, variable)
    if any(axis_named(axis) == "tap" for axis in [*contents.axes[name], *(axes or ())]):
        raise StudyError(f"{path}: {name} holds taps; a bank needs their Fourier transforms")
    array = _with_key(path, labelled(contents.arrays[name], contents.axes[name]), axes)
    everything, is_stated = _as_matrix(path, name, array.as_complex(path))

    bins = np.setdiff1d(np.arange(everything.shape[1]), skip_bins)
    if max(skip_bins, default=0) >= everything.shape[1] or not bins.size:
        raise StudyError(
            f"bank_skip_bins must leave some of the bins 0 to {everything.shape[1] - 1} of {path}, "
            "and name no others"
        )
    bank = everything[:, bins]
    _check_finite(path, bank, bins, skip_bins)
    if not (live := bank.any(axis=1)).any():
        raise StudyError(f"{path} holds only zeros")
    if not live.all():
        warn(f"{path}: {(~live).sum()} measurement(s) are all zero, and are left out")
    bank, power = bank[live], abs(bank[live]) ** 2
    if not 0 < power.mean() < np.inf:
        raise StudyError(f"{path}: {name} is too small to be squared; scale it")

    _check_scale(path, bank)
    if not is_stated:
        _check_order(path, bank)
    quiet = _check_bins(path, np.median(power, axis=0), bins, skip_bins)
    by_row = power.mean(axis=1)
    if (loud := np.flatnonzero(live)[plausibility.outliers(by_row, by_row)]).size:
        warn(f"{path}: {loud.size} measurement(s) are outliers in power, first row {loud[0]}")

    of_which = f" of {name}" if len(contents.arrays) > 1 else ""
    facts = [f"{len(bank)} measurements{of_which}", f"N = {bins.size}"]
    if bins.size < everything.shape[1]:
        facts[-1] += f" of {everything.shape[1]} bins"
    if quiet:
        facts[-1] += f" ({quiet} of them quiet)"
    if not bank.imag.any():
        facts.append("real values taken as amplitudes")
    facts.append(f"mean power {plausibility.decibels(power.mean())} dB, scaled to each link's gain")
    return Bank(bank / np.sqrt(power.mean()), f"{path}: {', '.join(facts)}")


def _chosen(path: Path, contents: Contents, variable: str | None) -> str:
    names = _called(contents, variable) if variable else _likeliest(contents)
    if len(names) != 1:
        raise StudyError(
            f"{path} must hold one plain array of (measurement, bin), or bank_variable must name "
            f"one. It holds: {contents}"
        )
    if quantity_named(names[0].rpartition(".")[2]).part in ("imag", "phase"):
        warn(f"{path}: by its name, {names[0]} is only a part of the responses")
    return names[0]


def _called(contents: Contents, variable: str) -> list[str]:
    """Letter case and the enclosing structs matter only where they tell arrays apart."""
    dotted = variable.replace("/", ".").lstrip(".")
    names = [name for name, array in contents.arrays.items() if array.size > 1]
    if dotted in names:
        return [dotted]
    return [name for name in names if f".{name}".lower().endswith(f".{dotted}".lower())]


def _likeliest(contents: Contents) -> list[str]:
    """Beside the responses, vectors and real arrays are frequencies, times or signal strengths."""
    arrays = {name: array for name, array in contents.arrays.items() if array.size > 1}
    preferences: list[Callable[[Array], bool]] = [
        lambda array: array.squeeze().ndim > 1,
        lambda array: array.dtype.kind == "c",
        lambda array: array.squeeze().ndim == 2,
    ]
    for is_preferred in preferences:
        arrays = {name: array for name, array in arrays.items() if is_preferred(array)} or arrays
    return outermost(list(arrays))


def _with_key(path: Path, array: Labelled, axes: Sequence[str] | None) -> Labelled:
    if not axes:
        return array
    roles = [role_of(axis) for axis in axes]
    array = array if len(roles) == array.values.ndim else array.squeezed()
    if len(roles) != array.values.ndim or roles.count("subcarrier") != 1:
        raise StudyError(
            f"channel_axes must name each axis of the {array.values.shape} array in {path}, "
            "and one of them subcarrier, like [subcarrier, measurement]"
        )
    return array.assuming(roles, path)


def _as_matrix(path: Path, name: str, array: Labelled) -> tuple[Array, bool]:
    """The values as (measurement, bin), and whether names settled which axis has the bins."""
    values, roles = array if array.values.ndim == 2 else array.squeezed()
    unnamed = [axis for axis, role in enumerate(roles) if role is None]
    if roles.count("subcarrier") == 1 and values.ndim > 1:
        axis, is_stated = roles.index("subcarrier"), True
    elif values.ndim > 1 and len(unnamed) == 1:
        axis, is_stated = unnamed[0], True
    elif values.ndim == 2:
        axis, is_stated = 1, False
    else:
        raise StudyError(
            f"{path}: {name} has the shape {array.values.shape}, not (measurement, bin). Name its "
            f"axes, like {as_setting(['measurement', 'antenna', 'subcarrier'])}; "
            "call an axis of real and imaginary parts complex"
        )
    return np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis]).astype(complex), is_stated


def _check_finite(path: Path, bank: Array, bins: Array, skipped: Sequence[int]) -> None:
    broken = plausibility.unusable(bank)
    if broken.all(axis=1).any():
        row = broken.all(axis=1).argmax()
        raise StudyError(f"{path}: measurement {row} holds only NaN or infinity; set it to zero")
    if broken.any():
        setting = _as_ranges([*skipped, *bins[broken.any(axis=0)]])
        raise StudyError(f"{path} holds NaN or infinity; set bank_skip_bins: {setting}")


def _check_scale(path: Path, bank: Array) -> None:
    advice = "save complex responses, or the amplitudes 10^(dB/20)"
    if plausibility.are_negative_decibels(bank):
        raise StudyError(f"{path}: the values are real and negative, so they are in dB; {advice}")
    if plausibility.may_be_decibels(bank):
        warn(f"{path}: the values are real, and spread like levels in dB. If so, {advice}")


def _check_order(path: Path, bank: Array) -> None:
    along_bins = plausibility.smoothness([bank])
    if plausibility.is_much_smoother(plausibility.smoothness([bank.T]), along_bins):
        warn(
            f"{path} is read as {len(bank)} measurements of {bank.shape[1]} bins, but it may be "
            "transposed: it is smooth along its first axis, as a response is along its bins. "
            f"Set {as_setting(['subcarrier', 'measurement'])}, or the reverse to confirm"
        )
    elif along_bins < 0.05 and plausibility.decays(bank):
        warn(f"{path} looks like impulse responses; a bank needs their Fourier transforms")


def _check_bins(path: Path, levels: Array, bins: Array, skipped: Sequence[int]) -> int:
    """Warn of spurs, and of a capture wider than its signal. Return the number of quiet bins."""
    quiet = plausibility.quiet_bins(levels)
    loud = plausibility.outliers(levels, levels[~quiet] if quiet.mean() > 0.7 else levels)
    if loud.any():
        warn(
            f"{path}: bins {_as_ranges(bins[loud])} are outliers, and will attract all power; "
            "leave them out with bank_skip_bins"
        )
    if quiet.mean() > USUAL_GUARD:
        warn(
            f"{path}: {quiet.sum()} of {len(bins)} bins are quiet, so the signal is narrower than "
            f"the capture. To keep only the signal, set bank_skip_bins: "
            f"{_as_ranges([*skipped, *bins[quiet | loud]])}"
        )
    return int(quiet.sum())


def _as_ranges(numbers: Iterable[int]) -> str:
    """As the config writes them: [3, {from: 10, to: 20}]."""
    written = []
    for _, group in groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0]):
        run = [str(number) for _, number in group]
        written += run if len(run) < 4 else [f"{{from: {run[0]}, to: {run[-1]}}}"]
    return f"[{', '.join(written)}]"
