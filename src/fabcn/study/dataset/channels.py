"""What `keep: [channels]` stores: the true channels, and the other numbers of the problems."""

import json
from collections.abc import Sequence

import numpy as np

from fabcn.study.dataset.netcdf import File
from fabcn.study.dataset.own_arrays import EXTRA, write_arrays
from fabcn.study.dataset.stored import Solves
from fabcn.study.problems.network import Network
from fabcn.study.problems.sources.source import Realisation
from fabcn.study.sameness import changing_axes
from fabcn.study.solutions.records import Variable

LINK_DIMS = {
    "forward": ("device", "subcarrier", "antenna"),
    "backward": ("device", "subcarrier", "receive_antenna"),
    "interference": ("device", "subcarrier"),
    "legacy": ("subcarrier", "antenna"),
}

# The second is its name where the first is that of a swept key.
DISTANCES = ("device_distances", "realised_device_distances")


class ChannelWriter:
    """The channels go only along the swept keys that change them."""

    def __init__(
        self, file: File, networks: Sequence[Network], swept: dict[str, int], seeds: range
    ) -> None:
        """`swept` has the number of each key's values."""
        self.file, self.networks, self.swept, self.seeds = file, networks, swept, seeds
        self.shape = tuple(swept.values())
        # A channel function gets the whole problem, so any of its numbers may count.
        causes = [network if network.channel_function else network.source for network in networks]
        self.varying = changing_axes(causes, self.shape)
        self.outer = (*(list(swept)[axis] for axis in self.varying), "seed")
        self.extras: dict[tuple[int, ...], list] = {}
        self.rows: list[str] = []

    def add(self, grid_place: tuple[int, ...], network: Network, solves: Solves) -> None:
        first = solves.rows(next(iter(solves.records)))
        self.rows += [bytes(row.get("rows", b"")).decode() for row in first]
        place = tuple(grid_place[axis] for axis in self.varying)
        if place not in self.extras:
            drawn = list(solves.realisations(network, self.seeds))
            self.extras[place] = [one.extra for one in drawn]
            self._put_links(place, drawn)

    def finish(self) -> None:
        write_arrays(self.file, EXTRA, self.outer, self.extras)
        problems = np.reshape([_written(network) for network in self.networks], self.shape)
        self.file.put_tag("problem", "the problem's numbers, as JSON", tuple(self.swept), problems)
        if any(self.rows):
            title = "what the user's functions returned, as compressed JSON"
            rows = np.array(self.rows, object).reshape(*self.shape, -1)
            self.file.put_text("rows", title, (*self.swept, "seed"), rows)

    def _put_links(self, place: tuple[int, ...], drawn: list[Realisation]) -> None:
        file, outer = self.file, self.outer
        if drawn[0].distances is not None:
            name = DISTANCES[DISTANCES[0] in self.swept]
            variable = Variable("device's distance from the access point", "m", ("device",))
            file.put(name, variable, outer, place, np.array([one.distances for one in drawn]))
        users = np.array([one.legacy_user for one in drawn], float)
        file.put("legacy_user", Variable("legacy user", dims=("subcarrier",)), outer, place, users)
        for link, dims in LINK_DIMS.items():
            responses = np.array([getattr(one.channels, link) for one in drawn])
            if "antenna" in dims[-1]:  # an axis only if some grid point has several
                responses = responses.reshape(*responses.shape[: len(dims)], -1)
                if len(file.axes[dims[-1]].values) == 1:
                    responses, dims = responses[..., 0], dims[:-1]
            for part, array in (("real", responses.real), ("imag", responses.imag)):
                variable = Variable(f"{link} {part}", dims=dims)
                file.put(f"{link}_{part}", variable, outer, place, array)


def _written(network: Network) -> str:
    size = {"devices": network.source.devices, "subcarriers": network.source.subcarriers}
    if max(network.source.antennas) > 1:
        size |= dict(zip(("antennas", "receive_antennas"), network.source.antennas))
    return json.dumps(size | {"arguments": network.arguments, "profile": network.profile})
