"""A bank of measured frequency responses, which links are drawn from."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, shortened, warn
from fabcn.inputs.banks.antennas import Axis, Captures
from fabcn.inputs.banks.checks import as_ranges, check_bins, check_edges, check_order, check_rows
from fabcn.inputs.banks.choice import chosen_array
from fabcn.inputs.banks.matrix import read_bank_table
from fabcn.inputs.channels.axes import Labelled, as_setting, axis_named, role_of
from fabcn.inputs.channels.numbering import Numbering
from fabcn.inputs.channels.plausibility import decibels, unusable
from fabcn.inputs.channels.real_values import as_responses, check_amplitudes
from fabcn.inputs.files.arrays import Contents, read_arrays
from fabcn.inputs.files.formats import file_format
from fabcn.model.arrays import Array


class Bank(NamedTuple):
    responses: Array  # (measurement, bin), without the skipped bins and at a mean power of 1
    reading: str
    captures: Captures
    numbering: Numbering


def read_bank(
    path: Path,
    *,
    variable: str | None = None,
    skip_bins: Sequence[int] = (),
    axes: Sequence[str] | None = None,
    values: str | None = None,
    decimal_mark: str | None = None,
) -> Bank:
    dotted = (variable or "").replace("/", ".").lstrip(".")
    if file_format(path).is_table:
        contents, numbering = read_bank_table(path, decimal_mark)
    else:
        contents = read_arrays(path, lambda name: dotted.lower().split(".")[-1] in name.lower())
        numbering = None
    name = chosen_array(path, contents, dotted, axes or ())
    if any(axis_named(axis) == "tap" for axis in [*contents.axes[name], *(axes or ())]):
        raise StudyError(f"{path}: {name} holds taps; a bank needs their Fourier transforms")
    array, names = _labelled(path, contents, name, axes or ())
    array, is_stated = _with_bins(path, name, array)
    whole = array.as_complex(path)
    by_bin = np.moveaxis(whole.values, whole.roles.index("subcarrier"), -1)
    everything = as_responses(path, by_bin.reshape(-1, by_bin.shape[-1]), values)
    numbering = numbering or Numbering.of_array(contents, name)
    numbering = Numbering.or_counted(numbering, everything.shape[1])

    bins = np.setdiff1d(np.arange(everything.shape[1]), skip_bins)
    if max(skip_bins, default=0) >= everything.shape[1] or not bins.size:
        raise StudyError(
            f"bank_skip_bins must leave some of the bins 0 to {everything.shape[1] - 1} of {path}, "
            "and name no others"
        )
    bank, numbering = everything[:, bins], _kept_numbers(path, numbering, bins, skip_bins)
    _check_finite(path, bank, bins, skip_bins)
    if not (live := np.count_nonzero(bank, axis=1) > 0).any():
        raise StudyError(f"{path} holds only zeros")
    if not live.all():
        warn(f"{path}: {(~live).sum()} measurement(s) are all zero, and are left out")
    bank, power = bank[live], abs(bank[live]) ** 2
    if not 0 < power.mean() < np.inf:
        raise StudyError(f"{path}: {name} is too small to be squared; scale it")

    if not values:
        check_edges(path, bank, bins, skip_bins)
        check_amplitudes(path, [bank])
    check_order(path, bank, is_stated)
    quiet = check_bins(path, np.median(power, axis=0), bins, skip_bins)
    check_rows(path, bank, np.flatnonzero(live), is_stated=bool(values))

    of_which = f" of {name}" if len(contents.arrays) > 1 else ""
    facts = [f"{len(bank)} measurements{of_which}", f"N = {bins.size}"]
    if bins.size < everything.shape[1]:
        facts[-1] += f" of {everything.shape[1]} bins"
    if numbering.is_signed:
        facts[-1] += f" {numbering}"
    if quiet:
        facts[-1] += f" ({quiet} of them quiet)"
    if not bank.imag.any():
        facts.append(f"real values taken as {values or 'amplitudes'}")
    facts.append(f"mean power {decibels(power.mean())} dB, scaled to each link's gain")
    rows = np.where(live, live.cumsum() - 1, -1).reshape(by_bin.shape[:-1])
    captures = Captures(path, tuple(map(Axis, names, array.roles, array.values.shape)), rows)
    return Bank(bank / np.sqrt(power.mean()), f"{path}: {', '.join(facts)}", captures, numbering)


def _labelled(
    path: Path, contents: Contents, name: str, key: Sequence[str]
) -> tuple[Labelled, list[str]]:
    """The array with the roles that the file and channel_axes give, and each axis's name."""
    values = contents.arrays[name]
    own = contents.axes[name] or ("",) * values.ndim
    if not key:
        return Labelled.of(values, own), list(own)
    if len(key) != values.ndim:
        values, own = values.squeeze(), tuple(n for n, size in zip(own, values.shape) if size != 1)
    roles = [role_of(axis) for axis in key]
    if len(roles) != values.ndim or roles.count("subcarrier") != 1:
        raise StudyError(
            f"channel_axes must name each axis of the {values.shape} array in {path}, "
            "and one of them subcarrier, like [subcarrier, measurement]"
        )
    # The key may choose one of several axes of antennas, by calling the others measurements.
    own = tuple("" if (role_of(n), r) == ("antenna", "seed") else n for n, r in zip(own, roles))
    return Labelled.of(values, own).assuming(roles, path), list(key)


