"""`fabcn solve`: the schemes side by side on one realisation."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from fabcn.cli.settings import texts_from, values_from
from fabcn.cli.side_by_side import as_json, as_text, compare
from fabcn.config import sweep
from fabcn.config.changes import changed, overlay
from fabcn.config.document import parse, read_document
from fabcn.config.experiment import Experiment
from fabcn.config.loading import load_config, load_experiment
from fabcn.config.schemes import SchemeEntry
from fabcn.config.values import as_option
from fabcn.errors import StudyError, check_name, warn
from fabcn.model.problem import Problem
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.study.problems.stored_rows import duplex_modes
from fabcn.study.scenarios.grid import grid, readings
from fabcn.study.scenarios.to_network import network_of
from fabcn.study.scenarios.unused import warn_of_unused
from fabcn.template import STUDY_CONFIG

USUAL_SCHEMES = (
    "optimal",
    "bcd",
    "equal",
    "equal_full_power",
    "half_duplex_optimal",
    "half_duplex_bcd",
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        "examples: fabcn solve snr_db=15 min_energy=5uJ --seed 3; "
        "fabcn solve --scheme fixed.py:fixed fixed.alpha=0.3; "
        "fabcn solve constraints=radar.py:radar radar.limit=1e-9"
    )
    parser.add_argument(
        "settings",
        nargs="*",
        metavar="KEY=VALUE",
        help="scenario keys, or NAME.OPTION of a scheme or a constraint; the others come from "
        "config/config.yaml, if it is there, or the paper",
    )
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--configfile", type=Path, help="start from this file's top-level scenario")
    start.add_argument(
        "--dataset",
        type=Path,
        help="repeat a solve of this dataset; give its swept keys' values. This runs the Python "
        "files that the dataset names",
    )
    parser.add_argument(
        "--scheme",
        action="append",
        help="a name, file.py:function, or an entry like '{use: optimal, name: naive, assume: "
        "{harvester: linear}}'; may be repeated",
    )
    parser.add_argument(
        "--metric",
        action="append",
        help="bit_error_rate, file.py:function, or an entry like '{use: rate_outage, options: "
        "{below: 0.02}}'; may be repeated",
    )
    parser.add_argument("--seed", help="the channel realisation")
    parser.add_argument("--backend", help="native or cvxpy")
    parser.add_argument(
        "--debug",
        action="store_true",
        help="open a debugger where your function raises an error, or else at your scheme's start",
    )
    parser.add_argument(
        "--json", action="store_true", help="print everything, allocations included, as JSON"
    )
    parser.add_argument(
        "--proof", type=Path, metavar="FILE", help="write a proof of the optimum, for fabcn verify"
    )


def main(arguments: Namespace) -> str:
    texts = texts_from(arguments.settings)
    given = {"first_seed": arguments.seed, "backend": arguments.backend, "seeds": 1}
    given = {key: value for key, value in given.items() if value is not None}
    schemes = [parse(s, "--scheme") if s.startswith("{") else s for s in arguments.scheme or ()]
    metrics = [parse(m, "--metric") if m.startswith("{") else m for m in arguments.metric or ()]
    if arguments.dataset:
        experiment = _from_dataset(arguments.dataset, texts, schemes, metrics, given)
    else:
        experiment = _from_config(arguments.configfile, texts, schemes, metrics, given)
    (point,) = grid(experiment)
    warn_of_unused(experiment, [point])
    said = [f"Read {line}" for line in readings([point])]
    if arguments.proof:
        from fabcn.cli.proof_file import write_proof

        said.append(write_proof(arguments.proof, point, experiment.first_seed))
    comparison = compare(experiment, point, arguments.debug)
    if arguments.json:
        sys.stderr.writelines(f"{line}\n" for line in said)
        return as_json(comparison)
    return "\n".join([*said, as_text(comparison)])


def _from_config(
    file: Path | None,
    texts: dict[str, str],
    schemes: list[object],
    metrics: list[object],
    given: dict[str, object],
) -> Experiment:
    scenario, options = _parted(values_from(texts))
    files = [STUDY_CONFIG] if STUDY_CONFIG.is_file() else []
    if file:
        files.append(file)
        if read_document(file).get("experiments"):
            warn(
                f"only the top level of {file} counts here; give an experiment's keys as KEY=VALUE"
            )
    overrides = given | {"scenario": scenario, "experiments": {"solve": {}}}
    if not schemes:  # those that take this problem
        config = load_config(files, overrides)
        given_options = {key: as_option(value) for key, (value,) in options.items()}
        network, _ = network_of(changed(config.scenario, given_options))
        problem = network.problem_or_failure(config.first_seed)
        schemes = list(_suitable(problem if isinstance(problem, Problem) else network.outline))
    own = {"schemes": schemes, "metrics": metrics} | ({"sweep": options} if options else {})
    try:
        return load_config(files, overrides | {"experiments": {"solve": own}}).experiments["solve"]
    except StudyError as error:
        message = str(error).replace("experiments.solve.", "").replace("sweep: ", "")
        raise StudyError(message) from None


def _suitable(problem: Problem) -> Iterator[str]:
    extensions, modes = problem.extensions, duplex_modes(problem)
    for name in USUAL_SCHEMES:
        traits = SCHEMES[name]
        if extensions <= set(traits.supports or extensions) and traits.half_duplex in modes:
            yield name


def _from_dataset(
    file: Path,
    texts: dict[str, str],
    schemes: list[object],
    metrics: list[object],
    given: dict[str, object],
) -> Experiment:
    from fabcn.pipeline.storage.datasets import open_dataset
    from fabcn.study.dataset.reading import describe

    stored = describe(open_dataset(file)).experiment
    entries: dict[object, SchemeEntry] = {entry.name: entry for entry in stored.schemes}
    for name in schemes:
        check_name("scheme", name, list(map(str, entries)))
    values: dict[str, object] = {}
    for key, swept in stored.sweep.items():
        if key in texts and (found := _among(swept, texts[key])):
            values[key] = found[0]
            del texts[key]
        elif key not in texts and len(swept) > 1:
            raise StudyError(f"give a value for {key}, like '{key}={sweep.as_text(swept[0])}'")
        else:
            values[key] = swept[0]
    scenario, options = _parted(values | values_from(texts))
    chosen = [entries[name] for name in schemes or entries]
    options = stored.sweep_for(chosen, options)
    written = {
        "backend": stored.backend,
        "first_seed": stored.first_seed,
        "scenario": overlay(dict(stored.scenario), scenario),
        "schemes": chosen,
        "metrics": [*stored.metrics, *metrics],
    }
    return load_experiment(written | given | ({"sweep": options} if options else {}))


def _among(swept: tuple[object, ...], text: str) -> list[object]:
    """The swept values that a dataset's coordinate writes like this."""
    coordinates = sweep.as_numbers(swept) or map(sweep.as_text, swept)
    spellings = [(str(c), str(float(c)) if isinstance(c, int) else "") for c in coordinates]
    return [value for value, spelt in zip(swept, spellings) if text in spelt]


def _parted(values: dict[str, object]) -> tuple[dict[str, object], dict[str, list[object]]]:
    """The scenario keys, and the options as a sweep of one value each."""
    scenario = {key: value for key, value in values.items() if "." not in key}
    return scenario, {key: [value] for key, value in values.items() if "." in key}
