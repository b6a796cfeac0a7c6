"""What a beam can reach: the devices, the legacy user, and the links in a user's own rows.

Only a beam's part in the span of these links has any effect. So the search writes beams in a basis
of that span, and its cost does not grow with the number of antennas.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.gains import Gains, slot_gains, squared
from fabcn.solvers.task import Task

POWER_STEPS = 8  # of `top_eigenvector`


@dataclass(frozen=True, eq=False)
class OpenTask(Task):
    """A task whose beams are still open. Its gains are those of a beam matched to every link.

    No beam does that well, so whatever rests only on gains being no larger holds for all beams.
    """

    chooses_beams = True

    @cached_property
    def gains(self) -> Gains:
        problem, channels = self.problem, self.problem.channels
        forward, legacy = (np.linalg.norm(x, axis=-1) for x in (channels.forward, channels.legacy))
        ideal = forward, channels.backward, channels.interference, legacy
        return slot_gains(ideal, problem.noise_power, problem.serves, self.schedule, None)

    @cached_property
    def _span(self) -> tuple[Array, Array]:
        """The basis, (slots or 1, N, L, d), and the links in it, of norm 1 or 0."""
        channels, own = self.problem.channels, self.posed.links
        links = [*channels.forward[:, None], channels.legacy[None], *own]
        count = len(links)
        if self.problem.has_functions:  # a row may ask for power that reaches nobody
            links.append(np.zeros(1))
        stacked = np.stack(np.broadcast_arrays(*links), axis=-1)
        basis, coordinates = np.linalg.qr(stacked.conj())
        return basis, unit(coordinates.conj().swapaxes(-1, -2)[..., :count, :])

    @cached_property
    def links(self) -> Array:
        """The M forward links, the legacy link and the user's own, (slots, N, links, d)."""
        links = self._span[1]
        return np.broadcast_to(links, (self.slots, *links.shape[1:]))

    def through(self, beams: Array) -> Task:
        """The task with these beams, (slots, N, d), as given ones."""
        at_antennas = (self._span[0] @ beams[..., None])[..., 0]
        return Task(self.problem, self.weights, self.half_duplex, at_antennas)


def unit(vectors: Array) -> Array:
    """Each vector, along the last axis, with the norm 1, unless it is 0."""
    norms = np.sqrt(squared(vectors).sum(axis=-1))[..., None]
    return vectors / np.where(norms > 0, norms, 1)


def matched(links: Array) -> Array:
    """The beam that suits each link best, in the same shape, (..., d). Any suits a dead link."""
    beams = links.conj()
    beams[~links.any(axis=-1), 0] = 1
    return beams


def top_eigenvector(covariance: Array) -> Array:
    """Nearly that of each matrix, (..., d, d), by the power method from its largest column."""
    largest = covariance.diagonal(axis1=-2, axis2=-1).real.argmax(axis=-1)
    vector = np.take_along_axis(covariance, largest[..., None, None], axis=-1)[..., 0]
    for _ in range(POWER_STEPS):
        vector = (covariance @ unit(vector)[..., None])[..., 0]
    return unit(vector)
