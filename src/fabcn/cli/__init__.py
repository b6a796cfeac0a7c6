"""The `fabcn` command. Each subcommand imports its own code, so that `--help` is instant."""

import argparse
from pathlib import Path


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="fabcn",
        description="Resource allocation in full-duplex ambient backscatter networks.",
    )
    commands = top.add_subparsers(dest="command", required=True)

    text = "write a study in which `snakemake --cores 16` reproduces the paper"
    init = commands.add_parser("init", help=text, description=text)
    init.add_argument(
        "directory", type=Path, help="a new or existing folder; nothing is overwritten"
    )

    text = "solve one realisation of a scenario, and compare the schemes"
    solve = commands.add_parser(
        "solve",
        help=text,
        description=text,
        epilog="example: fabcn solve snr_db=15 min_energy=5uJ --seed 3",
    )
    solve.add_argument(
        "settings",
        nargs="*",
        metavar="KEY=VALUE",
        help="scenario keys; the others come from config/config.yaml, if it is there, or the paper",
    )
    solve.add_argument("--configfile", type=Path, help="start from this file's top-level scenario")
    solve.add_argument(
        "--scheme", action="append", help="a name, or file.py:function; may be repeated"
    )
    solve.add_argument("--seed", help="the channel realisation")
    solve.add_argument("--backend", help="native or cvxpy")
    solve.add_argument(
        "--json", action="store_true", help="print everything, allocations included, as JSON"
    )
    return top


def main() -> None:
    top = parser()
    arguments, rest = top.parse_known_args()  # settings may also follow a flag
    if rest and (arguments.command != "solve" or any(word.startswith("-") for word in rest)):
        top.error(f"unrecognized arguments: {' '.join(rest)}")
    from fabcn.errors import plain_messages

    with plain_messages():
        if arguments.command == "init":
            from fabcn.template import write_study

            text = write_study(arguments.directory)
        else:
            from fabcn.cli.solve import as_json, as_text, compare, one_experiment

            experiment = one_experiment(
                [*arguments.settings, *rest],
                arguments.configfile,
                arguments.scheme,
                arguments.seed,
                arguments.backend,
            )
            text = (as_json if arguments.json else as_text)(compare(experiment))
    print(text)
