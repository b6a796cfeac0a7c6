"""The `x` that a user's function gets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fabcn.model.arrays import Array, finite_array
from fabcn.model.own.expressions import Expression
from fabcn.model.own.misuses import Misuses
from fabcn.model.own.terms import FRAME, TERM, Kind
from fabcn.model.own.views import View


class Sizes(NamedTuple):
    slots: int
    devices: int
    subcarriers: int
    users: int


class Variables:
    """The unknowns of a problem with S slots, M devices, N subcarriers and J legacy users.

    S is M, or M + 1 in half duplex, where the legacy slot comes first.

    Attributes:
        time: tau, (S,).
        reflection: alpha, (S,); 0 in the legacy slot.
        power: P in W, (S, N).
        reflected_power: alpha |F|^2 P, the watts that the slot's device sends back, (S, N).
        device_rates: (M,).
        legacy_rates: (J,).
        energy: In J, (M,).
    """

    def __init__(
        self, sizes: Sizes, antennas: tuple[int, ...] = (), beams: Array | None = None
    ) -> None:
        """`antennas` is the last axis of a link, if it has one. `beams` are the given ones."""
        self.sizes, self._antennas, self._beams = sizes, antennas, beams
        self.misuses = Misuses()
        self.links: list[Array] = []  # those whose gains depend on beams still to be chosen
        self.renew()

    def renew(self) -> None:
        """Make the variables anew, so that what one function changes does not reach the next."""
        sizes = self.sizes
        self.time = self._of_slots(Kind.ONE, timed=True)[:, 0]
        self.reflection = self._of_slots(Kind.REFLECTION)[:, 0]
        self.power = self._of_slots(Kind.POWER, sizes.subcarriers)
        self.reflected_power = self._of_slots(Kind.REFLECTED, sizes.subcarriers)
        self.device_rates = self._of_frame(Kind.DEVICE_RATE, sizes.devices)
        self.legacy_rates = self._of_frame(Kind.LEGACY_RATE, sizes.users)
        self.energy = self._of_frame(Kind.ENERGY, sizes.devices)

    def received_power(self, link: ArrayLike) -> Expression:
        """|link|^2 P, (S, N). The link is shaped like `channels.legacy`, or is one for each slot.

        With antennas, it is |link . beam|^2 P.
        """
        shape = (self.sizes.slots, self.sizes.subcarriers, *self._antennas)
        try:
            link = finite_array("the link of received_power", link, complex)
            if link.shape not in (shape, shape[1:]):
                raise ValueError(
                    f"the link of received_power must have shape {shape[1:]} or {shape}, "
                    f"not {link.shape}"
                )
        except ValueError as error:
            return self.power.refused(str(error))
        link = np.broadcast_to(link, shape).reshape(*shape[:2], -1)
        power = self._of_slots(Kind.POWER, self.sizes.subcarriers)
        if link.shape[-1] == 1:
            return power * abs(link[..., 0]) ** 2
        if self._beams is not None:
            return power * abs((link * self._beams).sum(axis=-1)) ** 2
        return self._of_slots(self.kind_of(link), self.sizes.subcarriers)

    def kind_of(self, link: Array) -> int:
        for place, known in enumerate(self.links):
            if np.array_equal(known, link):
                return Kind.RECEIVED + place
        self.links.append(link)
        return Kind.RECEIVED + len(self.links) - 1

    def _of_slots(self, kind: int, count: int = 1, timed: bool = False) -> Expression:
        terms = np.empty((self.sizes.slots, count, 1), TERM)
        terms[:] = (1.0, kind, 0, 0, timed)
        terms["slot"], terms["index"], _ = np.indices(terms.shape, sparse=True)
        return Expression(View.of(terms, is_variable=True), self.misuses)

    def _of_frame(self, kind: int, count: int) -> Expression:
        terms = np.array([[(1.0, kind, FRAME, index, False)] for index in range(count)], TERM)
        return Expression(View.of(terms, is_variable=True), self.misuses)
