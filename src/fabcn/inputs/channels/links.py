"""The four links among a file's arrays, each brought to (seed, device, subcarrier or tap)."""

from collections.abc import Iterator, Sequence
from itertools import groupby, permutations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.channels import plausibility
from fabcn.inputs.channels.axes import USUAL_ORDER, Labelled, as_setting, axis_named, role_of
from fabcn.inputs.doubt import in_doubt
from fabcn.inputs.files.arrays import Contents, outermost
from fabcn.inputs.files.headings import UNITS, Heading, quantity_named
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS, SYMBOLS

LINK_WORDS = {word.lower(): link for link, symbol in SYMBOLS.items() for word in (link, symbol)}
LINK_WORDS |= {"fwd": "forward", "bwd": "backward", "interf": "interference"}
LACKS = {"interference": "antenna", "legacy": "device"}  # the axis that a link does not have
BINS = ("bin", "bins")  # of either domain
SUSPECT_SEEDS = 64  # the usual number of subcarriers

Links = dict[str, list[Array]]  # for each antenna, (seed, device, subcarrier or tap)
Arrays = dict[str, list[Labelled]]  # the same, as the file has them


class Expected(NamedTuple):
    """What the scenario says about the file."""

    taps: bool
    devices: int | None = None
    length: int | None = None  # of the last axis


class Reading(NamedTuple):
    links: Links
    order: tuple[str, ...]  # of the axes in the file
    setting: str  # the channel_axes that gives this reading, and no other
    taps: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return self.links["forward"][0].shape

    def smoothness(self) -> float:
        first = (antennas[0] for antennas in self.links.values())
        return plausibility.smoothness(map(np.fft.fft, first) if self.taps else first)

    def __str__(self) -> str:
        seeds, devices, length = self.shape
        last = f"{length} taps" if self.taps else f"N = {length}"
        return f"{seeds} seed(s) of M = {devices}, {last}"


def link_named(name: str) -> str | None:
    """The link that an array may hold, or be a part of."""
    links = (LINK_WORDS.get(quantity_named(part).stem) for part in name.split(".")[::-1])
    return next(filter(None, links), None)


def find_links(path: Path, contents: Contents, expected: Expected, axes: Sequence[str]) -> Links:
    """The one reading that explains all four shapes. `axes` is the key channel_axes."""
    names = {link: name_of(path, contents, link) for link in LINKS}
    # With taps, the key may still call the last axis subcarrier.
    named = [a for name in names.values() for a in contents.axes[name] if a.lower() not in BINS]
    if expected.taps and "subcarrier" in map(axis_named, named):
        raise StudyError(f"{path} holds subcarriers; remove channel_domain")
    if not expected.taps and "tap" in map(axis_named, [*named, *axes]):
        raise StudyError(f"{path} holds taps; set channel_domain: taps")
    roles = [role_of(axis) for axis in axes]
    if None in roles or any(roles.count(role) > 1 for role in roles if role != "antenna"):
        raise StudyError(
            "channel_axes must list seed, device and subcarrier (or tap) once each, and any "
            f"antenna, in the file's order, not [{', '.join(axes)}]"
        )
    arrays = {link: _labelled(path, contents, names, link, axes) for link in LINKS}
    order = tuple(r for r in map(role_of, axes or USUAL_ORDER) if r and r in USUAL_ORDER)
    readings = list(_readings(arrays, order, expected))
    fits = any(reading.shape[-1] > 1 for reading in readings)  # N = 1 fits almost any shapes
    if not fits and "antenna" in roles and "complex" not in roles:
        bare = {link: _labelled(path, contents, names, link, ()) for link in LINKS}
        readings = _readings_with_antennas(bare, roles, expected) or readings
    shapes = ", ".join(f"{link} {contents.arrays[name].shape}" for link, name in names.items())
    if len(readings) > 1:
        raise in_doubt(path, f"it has {shapes}", {str(r): r.setting for r in readings})
    if not readings:
        raise StudyError(f"the shapes in {path} do not fit: {shapes}. {_advice(arrays, expected)}")
    if not axes and not {"seed", "subcarrier"} & set(arrays["forward"][0].roles):
        _check_order(path, arrays, readings[0], expected)
    return readings[0].links


def name_of(path: Path, contents: Contents, link: str) -> str:
    """Of the array that is most clearly called like the link."""

    def rank(name: str) -> int | None:
        last = name.rpartition(".")[2]
        if last.lower() in (link, SYMBOLS[link].lower()):
            return int(last == SYMBOLS[link].lower())  # beside F, f is a frequency
        is_plain = quantity_named(last).part is None and not Heading(last).has(UNITS)
        return 2 if link_named(last) == link and is_plain else None

    ranks = {name: found for name in contents.arrays if (found := rank(name)) is not None}
    closest = outermost(list(ranks))
    names = [name for name in closest if ranks[name] == min(map(ranks.__getitem__, closest))]
    if len(names) != 1 or not contents.arrays[names[0]].size:
        raise StudyError(
            f"{path} must hold one array {link} (or {SYMBOLS[link]}). It holds: {contents}"
        )
    return names[0]


