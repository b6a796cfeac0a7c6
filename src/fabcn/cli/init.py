"""`fabcn init`: a new study."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fabcn.template import write_study


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "directory", type=Path, help="a new or existing folder; nothing is overwritten"
    )


def main(arguments: Namespace) -> str:
    return write_study(arguments.directory)
