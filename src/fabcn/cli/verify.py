"""`fabcn verify`: checks a proof file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fabcn.errors import StudyError
from fabcn.proofs import checker


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = f"The checker also runs alone, with mpmath only: {checker.__file__}"
    parser.add_argument("file", type=Path, help="from `fabcn solve --proof` or `fabcn.prove`")


def main(arguments: Namespace) -> str:
    try:
        return checker.verify(arguments.file)
    except checker.Refused as reason:
        raise StudyError(f"{arguments.file} is refused: {reason}") from None
