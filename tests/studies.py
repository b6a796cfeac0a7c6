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

from fabcn.errors import StudyError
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


def build(products, name="e"):
    """Make an experiment's dataset in the working folder. Also give the number of new solves."""
    from fabcn.pipeline.stamps import write_job

    plan = products.plan
    missing = [block for block in plan.blocks_of(name) if not block.path().exists()]
    for block in missing:
        job = plan.solver_job(block)
        plan.channel_job(job.channels, block.seeds).run()
        if all(isinstance(planned.method.scheme, str) for planned in job.methods.values()):
            job.run()
            continue
        # What a user's scheme imports is known only in a process of its own.
        worker = [sys.executable, "-Pm", "fabcn.pipeline.worker", write_job(Path("job"), job)]
        if (process := subprocess.run(worker, capture_output=True, text=True)).returncode:
            raise StudyError(process.stderr)
    products.dataset(name).job().run()
    return sum(block.solves for block in missing), xr.load_dataset(f"results/datasets/{name}.nc")


def copy_checkout(folder):
    """The project's files, without anything generated."""
    generated = shutil.ignore_patterns(".*", "__pycache__", "results", "report.html", "dist")
    shutil.copytree(ROOT, folder, ignore=generated)
    (folder / "results").mkdir()
    shutil.copy(ROOT / "results" / "README.md", folder / "results")
    return folder


def assert_same_numbers(ours, theirs):
    xr.testing.assert_equal(ours.drop_vars("run_time"), theirs.drop_vars("run_time"))
