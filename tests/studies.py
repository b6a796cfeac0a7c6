"""Drives the real Snakemake in a study of its own, or runs the planned jobs without it."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import xarray as xr
import yaml

from fabcn.errors import StudyError
from fabcn.pipeline.naming.blocks import channel_path, span
from fabcn.pipeline.naming.product import Call
from fabcn.pipeline.storage.datasets import write_dataset
from fabcn.pipeline.storage.settings import read_settings, write_settings
from fabcn.template import ROOT, write_study

SNAKEMAKE = [sys.executable, "-m", "snakemake"]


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


def script(name):
    """The functions of one of the fan-out's scripts."""
    with patch.dict(os.environ), patch("gc.set_threshold"):
        return runpy.run_path(str(ROOT / "scripts" / f"{name}.py"))


def build(products, name="e"):
    """Make an experiment's dataset in the working folder. Also give the number of new solves."""
    plan, results, solved = products.plan, products.results, 0
    files = {block: block.path(results) for block in plan.blocks_of(name)}
    for block, file in files.items():
        if not file.exists():
            solve(products, plan.job(block), file)
            solved += len(block.methods) * len(block.seeds)
    product = products.dataset(name)
    product.replace_settings(Call())
    wanted, path = read_settings(product.file)["solves"], results / product.output
    write_dataset(path, product.key, wanted.layout, wanted.read(files.values(), products.notes))
    return solved, xr.load_dataset(path)


def solve(products, job, output):
    def as_a_job_reads_it(part):
        return read_settings(write_settings(Path(".job.json"), part))

    source, notes = products.plan.sources[job.point.source], products.notes.folder
    channels = channel_path(source.key, job.seeds, products.results)
    script("channels")["draw"](as_a_job_reads_it(source), job.seeds, channels)
    if not any(planned.own for planned in [job.point, *job.methods]):
        script("solve")["solve"](*map(as_a_job_reads_it, job), channels, notes, output)
        return
    # What a user's scheme imports is known only in a process of its own.
    point, *methods = (write_settings(Path(f".{p.key}"), p) for p in [job.point, *job.methods])
    command = [sys.executable, "-P", ROOT / "scripts" / "solve.py", "--point", point]
    command += ["--methods", *methods, "--seeds", span(job.seeds), "--channels", channels]
    if subprocess.run([*command, "--notes", notes, "--output", output, "--log", ".log"]).returncode:
        raise StudyError(Path(".log").read_text())


def copy_checkout(folder):
    """The project's files, without anything generated."""
    generated = shutil.ignore_patterns(".*", "__pycache__", "results", "report.html", "dist")
    shutil.copytree(ROOT, folder, ignore=generated)
    (folder / "results").mkdir()
    shutil.copy(ROOT / "results" / "README.md", folder / "results")
    return folder


def assert_same_numbers(ours, theirs):
    xr.testing.assert_equal(ours.drop_vars("run_time"), theirs.drop_vars("run_time"))
