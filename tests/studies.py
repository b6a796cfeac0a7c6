"""Drives the real Snakemake in a study of its own, or runs the planned jobs without it."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
import xarray as xr
import yaml

from fabcn.pipeline.making import Job
from fabcn.errors import StudyError
from fabcn.pipeline import solving
from fabcn.pipeline.staleness.receipts import Call
from fabcn.pipeline.storage.blocks import parse_span, solve_path
from fabcn.pipeline.storage.intermediates import contents, write_realisations
from fabcn.pipeline.storage.settings import read_settings, write_settings
from fabcn.template import ROOT, write_study

SNAKEMAKE = [sys.executable, "-m", "snakemake"]
ORDER, LOG = Path(".snakemake/order.json"), Path(".snakemake/job.log")


class Run:
    def __init__(self, process):
        self.code, self.text = process.returncode, process.stdout
        table = re.search(r"^-+ +-+\n(.*?)^total", self.text, re.MULTILINE | re.DOTALL)
        self.jobs = Counter(
            {rule: int(n) for rule, n in re.findall(r"(\w+) +(\d+)", table[1] if table else "")}
        )


class Study:
    def __init__(self, folder, env=None):
        self.folder, self.env = Path(folder), env or {}

    @classmethod
    def new(cls, folder, config=None):
        write_study(Path(folder))
        study = cls(folder)
        if config:
            study.configure(config)
        return study

    def copy(self, folder):
        shutil.copytree(self.folder, folder)
        return Study(folder, self.env)

    def configure(self, config):
        text = config if isinstance(config, str) else yaml.safe_dump(config, sort_keys=False)
        (self.folder / "config" / "config.yaml").write_text(text)

    def write(self, files):
        for name, text in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text)

    def command(self, *command, ok=True, **settings):
        process = subprocess.run(
            command,
            cwd=self.folder,
            env=os.environ | self.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
            **settings,
        )
        assert (process.returncode == 0) == ok, process.stdout
        return Run(process)

    def run(self, *arguments, **settings):
        return self.command(*SNAKEMAKE, *arguments, "--cores", "2", **settings)

    def dataset(self, name):
        return xr.load_dataset(self.folder / "results" / "datasets" / f"{name}.nc")

    def table(self, name):
        return pd.read_csv(self.folder / "results" / "tables" / f"{name}.csv")

    def files(self, pattern):
        return sorted((self.folder / "results").glob(pattern))

    def blocks(self):
        """All that are stored."""
        return {one.block for file in self.files("solves/*.npz") for one in contents(file).blocks}


def build(products, name="e"):
    """Make an experiment's dataset in the working folder. Also give the number of new solves."""
    plan, results, solved = products.plan, products.store.results, 0
    for job in map(plan.job, set(plan.jobs_of(name)) & set(plan.new_jobs)):
        if not (file := solve_path(job.name, results)).exists():
            solve(plan, job, file)
            solved += sum(block.solves for block in job.blocks)
    order = as_a_job_reads_it(products.order(products.dataset(name), Call()))
    path = products.dataset_path(name)
    Job(order, [("dataset", path)], sys.stderr).write_dataset(order.settings["solves"])
    return solved, xr.load_dataset(path)


def as_a_job_reads_it(settings):
    return read_settings(write_settings(ORDER, settings))


def solve(plan, job, output):
    for file in (channels := job.channel_files(Path("results"))):
        source, seeds = plan.sources[file.parent.name], parse_span(file.stem)
        write_realisations(file, source.key, seeds, source.source.realisations(seeds))
    if not plan.with_own_code & {*job.points, *job.methods}:
        solving.solve(as_a_job_reads_it(job), channels, output)
        return
    # What a user's scheme imports is known only in a process of its own.
    command = [sys.executable, "-P", ROOT / "scripts" / "solve.py", "--channels", *channels]
    command += ["--order", write_settings(ORDER, job), "--output", output, "--log", LOG]
    if subprocess.run(command).returncode:
        raise StudyError(LOG.read_text())


def shipped(pattern):
    """The project's files that match. A test over none would pass without checking anything."""
    files = sorted(ROOT.glob(pattern))
    assert files, f"nothing matches {pattern}"
    return files


def copy_checkout(folder):
    """The project's files, without anything generated."""
    generated = shutil.ignore_patterns(".*", "__pycache__", "results", "report.html", "dist")
    shutil.copytree(ROOT, folder, ignore=generated)
    (folder / "results").mkdir()
    shutil.copy(ROOT / "results" / "README.md", folder / "results")
    return folder


def assert_same_numbers(ours, theirs):
    xr.testing.assert_equal(ours.drop_vars("run_time"), theirs.drop_vars("run_time"))
