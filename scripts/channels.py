"""Draw a block of channel realisations from one source, and store them."""

from argparse import ArgumentParser
from pathlib import Path

from fabcn.pipeline.job import logged
from fabcn.pipeline.solving import PlannedSource
from fabcn.pipeline.storage.blocks import parse_span
from fabcn.pipeline.storage.intermediates import write_realisations
from fabcn.pipeline.storage.settings import read_settings
from fabcn.study.digests import check_unchanged, digest


def draw(planned: PlannedSource, seeds: range, output: Path) -> None:
    realisations = planned.source.realisations(seeds)
    check_unchanged(planned.digest, digest(planned.source.covers()), "a channel file")
    write_realisations(output, planned.key, seeds, realisations)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--source", required=True, help="the source's settings")
    parser.add_argument("--seeds", required=True, type=parse_span, help="like 0-99")
    parser.add_argument("--output", required=True, type=Path)
    parser.add_argument("--log", required=True)
    given = parser.parse_args()
    with logged(given.log):
        draw(read_settings(given.source), given.seeds, given.output)
