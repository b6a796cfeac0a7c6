"""What a watt on a subcarrier does in each slot of the frame, once the beams are set."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import Array, finite_array
from fabcn.model.channels import Channels
from fabcn.model.schedule import Schedule

BEAMS = ("optimal", "matched", "legacy")
NORM_TOLERANCE = 1e-6


class Gains(NamedTuple):
    """The power gains in each of S slots. `...` is an optional leading axis of realisations.

    Attributes:
        backscatter: |F G|^2 / sigma^2, the device's SNR per watt at full reflection, (..., S, N).
        signal: |H|^2 / sigma^2, the legacy SNR per watt, (..., S, N).
        interference: |F V|^2 / sigma^2, at the legacy user under full reflection, (..., S, N).
        reflected: |F|^2 of the slot's own device, (..., S, N).
        incident: |F|^2 of every device, (..., S, M, N). One slot stands for all if they are alike.
        serves: 1 where a subcarrier serves a legacy user, and 0 elsewhere, (J, N).

    A gain is 0 in a slot where nobody reflects, or where no legacy user listens, as the case is.
    """

    backscatter: Array
    signal: Array
    interference: Array
    reflected: Array
    incident: Array
    serves: Array

    def select(self, chosen: Array) -> "Gains":
        """The gains of some realisations of a block."""
        *of_realisations, serves = self
        return Gains._make([*(gain[chosen] for gain in of_realisations), serves])


def slot_gains(
    links: Sequence[Array], noise_power: Any, serves: Array, schedule: Schedule, beams: Array | None
) -> Gains:
    """The gains of the four links in each slot.

    Args:
        links: As `Channels.links` has them, or each with a leading axis of realisations.
        noise_power: sigma^2 in W; for a block, (realisations, 1, 1).
        serves: (J, N).
        schedule: The S slots.
        beams: (..., S, N, L). A single antenna needs none.
    """
    forward, backward, to_legacy, legacy = links
    *block, _, subcarriers = to_legacy.shape
    if beams is None or beams.shape[-1] == 1:
        own = squared(forward).reshape(to_legacy.shape)
        incident, direct = own[..., None, :, :], squared(legacy).reshape(*block, 1, subcarriers)
    else:
        incident = squared(np.einsum("...mkl,...skl->...smk", forward, beams))
        own = schedule.per_device(incident, axis=-3).diagonal(0, -3, -2).mT
        direct = squared(np.einsum("...kl,...skl->...sk", legacy, beams))
    combined = squared(backward)
    if combined.ndim > own.ndim:
        combined = combined.sum(axis=-1)  # over the reader's antennas, by maximum-ratio combining

    over_noise, is_heard = own / noise_power, schedule.serves_legacy[:, None]
    return Gains(
        backscatter=schedule.per_slot(over_noise * combined, axis=-2),
        signal=direct / noise_power * is_heard,
        interference=schedule.per_slot(over_noise * squared(to_legacy), axis=-2) * is_heard,
        reflected=schedule.per_slot(own, axis=-2),
        incident=incident,
        serves=serves,
    )


def squared(values: Array) -> Array:
    """|values|^2."""
    return np.square(abs(values))


def named_beams(channels: Channels, name: str, schedule: Schedule) -> Array:
    """Each slot's beams, (S, N, L), matched to its device, or else to the legacy user."""
    aims_at_device = schedule.reflects & (name != "legacy")
    to_device = channels.forward[schedule.device_of]
    links = np.where(aims_at_device[:, None, None], to_device, channels.legacy)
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
