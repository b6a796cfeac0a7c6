"""Killed runs, full disks and damaged files."""

import os
import resource
import shutil
import signal
import subprocess
import time

import psutil
import pytest
from studies import SNAKEMAKE, Study, assert_same_numbers

DATASET = "results/datasets/a.nc"


def test_a_killed_run_is_finished_by_the_documented_commands(tmp_path, config, finished):
    study = Study.new(tmp_path, config | {"seeds_per_job": 1})
    process = subprocess.Popen(
        [*SNAKEMAKE, DATASET, "--cores", "2"],
        cwd=tmp_path,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    while not study.files("solves/*.npz"):
        assert process.poll() is None
        time.sleep(0.01)
    children = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    psutil.wait_procs(children, timeout=10)
    assert len(study.files("solves/*.npz")) < 8

    study.run("--unlock")
    assert 0 < study.run(DATASET).jobs["solve"] <= 8
    assert_same_numbers(study.dataset("a"), finished.dataset("a"))


def test_a_full_disk_leaves_no_half_written_result(study, config):
    def limit_file_size():  # room for the logs and the channels, but not for a block of solves
        resource.setrlimit(resource.RLIMIT_FSIZE, (75_000, 75_000))

    schemes = [
        "equal",
        "equal_full_power",
        "bcd",
        "half_duplex_bcd",
        "optimal",
        "half_duplex_optimal",
    ]
    study.configure(config | {"seeds": 60, "experiments": {"a": {"schemes": schemes}}})
    before = study.files("solves/*")
    run = study.run(DATASET, ok=False, preexec_fn=limit_file_size)
    assert "cannot write results/solves/" in run.text
    assert study.files("solves/*") == before
    study.run(DATASET)
    assert study.dataset("a").sizes["seed"] == 60


@pytest.mark.parametrize("kind", ["solves", "channels"])
def test_a_missing_file_is_rebuilt_and_nothing_else_is_solved(study, finished, kind):
    (file := study.files(f"{kind}/**/*.npz")[0]).unlink()
    assert study.run().jobs["solve"] == (kind == "solves")
    assert file.exists()
    assert_same_numbers(study.dataset("a"), finished.dataset("a"))


@pytest.mark.parametrize("damage", ["truncated", "foreign"])
def test_a_damaged_solve_file_is_named(study, damage):
    file, other = study.files("solves/*")
    file.write_bytes(other.read_bytes() if damage == "foreign" else file.read_bytes()[:-200])
    run = study.run(DATASET, ok=False)
    assert f"{file.relative_to(study.folder)} is damaged or foreign" in run.text
    assert "Traceback" not in run.text and not run.jobs


def test_a_damaged_channel_file_is_named(study):
    (file,) = study.files("channels/*/*")
    file.write_text("not an archive")
    shutil.rmtree(study.folder / "results" / "solves")
    assert (
        f"{file.relative_to(study.folder)} is damaged"
        in study.run("--until", "solve", ok=False).text
    )


def test_a_bad_config_stops_before_any_job_without_a_traceback(study):
    run = study.run("--config", "scenario={E_min: 5 uJ}", ok=False)
    assert run.text.strip().endswith("Error: scenario.E_min: unknown key; did you mean min_energy?")
    assert not run.jobs and "Traceback" not in run.text
