"""What a watt on a subcarrier does in each slot of the frame, once the beams are set."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import Array, finite_array
from fabcn.model.channels import Channels

BEAMS = ("optimal", "matched", "legacy")
NORM_TOLERANCE = 1e-6


class Gains(NamedTuple):
    """For S slots. In half duplex the first serves the legacy users, and only the others reflect.

    Each array may have a leading axis of realisations.
    """

    backscatter: Array  # (S, N): |F G|^2 / sigma^2, the device's SNR at full reflection
    signal: Array  # (S, N): |H|^2 / sigma^2, the legacy SNR
    interference: Array  # (S, N): |F V|^2 / sigma^2, at the legacy user under full reflection
    reflected: Array  # (S, N): |F|^2 of the slot's own device
    incident: Array  # (S, M, N): |F|^2 of every device. One slot stands for all that are alike
    serves: Array  # (J, N): 1 where a subcarrier serves a legacy user


def slot_gains(
    links: Sequence[Array], noise_power: Any, serves: Array, half_duplex: bool, beams: Array | None
) -> Gains:
    """The gains of the four links through `beams`, (S, N, L). A single antenna needs none."""
    forward, backward, interfering, legacy = links
    *block, devices, subcarriers = interfering.shape
    if beams is None or beams.shape[-1] == 1:
        own = squared(forward).reshape(interfering.shape)
        incident, heard = own[..., None, :, :], squared(legacy).reshape(*block, 1, subcarriers)
    else:
        incident = squared(np.einsum("...mkl,...skl->...smk", forward, beams))
        own = incident[..., -devices:, :, :].diagonal(0, -3, -2).mT
        heard = squared(np.einsum("...kl,...skl->...sk", legacy, beams))
    combined = squared(backward)
    if combined.ndim > own.ndim:
        combined = combined.sum(axis=-1)  # by MRC

    over_noise = own / noise_power
    if not half_duplex:
        signal = (heard / noise_power).repeat(devices // heard.shape[-2], -2)
        interference = over_noise * squared(interfering)
        return Gains(over_noise * combined, signal, interference, own, incident, serves)
    backscatter, signal, interference, reflected = np.zeros((4, *block, 1 + devices, subcarriers))
    signal[..., :1, :] = heard[..., :1, :] / noise_power
    backscatter[..., 1:, :], reflected[..., 1:, :] = over_noise * combined, own
    return Gains(backscatter, signal, interference, reflected, incident, serves)


def squared(values: Array) -> Array:
    return np.square(abs(values))


def named_beams(channels: Channels, name: str, half_duplex: bool) -> Array:
    """Each slot's beams, matched to the legacy user or else to the slot's own receiver."""
    links = np.concatenate([channels.legacy[None], channels.forward])
    if name == "legacy":
        links[1:] = links[0]
    links = links[0 if half_duplex else 1 :]
    links[~links.any(axis=-1), 0] = 1  # any beam suits a dead link
    links /= abs(links).max(axis=-1, keepdims=True)  # so that no square underflows
    return links.conj() / np.linalg.norm(links, axis=-1, keepdims=True)


def checked_beams(channels: Channels, value: object, slots: tuple[int, ...]) -> Array:
    """`value` as beams of norm 1 for one of these numbers of slots, or what is wrong with it."""
    beams = finite_array("beams", value, complex)
    shapes = [(count, channels.forward.shape[1], channels.antennas) for count in slots]
    if beams.shape not in shapes:
        raise ValueError(
            f"beams must have the shape (slots, subcarriers, antennas), here "
            f"{' or, in half duplex, '.join(map(str, shapes))}, not {beams.shape}"
        )
    norms = np.linalg.norm(beams, axis=-1)
    slot, subcarrier = np.unravel_index(abs(norms - 1).argmax(), norms.shape)
    if abs(norms[slot, subcarrier] - 1) > NORM_TOLERANCE:
        raise ValueError(
            f"beams must each have norm 1, but beams[{slot}, {subcarrier}] has "
            f"{norms[slot, subcarrier]:.7g}. The strength of a beam belongs in the power"
        )
    return beams