def _with_bins(path: Path, name: str, array: Labelled) -> tuple[Labelled, bool]:
    """With one axis as that of the bins, and whether names settled which it is."""
    shape, roles = array.values.shape, array.roles
    axes = [axis for axis, role in enumerate(roles) if role != "complex"]
    axes = axes if len(axes) == 2 else [axis for axis in axes if shape[axis] != 1]
    named = [axis for axis in axes if roles[axis] == "subcarrier"]
    unnamed = [axis for axis in axes if roles[axis] is None]
    if len(axes) > 1 and 1 in (len(named), len(unnamed)):
        bins, is_stated = (named if len(named) == 1 else unnamed)[0], True
    elif len(axes) == 2:
        bins, is_stated = axes[1], False
    else:
        raise StudyError(
            f"{path}: {name} has the shape {shape}, not (measurement, bin). Name its "
            f"axes, like {as_setting(['measurement', 'antenna', 'subcarrier'])}; "
            "call an axis of real and imaginary parts complex"
        )
    settled = ["seed" if role == "subcarrier" else role for role in roles]
    settled[bins] = "subcarrier"
    return array._replace(roles=tuple(settled)), is_stated


def _kept_numbers(
    path: Path, numbering: Numbering, bins: Array, skipped: Sequence[int]
) -> Numbering:
    """Of the bins that are not skipped. bank_skip_bins goes by position, whatever their numbers."""
    meant = numbering.numbers[list(skipped)]
    could_be_numbers = numbering.is_signed and np.isin(skipped, numbering.numbers).all()
    if could_be_numbers and set(meant) != set(skipped):
        places = np.flatnonzero(np.isin(numbering.numbers, skipped))
        warn(
            f"{path}: bank_skip_bins counts from 0, so it leaves out the bins that the file "
            f"numbers {shortened([f'{number:g}' for number in meant], ', ', 8)}. For those that "
            f"it numbers {as_ranges(skipped)}, set bank_skip_bins: {as_ranges(places)}"
        )
    return numbering._replace(numbers=numbering.numbers[bins])


def _check_finite(path: Path, bank: Array, bins: Array, skipped: Sequence[int]) -> None:
    broken = unusable(bank)
    if broken.all(axis=1).any():
        row = broken.all(axis=1).argmax()
        raise StudyError(f"{path}: measurement {row} holds only NaN or infinity; set it to zero")
    if broken.any():
        setting = as_ranges([*skipped, *bins[broken.any(axis=0)]])
        raise StudyError(f"{path} holds NaN or infinity; set bank_skip_bins: {setting}")
