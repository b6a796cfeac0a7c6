"""Count the solves of each status, and say why any failed."""

import shlex

from fabcn.pipeline.making import started
from fabcn.analysis.status_counts import Failure, summary


def debugger_command(failure: Failure) -> str:
    words = ["fabcn", "solve", "--debug", "--dataset", files[failure.experiment]]
    words += ["--scheme", failure.scheme, "--seed", str(failure.seed)]
    words += [f"{key}={value}" for key, value in failure.point.items()]
    return f"To repeat one in a debugger: {shlex.join(words)}"


with started(__doc__) as job:
    datasets = job.datasets()
    files = {dataset.title: file for dataset, file in zip(datasets, map(str, job.order.inputs))}
    job.write(text=summary(datasets, debugger_command))
