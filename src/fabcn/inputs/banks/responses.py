"""A bank of measured frequency responses, which links are drawn from."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.banks.checks import as_ranges, check_bins, check_edges, check_order, check_rows
from fabcn.inputs.banks.matrix import read_bank_table
from fabcn.inputs.channels.axes import Labelled, as_setting, axis_named, role_of
from fabcn.inputs.channels.plausibility import decibels, unusable
from fabcn.inputs.channels.real_values import as_responses, check_amplitudes
from fabcn.inputs.doubt import in_doubt
from fabcn.inputs.files.arrays import Contents, outermost, read_arrays
from fabcn.inputs.files.formats import file_format
from fabcn.inputs.files.headings import quantity_named
from fabcn.model.arrays import Array


class Bank(NamedTuple):
    responses: Array  # (measurement, bin), without the skipped bins and at a mean power of 1
    reading: str
    arrays: Array | None  # with a named axis of antennas, the rows of each (capture, antenna)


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
        contents = read_bank_table(path, decimal_mark)
    else:
        contents = read_arrays(path, lambda name: dotted.lower().split(".")[-1] in name.lower())
    name = _chosen(path, contents, dotted)
    if any(axis_named(axis) == "tap" for axis in [*contents.axes[name], *(axes or ())]):
        raise StudyError(f"{path}: {name} holds taps; a bank needs their Fourier transforms")
    array = _with_key(path, Labelled.of(contents.arrays[name], contents.axes[name]), axes)
    array = array.as_complex(path)
    everything, is_stated = _as_matrix(path, name, array)
    everything = as_responses(path, everything, values)

    bins = np.setdiff1d(np.arange(everything.shape[1]), skip_bins)
    if max(skip_bins, default=0) >= everything.shape[1] or not bins.size:
        raise StudyError(
            f"bank_skip_bins must leave some of the bins 0 to {everything.shape[1] - 1} of {path}, "
            "and name no others"
        )
    bank = everything[:, bins]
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
    if quiet:
        facts[-1] += f" ({quiet} of them quiet)"
    if not bank.imag.any():
        facts.append(f"real values taken as {values or 'amplitudes'}")
    facts.append(f"mean power {decibels(power.mean())} dB, scaled to each link's gain")
    return Bank(bank / np.sqrt(power.mean()), f"{path}: {', '.join(facts)}", _arrays(array, live))


def _arrays(array: Labelled, live: Array) -> Array | None:
    """The rows that were measured together, if none of them was left out."""
    if array.roles.count("antenna") != 1 or "subcarrier" not in array.roles:
        return None
    first_bin = array.along("subcarrier")[0]
    rows = np.where(live, live.cumsum() - 1, -1).reshape(first_bin.values.shape)
    rows = np.stack([a.values.ravel() for a in first_bin._replace(values=rows).along("antenna")], 1)
    return rows[rows.min(axis=1) >= 0]


def _chosen(path: Path, contents: Contents, variable: str) -> str:
    arrays = {name: array for name, array in contents.arrays.items() if array.size > 1}
    # Letter case and the enclosing structs matter only where they tell arrays apart.
    called = [name for name in arrays if f".{name}".lower().endswith(f".{variable}".lower())]
    names = [variable] if variable in arrays else called if variable else _likeliest(arrays)
    if len(names) > 1:
        ways = {f"{n} ({contents.describe(n)})": f"bank_variable: {n}" for n in names}
        raise in_doubt(path, "it has several arrays", ways)
    if not names:
        raise StudyError(
            f"{path} must hold a plain array of (measurement, bin), and any bank_variable must "
            f"name it. It holds: {contents}"
        )
    if quantity_named(names[0].rpartition(".")[2]).part in ("imag", "phase"):
        warn(f"{path}: by its name, {names[0]} is only a part of the responses")
    return names[0]


def _likeliest(arrays: dict[str, Array]) -> list[str]:
    """Beside the responses, vectors and real arrays are frequencies, times or signal strengths."""
    axes = {name: array.squeeze().ndim for name, array in arrays.items()}
    ranks = {name: (n > 1, arrays[name].dtype.kind == "c", n == 2) for name, n in axes.items()}
    return outermost([name for name in ranks if ranks[name] == max(ranks.values())])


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
    return np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis]), is_stated


def _check_finite(path: Path, bank: Array, bins: Array, skipped: Sequence[int]) -> None:
    broken = unusable(bank)
    if broken.all(axis=1).any():
        row = broken.all(axis=1).argmax()
        raise StudyError(f"{path}: measurement {row} holds only NaN or infinity; set it to zero")
    if broken.any():
        setting = as_ranges([*skipped, *bins[broken.any(axis=0)]])
        raise StudyError(f"{path} holds NaN or infinity; set bank_skip_bins: {setting}")
