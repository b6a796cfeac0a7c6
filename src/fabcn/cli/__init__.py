"""The `fabcn` command. Only the subcommand that is asked for is imported, so `--help` is instant.

A subcommand is the module of its name here, with `add_arguments(parser)` and `main(arguments)`,
which returns the text to print.
"""

import argparse
import signal
import sys
from importlib import import_module

from fabcn import __version__
from fabcn.errors import plain_messages

COMMANDS = {
    "init": "write a study in which `snakemake --cores 16` reproduces the paper",
    "solve": "solve one realisation of a scenario, and compare the schemes",
    "verify": "check a proof file, in interval arithmetic",
    "inspect": "show what a file holds, how it would be read, and what looks wrong",
}


def parser(command: str | None = None) -> argparse.ArgumentParser:
    """The parser, with the arguments of this subcommand."""
    top = argparse.ArgumentParser(
        prog="fabcn",
        description="Resource allocation in full-duplex ambient backscatter networks.",
    )
    top.add_argument("--version", action="version", version=f"fabcn {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    for name, text in COMMANDS.items():
        own = commands.add_parser(name, help=text, description=text)
        if name == command:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(own)
            own.set_defaults(main=module.main)
    return top


def main() -> None:
    if hasattr(signal, "SIGPIPE"):  # so that `| head` ends it quietly, as it does other commands
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    top = parser(sys.argv[1] if len(sys.argv) > 1 else None)
    arguments, rest = top.parse_known_args()  # settings may also follow a flag
    if rest and ("settings" not in arguments or any(word.startswith("-") for word in rest)):
        top.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        arguments.settings += rest
    with plain_messages():
        text = arguments.main(arguments)
    print(text)