def _labelled(
    path: Path, contents: Contents, names: dict[str, str], link: str, axes: Sequence[str]
) -> list[Labelled]:
    """The link's values for each antenna, with what the file and the key say about their axes."""
    values = contents.arrays[names[link]]
    own, forward = contents.axes[names[link]], contents.axes[names["forward"]]
    if not axes and own and set(own) <= set(forward) and len(set(own)) == len(own):
        order = np.argsort([forward.index(name) for name in own])  # as the forward link has them
        values, own = values.transpose(order), tuple(own[axis] for axis in order)
    array, roles = Labelled.of(values, own), [role_of(axis) for axis in axes]
    for spare in (LACKS.get(link), "antenna"):
        roles = [role for role in roles if role != spare or len(roles) == values.ndim]
    # A file that drops or adds axes of length 1 is matched by the order alone.
    is_plain = values.ndim > 2 or 1 not in values.shape or "antenna" in roles
    if len(roles) == values.ndim and is_plain:
        array = array.assuming(roles, path)
    array = array.as_complex(path)
    if (broken := plausibility.unusable(array.values)).any():
        where = tuple(np.argwhere(broken)[0].tolist())
        raise StudyError(f"{path}: {link} holds NaN, infinity or a gap at index {where}")
    if (array := array.without_spare("antenna")).roles.count("antenna") > 1:
        raise StudyError(
            f"{path}: {link} has several antennas at both ends, in the shape {values.shape}. "
            "A device and a legacy user have one, so save one of theirs"
        )
    return array.along("antenna")


def _readings(arrays: Arrays, order: tuple[str, ...], expected: Expected) -> Iterator[Reading]:
    """Every reading with the axes in this order that explains all four shapes."""
    values, roles = arrays["forward"][0]
    fitting, plain = [], tuple(role for role in order if role != "antenna")
    for seeds, devices in product(sorted({1, *values.shape}), repeat=2):
        links: Links = {}
        for link, antennas in arrays.items():
            counts = seeds, 1 if link == "legacy" else devices
            if "antenna" in order and len(antennas) == 1 and LACKS.get(link) != "antenna":
                antennas = antennas[0].by_antenna(order, *counts)
            found = (array.arranged(plain, *counts) for array in antennas)
            links[link] = [array for array in found if array is not None]
        lengths = {array.shape[-1] for antennas in links.values() for array in antennas}
        if all(links.values()) and (expected.taps or len(lengths) == 1):
            sizes = dict(zip(USUAL_ORDER, links["forward"][0].shape))
            listed = [role for role in order if sizes.get(role) != 1 or len(order) == values.ndim]
            is_as_saved = tuple(map(sizes.get, order)) == values.shape
            fitting.append((Reading(links, order, as_setting(listed), expected.taps), is_as_saved))
    # With all three axes saved, one of length 1 is not spare.
    is_settled = values.ndim == 3 and not any(roles) and any(as_saved for _, as_saved in fitting)
    for reading, is_as_saved in fitting:
        _, devices, length = reading.shape
        is_expected = expected.devices in (None, devices) and expected.length in (None, length)
        if is_expected and (is_as_saved or not is_settled):
            yield reading


def _readings_with_antennas(
    arrays: Arrays, roles: Sequence[str | None], expected: Expected
) -> list[Reading]:
    """For arrays with spare or missing axes of length 1, which the key cannot name one by one."""
    order = tuple(role for role, _ in groupby(roles) if role)  # a link has antennas at one end
    found = _readings(arrays, order, expected) if order.count("antenna") == 1 else []
    return [r for r in found if len(r.links["forward"]) == len(r.links["legacy"])]


def _smoothest(arrays: Arrays, expected: Expected) -> Reading | None:
    """Of the readings in any order of the axes."""
    roles = arrays["forward"][0].roles
    orders = [
        order
        for order in permutations(USUAL_ORDER)
        if len(roles) != len(order) or all(own in (None, role) for own, role in zip(roles, order))
    ]
    readings = [reading for order in orders for reading in _readings(arrays, order, expected)]
    return max(readings, key=Reading.smoothness, default=None)


def _check_order(path: Path, arrays: Arrays, usual: Reading, expected: Expected) -> None:
    other = _smoothest(arrays, Expected(expected.taps)) or usual
    own, best = usual.smoothness(), other.smoothness()
    seeds, _, length = usual.shape
    is_confirmed = expected.length or expected.taps or (own and own == best)
    if seeds == SUSPECT_SEEDS != length and not is_confirmed:
        transposed = as_setting(other.order if best > own else USUAL_ORDER[::-1])
        ways = {f"N = {seeds}": transposed, str(usual): as_setting(USUAL_ORDER)}
        raise in_doubt(path, "it may be transposed", ways)
    if plausibility.is_much_smoother(best, own):
        warn(
            f"{path} is read as {usual}, but it may be transposed: as {other} its responses are "
            f"much smoother. Set {other.setting} if so, or {usual.setting} to confirm"
        )


def _advice(arrays: Arrays, expected: Expected) -> str:
    sizes = {"devices": expected.devices, "subcarriers": expected.length}
    given = "".join(f", with {key}: {size}" for key, size in sizes.items() if size)
    advice = "channel_axes states another order, or an axis of antennas"
    if other := _smoothest(arrays, expected):
        advice = f"With {other.setting} they are {other}"
    elif not expected.length and any(_readings(arrays, USUAL_ORDER, Expected(taps=True))):
        advice = "Links differ in length only as taps, with channel_domain: taps"
    usual = "(seed, device, subcarrier), and (seed, subcarrier) for legacy"
    return f"They must be {usual}{given}. {advice}"
