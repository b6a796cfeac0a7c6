"""Complete channel realisations from a user's file."""

from collections.abc import Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.inputs.containers import read_arrays
from fabcn.inputs.long_table import read_long_table
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS, SYMBOLS

AXES = {"seed": 0, "realisation": 0, "realization": 0, "device": 1, "subcarrier": 2, "tap": 2}


class ChannelFile(NamedTuple):
    links: dict[str, Array]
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
    """Each link as a (seed, device, subcarrier or tap) array; the legacy link has one "device".

    The sizes, where they are given, settle which axis is which.
    """
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        links, last_axis = read_long_table(path)
        names = {last_axis}
    else:
        links, names = _read_container(path)
    if ("subcarrier" if taps else "tap") in names:
        advice = "remove channel_domain" if taps else "set channel_domain: taps"
        raise StudyError(f"{path} holds {'subcarriers' if taps else 'taps'}; {advice}")
    for link, values in links.items():
        if not np.isfinite(values).all():
            where = tuple(np.argwhere(~np.isfinite(values))[0].tolist())
            raise StudyError(f"{path}: {link} holds NaN, infinity or a gap at index {where}")
    seeds, devices = _reading(path, links, taps, devices, None if taps else subcarriers)
    links = {
        link: values.astype(complex).reshape(seeds, 1 if link == "legacy" else devices, -1)
        for link, values in links.items()
    }
    subcarriers = subcarriers or (64 if taps else links["forward"].shape[-1])
    return ChannelFile(
        links, subcarriers, f"{path}: {seeds} seeds, M = {devices}, N = {subcarriers}"
    )


def _read_container(path: Path) -> tuple[dict[str, Array], set[str]]:
    contents = read_arrays(path)
    links, axis_names = {}, set()
    for link in LINKS:
        names = [n for n in contents.arrays if n.lower() == link or n == SYMBOLS[link]]
        names = names or [name for name in contents.arrays if name == SYMBOLS[link].lower()]
        if len(names) != 1 or not contents.arrays[names[0]].size:
            raise StudyError(
                f"{path} must hold one array {link} (or {SYMBOLS[link]}). It holds: {contents}"
            )
        values = contents.arrays[names[0]]
        axes = [axis.lower().rstrip("s").split("_")[-1] for axis in contents.axes.get(names[0], ())]
        if axes and set(axes) <= set(AXES):  # named axes may come in any order
            places = [AXES[axis] for axis in axes]
            sizes = dict(zip(places, values.shape))
            values = values.transpose(np.argsort(places)).reshape(
                [sizes.get(i, 1) for i in range(3)]
            )
        links[link] = values
        axis_names |= set(axes)
    return links, axis_names


def _reading(
    path: Path, links: dict[str, Array], taps: bool, devices: int | None, subcarriers: int | None
) -> tuple[int, int]:
    """The numbers of seeds and devices: the only ones that explain every shape."""

    def squeezed(shape: tuple[int, ...]) -> list[int]:
        return [size for size in shape if size != 1]

    def explains(seeds: int, count: int) -> bool:
        lengths = set()
        for link, values in links.items():
            lead = (seeds, 1 if link == "legacy" else count)
            full = (*lead, values.size // prod(lead))
            if values.shape != full and (
                values.ndim > 2 or squeezed(values.shape) != squeezed(full)
            ):
                return False
            lengths.add(full[-1])
        return (
            (taps or len(lengths) == 1)
            and devices in (None, count)
            and subcarriers in (None, *lengths)
        )

    sizes = sorted({1, *links["forward"].shape})
    readings = [pair for pair in product(sizes, sizes) if explains(*pair)]
    if len(readings) == 1:
        return readings[0]
    shapes = ", ".join(f"{link} {values.shape}" for link, values in links.items())
    if readings:
        ways = " or ".join(f"{seeds} seed(s) of {count} device(s)" for seeds, count in readings)
        raise StudyError(
            f"the axes in {path} are ambiguous: {shapes} could be {ways}. "
            "Set devices and subcarriers beside channel_file, or save all three axes"
        )
    given = "".join(
        f", with {name}: {n}"
        for name, n in (("devices", devices), ("subcarriers", subcarriers))
        if n
    )
    raise StudyError(
        f"the shapes in {path} do not fit: {shapes}. They must be (seed, device, subcarrier), "
        f"and (seed, subcarrier) for legacy{given}"
    )
