"""The four links in a file of arrays, each brought to (seed, device, subcarrier or tap)."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs import plausibility
from fabcn.inputs.axes import USUAL_ORDER, Labelled, as_setting, labelled, role_of
from fabcn.inputs.containers import Contents, outermost, read_arrays
from fabcn.inputs.headings import UNITS, Heading
from fabcn.inputs.names import LINK_WORDS, axis_named, quantity_named
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS, SYMBOLS

Links = dict[str, Array]
SUSPECT_SEEDS = 64  # the usual number of subcarriers


class Expected(NamedTuple):
    """What the scenario says about the file."""

    taps: bool
    devices: int | None
    length: int | None  # of the last axis


class Layout(NamedTuple):
    order: tuple[str, ...]  # of the axes in the file
    links: Links
    taps: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return self.links["forward"].shape

    def __str__(self) -> str:
        seeds, devices, length = self.shape
        return f"{seeds} seed(s) of M = {devices}, " + (
            f"{length} taps" if self.taps else f"N = {length}"
        )


def read_link_arrays(
    path: Path, expected: Expected, axes: Sequence[str] | None
) -> tuple[Links, set[str | None]]:
    """The links, and the axes that the file or `axes` names."""
    contents = read_arrays(path)
    names = {link: _name_of(path, contents, link) for link in LINKS}
    arrays = {link: labelled(contents.arrays[n], contents.axes[n]) for link, n in names.items()}
    order = _stated_order(axes) if axes else USUAL_ORDER
    if axes:
        arrays = {link: _with_key(path, link, array, axes) for link, array in arrays.items()}
    else:
        dimensions = contents.axes[names["forward"]]
        arrays = {n: _like(a, contents.axes[names[n]], dimensions) for n, a in arrays.items()}
    arrays = {link: array.as_complex(path) for link, array in arrays.items()}
    for link, (values, _) in arrays.items():
        if (broken := plausibility.unusable(values)).any():
            where = tuple(np.argwhere(broken)[0].tolist())
            raise StudyError(f"{path}: {link} holds NaN, infinity or a gap at index {where}")

    layouts = _layouts(arrays, order, expected)
    if len(layouts) != 1:
        raise _no_single_layout(path, arrays, layouts, expected)
    if not axes:
        _check_order(path, arrays, layouts[0], expected)
    named = [axis for name in names.values() for axis in contents.axes[name]]
    named = [axis for axis in named if axis.lower() not in ("bin", "bins")]  # of either domain
    if not expected.taps:  # with taps, the key may still call the last axis subcarrier
        named += axes or ()
    return layouts[0].links, set(map(axis_named, named))


def names_of(contents: Contents, link: str) -> list[str]:
    """The arrays that are most clearly called like the link."""

    def rank(name: str) -> int | None:
        last = name.rpartition(".")[2]
        if last.lower() == link or last == SYMBOLS[link]:
            return 0
        if last == SYMBOLS[link].lower():  # beside F, f is a frequency
            return 1
        stem, part = quantity_named(last)
        is_plain = part is None and not Heading(last).has(UNITS)
        return 2 if LINK_WORDS.get(stem) == link and is_plain else None

    ranks = {name: found for name in contents.arrays if (found := rank(name)) is not None}
    closest = outermost(list(ranks))
    return [name for name in closest if ranks[name] == min(map(ranks.__getitem__, closest))]


def _name_of(path: Path, contents: Contents, link: str) -> str:
    names = names_of(contents, link)
    if len(names) != 1 or not contents.arrays[names[0]].size:
        raise StudyError(
            f"{path} must hold one array {link} (or {SYMBOLS[link]}). It holds: {contents}"
        )
    return names[0]


def _stated_order(axes: Sequence[str]) -> tuple[str, ...]:
    roles = [role for role in map(role_of, axes) if role]
    if len(set(roles)) != len(axes):
        raise StudyError(
            "channel_axes must list seed, device and subcarrier (or tap) once each, in the "
            f"file's order, not [{', '.join(axes)}]"
        )
    return tuple(role for role in roles if role != "complex")


def _with_key(path: Path, link: str, array: Labelled, axes: Sequence[str]) -> Labelled:
    roles = [role_of(axis) for axis in axes]
    if link == "legacy" and len(roles) != array.values.ndim:
        roles = [role for role in roles if role != "device"]
    # A file that drops or adds axes of length 1 is matched by the order alone.
    has_all = len(roles) == array.values.ndim and (
        array.values.ndim > 2 or 1 not in array.values.shape
    )
    return array.assuming(roles, path) if has_all else array


def _like(array: Labelled, own: Sequence[str], forward: Sequence[str]) -> Labelled:
    """With its axes in the order of the forward link's, where both have the same names."""
    if not own or not set(own) <= set(forward) or len(set(own)) < len(own):
        return array
    order = np.argsort([forward.index(name) for name in own])
    return Labelled(array.values.transpose(order), tuple(array.roles[axis] for axis in order))


