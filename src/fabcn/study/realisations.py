"""The channel job: realisations from a source, which is a plain description of where to get them.

Every source has `subcarriers`. A file of realisations adds `file`, `taps` and `devices`. The others
have the `gains` of each link and device, and fade by `taps` and `decay`, by a `delay_profile` with
its `bandwidth`, or by a `bank` with its `variable` and `skip_bins`.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS, Channels, frequency_response
from fabcn.model.fading import draw, draw_measured, exponential_profile, rayleigh
from fabcn.pipeline import store
from fabcn.pipeline.identity import code_digest, digest, expect, known_digest

Source = Mapping[str, Any]
FILE_ENTRIES = ("file", "delay_profile", "bank")


def source_key(source: Source) -> str:
    """A file counts by its content, so moving it re-runs nothing."""
    files = {name: known_digest(Path(source[name])) for name in FILE_ENTRIES if name in source}
    return digest([{**source, **files}, code_digest(__name__), np.__version__])


def realiser(source: Source) -> Callable[[int], Channels]:
    """The function from a seed to its channels."""
    subcarriers = source["subcarriers"]
    if "file" in source:
        from fabcn.inputs.channel_file import read_channel_file

        links = read_channel_file(
            Path(source["file"]), source["taps"], source["devices"], subcarriers
        )

        def from_file(seed: int) -> Channels:
            *others, legacy = (
                frequency_response(links[link][seed], subcarriers)
                if source["taps"]
                else links[link][seed]
                for link in LINKS
            )
            return Channels(*others, legacy[0])  # type: ignore[call-arg]

        return from_file

    from fabcn.inputs.fading_files import read_bank, read_delay_profile

    if "bank" in source:
        bank = read_bank(Path(source["bank"]), source["variable"], source["skip_bins"])
        return lambda seed: draw_measured(seed, source["gains"], bank)
    if "delay_profile" in source:
        paths = [read_delay_profile(Path(source["delay_profile"]), source["bandwidth"])] * len(
            LINKS
        )
    else:
        paths = [(np.arange(n), exponential_profile(n, source["decay"])) for n in source["taps"]]
    fading = [rayleigh(delays, powers, subcarriers) for delays, powers in paths]
    return lambda seed: draw(seed, source["gains"], fading)


def write_channels(key: str, source: Source, seeds: range) -> None:
    drawn = list(map(realiser(source), seeds))
    expect(key, source_key(source), "a channel file or the channel code")
    arrays = {link: np.array([getattr(channels, link) for channels in drawn]) for link in LINKS}
    identity = {"channels": key, "seeds": store.span(seeds)}
    store.write_arrays(store.channel_path(key, seeds), identity, arrays | {"seed": np.array(seeds)})


def read_channels(key: str, seeds: range, results: Path = store.RESULTS) -> list[Array]:
    """The four links of a block of seeds, in the order of LINKS."""
    identity = {"channels": key, "seeds": store.span(seeds)}
    return store.read_arrays(store.channel_path(key, seeds, results), identity, LINKS)[1]
