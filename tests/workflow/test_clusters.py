"""Sweeps through a real one-node Slurm on loopback, and on nodes that share no disk."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
import xarray as xr
from studies import SNAKEMAKE, Study, assert_same_numbers

import fabcn
from fabcn.template import ROOT

DATASET = "results/datasets/a.nc"
WITHOUT_ACCOUNTING = [
    *("--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "1"),
    *("--seconds-between-status-checks", "1"),
]
OWN = """\
import os
import subprocess
from pathlib import Path

import numpy as np
from kit import ALPHA

def mine(problem):
    is_doomed = "DOOM" in os.environ and problem.min_legacy_rate == 0.2
    if is_doomed:
        subprocess.run(os.environ["DOOM"], shell=True)
    return [0.5, 0.5], [ALPHA] * 2, np.full((2, 8), 1 / 16)

def cap(problem, x):
    return x.time @ x.power.sum(axis=1) <= float(Path(__file__).with_name("cap.txt").read_text())
"""
FILES = {"config/mine.py": OWN, "config/kit.py": "ALPHA = 0.3", "config/cap.txt": "0.9"}
SCENARIO = {"subcarriers": 8, "min_energy": "1 uJ"}
SWEEP = {"snr_db": [10, 20], "min_legacy_rate": [0.1, 0.2], "peak_power_ratio": [5, 20]}
# Each job runs in a new folder that has only the sources.
SUBMIT = """\
#!/bin/bash
node=$(mktemp -d -p "{nodes}")
cp -r Snakefile config "$node" && cp "$1" "$node/job.sh" && cd "$node" && echo "$node"
(bash job.sh >log 2>&1; echo $? >code) </dev/null >/dev/null 2>&1 &
"""
STATUS = """\
#!/bin/bash
case $(cat "$1/code" 2>/dev/null) in "") echo running ;; 0) echo success ;; *) echo failed ;; esac
"""


def with_plugins(env, *folders):
    places = [*(Path(os.environ["PLUGINS"], name) for name in folders), env.get("PYTHONPATH")]
    return env | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, places)))}


@pytest.fixture
def slurm():
    """The environment in which to use it."""
    control = str(ROOT / "tests" / "local-slurm")
    script = f'exports=$("{control}" start) && eval "$exports" && env -0'
    lines = subprocess.check_output(["bash", "-c", script], text=True).split("\0")
    env = dict(line.split("=", 1) for line in lines if line)
    yield with_plugins(env, "slurm")
    subprocess.run([control, "stop", env["LOCAL_SLURM_DIR"]], check=True)


def own_study(folder):
    """Eight points with a user's scheme and constraint, in four jobs."""
    scenario = SCENARIO | {"constraints": "mine.py:cap"}
    experiment = {"schemes": ["mine.py:mine", "optimal"], "sweep": SWEEP}
    config = {"seeds": 2, "points_per_job": 2, "scenario": scenario}
    study = Study.new(folder, config | {"experiments": {"a": experiment}})
    study.write(FILES)
    return study


def by_the_library(study):
    file = study.folder / "config" / "mine.py"
    scenario = SCENARIO | {"constraints": f"{file}:cap"}
    results = fabcn.run(scenario=scenario, schemes=[f"{file}:mine"], sweep=SWEEP, seeds=2)
    return numbers(results)


def numbers(dataset):
    return dataset.drop_vars(["point_key", "method_key", "conditions"])  # which name folders


@pytest.mark.slurm
def test_slurm_gets_packed_jobs_and_a_killed_one_loses_only_its_own_work(
    slurm, tmp_path, config, finished
):
    def submitted():
        form = "--format=%T %C %m"
        text = study.command("squeue", "--noheader", "--states=all", form).text
        return sorted(job.split() for job in text.splitlines())

    command = [*SNAKEMAKE, "--profile", "profiles/slurm", *WITHOUT_ACCOUNTING, "--retries", "0"]
    study = Study.new(tmp_path / "plain", config | {"seeds": 1})
    study.env = slurm
    study.write({"more.yaml": "seeds: 4"})
    flags = ["--configfile", "more.yaml", "--config", "seeds_per_job=1"]
    assert study.command(*command, *flags).jobs["solve"] == 1
    assert_same_numbers(study.dataset("a"), finished.dataset("a"))
    assert submitted() == [["COMPLETED", "1", "701M"]]  # and no light rule
    assert not study.command(*command, *flags).jobs

    study = own_study(tmp_path / "own")
    study.env = slurm | {"DOOM": "kill -KILL $PPID"}
    assert "on seed 0" in study.command(*command, "--keep-going", ok=False).text
    assert len(study.files("solves/*.npz")) == 2
    study.env = slurm
    assert study.command(*command).jobs["solve"] == 2
    assert_same_numbers(numbers(study.dataset("a")), by_the_library(study))


@pytest.mark.storage
def test_nodes_without_a_shared_disk_give_the_librarys_numbers_and_none_is_stale(tmp_path):
    def run(*flags, **settings):
        return study.command(
            *(*SNAKEMAKE, "--executor", "cluster-generic", "--jobs", "4", "--local-cores", "2"),
            *("--cluster-generic-submit-cmd", tmp_path / "submit"),
            *("--cluster-generic-status-cmd", tmp_path / "status"),
            *("--seconds-between-status-checks", "1", "--shared-fs-usage", "none"),
            *("--default-storage-provider", "fs", "--default-storage-prefix", storage),
            *flags,
            **settings,
        )

    storage, nodes = tmp_path / "storage", tmp_path / "nodes"
    nodes.mkdir()
    for name, text in {"submit": SUBMIT.format(nodes=nodes), "status": STATUS}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    study = own_study(tmp_path / "study")
    env = with_plugins(dict(os.environ), "storage")
    env["PATH"] = f"{Path(SNAKEMAKE[0]).parent}{os.pathsep}{env['PATH']}"

    study.env = env | {"DOOM": "kill -KILL $PPID"}
    run("--keep-going", ok=False)
    assert len(list(storage.glob("results/solves/*.npz"))) == 2
    study.env = env
    done = run()
    assert done.jobs["solve"] == 2 and "Solves by status" in done.text
    assert_same_numbers(numbers(xr.load_dataset(storage / DATASET)), by_the_library(study))
    assert (storage / "results/figures/a.pdf").exists() and not study.files("solves")
    shutil.rmtree(nodes)
    nodes.mkdir()
    assert not run("-n").jobs

    study.write({"config/kit.py": "ALPHA = 0.4", "config/cap.txt": "0.6"})
    assert run(DATASET, "--config", "points_per_job=auto").jobs == {"solve": 1, "dataset": 1}
    assert_same_numbers(numbers(xr.load_dataset(storage / DATASET)), by_the_library(study))
    assert run("-n").jobs["figure"] == 1
