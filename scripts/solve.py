"""Solve the blocks of one job, and store every solution in its file."""

from argparse import ArgumentParser
from pathlib import Path

from fabcn.pipeline.job import logged
from fabcn.pipeline.solving import solve
from fabcn.pipeline.storage.settings import read_settings

parser = ArgumentParser(description=__doc__)
parser.add_argument("--order", required=True, help="its grid points, schemes and seeds")
parser.add_argument("--channels", required=True, nargs="+", type=Path, help="their realisations")
parser.add_argument("--output", required=True, type=Path)
parser.add_argument("--log", required=True)
given = parser.parse_args()

with logged(given.log):
    solve(read_settings(given.order), given.channels, given.output)
