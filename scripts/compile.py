"""Compile the native kernel into this machine's cache, unless it is there."""

from argparse import ArgumentParser

from fabcn.pipeline.job import logged
from fabcn.solvers.backends import load_backend

parser = ArgumentParser(description=__doc__)
parser.add_argument("--log", required=True)

with logged(parser.parse_args().log):
    load_backend("native")
