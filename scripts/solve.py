"""Solve one grid point on a block of seeds with several schemes, and store every solution."""

from argparse import ArgumentParser
from pathlib import Path

from fabcn.pipeline.job import logged
from fabcn.pipeline.naming.blocks import parse_span
from fabcn.pipeline.naming.dependencies import Notes
from fabcn.pipeline.naming.tracing import Tracer
from fabcn.pipeline.planning.parts import PlannedMethod, PlannedPoint, outcome
from fabcn.pipeline.storage.intermediates import Origin, read_realisations, write_solves
from fabcn.pipeline.storage.settings import read_settings
from fabcn.study.digests import check_unchanged, digest
from fabcn.study.problems.stored_rows import rows_of_each


def solve(
    point: PlannedPoint,
    methods: list[PlannedMethod],
    seeds: range,
    channels: Path,
    notes: Path,
    output: Path,
) -> None:
    tracer = Tracer(Notes(notes), is_needed=bool(point.own) or any(m.own for m in methods))
    network, records = point.network, {}
    realisations = read_realisations(channels, point.source, seeds)
    with tracer.noting(point.own):  # so that an edit of what it opens repeats these solves
        problems = network.problems(realisations, seeds)
        own_rows = rows_of_each(problems)
    for planned in methods:
        with tracer.noting(planned.own):
            records[planned.key] = planned.method.records(network, seeds, problems)
        check_unchanged(planned.digest, digest(planned.files), f"the code of {planned.name}")
        print(outcome(planned.name, seeds, records[planned.key]))
    check_unchanged(point.digest, digest(network.files), "a constraint or the objective")
    origin = Origin(point.source, network.arguments, network.profile)
    write_solves(output, point.key, seeds, origin, records, own_rows)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--point", required=True, help="the grid point's settings")
    parser.add_argument("--methods", required=True, nargs="+", help="each scheme's settings")
    parser.add_argument("--seeds", required=True, type=parse_span, help="like 0-99")
    parser.add_argument("--channels", required=True, type=Path, help="their realisations")
    parser.add_argument("--notes", required=True, type=Path, help="for what users' code opens")
    parser.add_argument("--output", required=True, type=Path)
    parser.add_argument("--log", required=True)
    given = parser.parse_args()
    with logged(given.log):
        point, *methods = map(read_settings, [given.point, *given.methods])
        solve(point, methods, given.seeds, given.channels, given.notes, given.output)
