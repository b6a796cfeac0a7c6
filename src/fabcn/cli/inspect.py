"""`fabcn inspect`: what a file holds, how a run would read it, and what looks wrong."""

import argparse
import json
import warnings
from itertools import zip_longest
from pathlib import Path

from fabcn.cli.settings import scenario_from
from fabcn.cli.survey import survey
from fabcn.config.scenario import Scenario
from fabcn.errors import StudyError, StudyWarning
from fabcn.inputs.banks.responses import Bank
from fabcn.inputs.channels.realisations import ChannelFile
from fabcn.inputs.delay_profiles import DelayProfile, read_delay_profile
from fabcn.inputs.harvesters.curve import HarvesterTable
from fabcn.study.problems.sources.from_bank import BankFile
from fabcn.study.problems.sources.from_file import File
from fabcn.study.scenarios.to_harvester import read_table
from fabcn.study.scenarios.to_network import source_of

KINDS = {
    "channel_file": "complete realisations",
    "response_bank": "a bank of responses",
    "delay_profile": "a delay profile",
    "harvester": "a harvester's table",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: fabcn inspect lab.mat 'channel_axes=[subcarrier,device,seed]'"
    parser.add_argument(
        "file", type=Path, help="channels, a bank, a delay profile or a harvester's table"
    )
    parser.add_argument(
        "settings", nargs="*", metavar="KEY=VALUE", help="scenario keys that say how to read it"
    )
    parser.add_argument(
        "--as", dest="key", choices=KINDS, help="the kind of file, if it is not recognised"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="PICTURE", help="draw what was read, as .png, .pdf or .svg"
    )


def main(arguments: argparse.Namespace) -> str:
    path = arguments.file
    found = survey(path)
    # Printed at once, since it helps most when the file is then refused.
    print(f"{path} is {found.description}:", *_aligned(found.listing), "", sep="\n", flush=True)
    names_columns = any(word.startswith("harvester_") for word in arguments.settings)
    key = arguments.key or ("harvester" if names_columns else found.key)
    if key is None:
        raise StudyError(
            f"{path} is not recognised as an input. To see what it lacks, add --as with one of "
            f"{', '.join(KINDS)}"
        )

    # In quotes, the path stays text whatever it looks like.
    scenario = scenario_from(
        [*arguments.settings, f"{key}={json.dumps(str(path), ensure_ascii=False)}"]
    )
    with warnings.catch_warnings(record=True, action="always", category=StudyWarning) as caught:
        content = _read(path, key, scenario)
        misfits = [] if key == "harvester" else _misfits(scenario)
    doubts = [*dict.fromkeys(str(warning.message) for warning in caught or []), *misfits]
    lines = [
        f"With {key}: {path}, it is read as {KINDS[key]}:",
        f"  {content.reading.removeprefix(f'{path}: ')}",
        "",
        "What looks wrong:" if doubts else "Nothing looks wrong.",
        *(f"  - {doubt.removeprefix(f'{path}: ')}" for doubt in doubts),
    ]
    if arguments.plot:
        from fabcn.cli.pictures import save_picture  # Matplotlib is slow to import

        save_picture(content, scenario, arguments.plot)
        lines += ["", f"The picture is in {arguments.plot}."]
    return "\n".join(lines)


def _read(
    path: Path, key: str, scenario: Scenario
) -> ChannelFile | Bank | DelayProfile | HarvesterTable:
    if key == "channel_file":
        return File.of(scenario).read()
    if key == "response_bank":
        return BankFile.of(scenario).read()
    if key == "harvester":
        return read_table(scenario)
    return read_delay_profile(
        path, bandwidth=scenario.bandwidth, decimal_mark=scenario.decimal_mark
    )


def _misfits(scenario: Scenario) -> list[str]:
    """What would stop a run of this scenario, although the file can be read."""
    try:
        source_of(scenario.model_copy(update={"snr_db": None}))  # the noise is not the file's fault
    except StudyError as error:
        return [str(error)]
    return []


def _aligned(rows: list[list[str]]) -> list[str]:
    columns = zip_longest(*rows, fillvalue="")
    widths = [max(map(len, column)) for column in columns]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
