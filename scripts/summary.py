"""Count the solves of each status, and say why any failed."""

import shlex

from fabcn.pipeline.job import Job, logged
from fabcn.analysis.status_counts import Failure, summary
from fabcn.pipeline.storage.atomic import write_text
from fabcn.pipeline.storage.datasets import open_current
from fabcn.pipeline.storage.settings import read_settings

snakemake: Job


def debugger_command(failure: Failure) -> str:
    words = ["fabcn", "solve", "--debug", "--dataset", files[failure.experiment]]
    words += ["--scheme", failure.scheme, "--seed", str(failure.seed)]
    words += [f"{key}={value}" for key, value in failure.point.items()]
    return f"To repeat one in a debugger: {shlex.join(words)}"


with logged(snakemake.log[0]):
    settings = read_settings(snakemake.input.settings)
    datasets = [open_current(file, settings["datasets"]) for file in snakemake.input.datasets]
    files = {dataset.title: file for dataset, file in zip(datasets, snakemake.input.datasets)}
    write_text(snakemake.output[0], summary(datasets, debugger_command))