def _layouts(
    arrays: dict[str, Labelled], order: tuple[str, ...], expected: Expected
) -> list[Layout]:
    """Every reading with the axes in this order that explains all four shapes."""
    forward = arrays["forward"]
    fitting = list(_fits(arrays, order, expected.taps))
    if len(order) == forward.values.ndim == 3 and not any(forward.roles):
        # With all three axes saved, one of length 1 is not spare.
        shape = tuple(forward.values.shape[order.index(role)] for role in USUAL_ORDER)
        fitting = [layout for layout in fitting if layout.shape == shape] or fitting
    return [
        layout
        for layout in fitting
        if expected.devices in (None, layout.shape[1])
        and expected.length in (None, layout.shape[2])
    ]


def _fits(arrays: dict[str, Labelled], order: tuple[str, ...], taps: bool) -> Iterator[Layout]:
    sizes = sorted({1, *arrays["forward"].values.shape})
    for seeds, devices in product(sizes, sizes):
        links = {}
        for link, array in arrays.items():
            values = array.arranged(order, seeds, 1 if link == "legacy" else devices)
            if values is not None:
                links[link] = values
        lengths = {values.shape[-1] for values in links.values()}
        if len(links) == len(LINKS) and (taps or len(lengths) == 1):
            yield Layout(order, links, taps)


def _smoothness(layout: Layout) -> float:
    links = layout.links.values()
    return plausibility.smoothness(np.fft.fft(link) if layout.taps else link for link in links)


def _likeliest(arrays: dict[str, Labelled], expected: Expected) -> tuple[float, Layout] | None:
    """The smoothest reading in any order of the axes."""
    roles = arrays["forward"].roles
    orders = [
        order
        for order in permutations(USUAL_ORDER)
        if len(roles) != len(order) or all(own in (None, role) for own, role in zip(roles, order))
    ]
    layouts = [layout for order in orders for layout in _layouts(arrays, order, expected)]
    scored = [(_smoothness(layout), layout) for layout in layouts]
    return max(scored, key=lambda pair: pair[0], default=None)


def _setting(layout: Layout, arrays: dict[str, Labelled]) -> str:
    """The value of channel_axes that gives this layout, and no other."""
    sizes = dict(zip(USUAL_ORDER, layout.shape))
    if len(layout.order) == arrays["forward"].values.ndim:
        return as_setting(layout.order)
    return as_setting([role for role in layout.order if sizes[role] != 1])


def _check_order(
    path: Path, arrays: dict[str, Labelled], chosen: Layout, expected: Expected
) -> None:
    roles = arrays["forward"].roles
    if "subcarrier" in roles or "seed" in roles:
        return
    own = _smoothness(chosen)
    best, likeliest = _likeliest(arrays, Expected(expected.taps, None, None)) or (own, chosen)
    seeds, _, length = chosen.shape
    is_confirmed = expected.length or expected.taps or (own and own == best)
    if seeds == SUSPECT_SEEDS != length and not is_confirmed:
        other = likeliest.order if best > own else USUAL_ORDER[::-1]
        raise StudyError(
            f"the axes in {path} are ambiguous: it reads as {chosen}, but may be transposed. "
            f"Set {as_setting(other)} if it is, or {as_setting(USUAL_ORDER)} if not"
        )
    if plausibility.is_much_smoother(best, own):
        warn(
            f"{path} is read as {chosen}, but it may be transposed: as {likeliest} its responses "
            f"are much smoother. Set {_setting(likeliest, arrays)} if so, "
            f"or {_setting(chosen, arrays)} to confirm"
        )


def _no_single_layout(
    path: Path, arrays: dict[str, Labelled], layouts: list[Layout], expected: Expected
) -> StudyError:
    shapes = ", ".join(f"{link} {array.values.shape}" for link, array in arrays.items())
    if layouts:
        ways = ", or ".join(f"{layout} with {_setting(layout, arrays)}" for layout in layouts)
        return StudyError(
            f"the axes in {path} are ambiguous: {shapes} could be {ways}. "
            "Set that key, or devices and subcarriers, beside channel_file"
        )
    sizes = {"devices": expected.devices, "subcarriers": expected.length}
    given = "".join(f", with {key}: {size}" for key, size in sizes.items() if size)
    advice = "channel_axes states another order"
    if other := _likeliest(arrays, expected):
        advice = f"With {_setting(other[1], arrays)} they are {other[1]}"
    elif not expected.length and _layouts(arrays, USUAL_ORDER, expected._replace(taps=True)):
        advice = "Links differ in length only as taps, with channel_domain: taps"
    return StudyError(
        f"the shapes in {path} do not fit: {shapes}. They must be (seed, device, subcarrier), "
        f"and (seed, subcarrier) for legacy{given}. {advice}"
    )
