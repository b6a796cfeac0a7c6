"""A sweep through a real one-node Slurm on loopback."""

import os
import subprocess

import pytest
from studies import SNAKEMAKE, Study, assert_same_numbers

from fabcn.template import ROOT

pytestmark = pytest.mark.slurm
WITHOUT_ACCOUNTING = [
    "--slurm-status-command",
    "squeue",
    "--slurm-init-seconds-before-status-checks",
    "1",
    "--seconds-between-status-checks",
    "1",
]


@pytest.fixture
def slurm():
    """The environment in which to use it."""
    control = str(ROOT / "tests" / "local-slurm")
    script = f'exports=$("{control}" start) && eval "$exports" && env -0'
    lines = subprocess.check_output(["bash", "-c", script], text=True).split("\0")
    env = dict(line.split("=", 1) for line in lines if line)
    folders = [env["SLURM_PLUGIN"], env.get("PYTHONPATH")]
    env["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
    yield env
    subprocess.run([control, "stop", env["LOCAL_SLURM_DIR"]], check=True)


def test_a_sweep_through_slurm_gives_the_numbers_of_a_local_run(slurm, tmp_path, config, finished):
    study = Study.new(tmp_path, config | {"seeds": 1})
    study.env = slurm
    (tmp_path / "more.yaml").write_text("seeds: 4")
    command = [
        *SNAKEMAKE,
        "--profile",
        "profiles/slurm",
        *WITHOUT_ACCOUNTING,
        "--configfile",
        "more.yaml",
        "--config",
        "seeds_per_job=1",
    ]
    assert study.command(*command).jobs["solve"] == 8
    assert_same_numbers(study.dataset("a"), finished.dataset("a"))

    jobs = study.command(
        "squeue", "--noheader", "--states=all", "--format=%T %C %m %l"
    ).text.splitlines()
    assert [job.split()[:2] for job in jobs] == [["COMPLETED", "1"]]  # one batch, and no light rule
    assert jobs[0].split()[2:] == ["701M", "8:00"]
    assert not study.command(*command).jobs
