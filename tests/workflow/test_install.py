"""Installed from a wheel or a git URL, fabcn runs a sweep outside the checkout."""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from studies import Study, assert_same_numbers, copy_checkout

pytestmark = pytest.mark.install


def wheel(checkout):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=checkout, check=True
    )
    return next((checkout / "dist").glob("*.whl"))


def git_url(checkout):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "test"]):
        subprocess.run(["git", *command], cwd=checkout, check=True)
    return f"git+{checkout.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_runs_a_sweep(source, tmp_path, config, finished, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)  # which may lead to the checkout
    # The dependencies lie beside fabcn, as in a user's environment, but are only links.
    venv.create(home := tmp_path / "env", with_pip=True)
    (site,) = home.glob("lib/*/site-packages")
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if "fabcn" not in package.name and not (site / package.name).exists():
            (site / package.name).symlink_to(package)
    python, checkout = home / "bin" / "python", copy_checkout(tmp_path / "checkout")
    subprocess.run(
        [
            python,
            "-m",
            "pip",
            "install",
            "-q",
            "--ignore-installed",
            "--no-deps",
            "--no-build-isolation",
            source(checkout),
        ],
        check=True,
    )
    checkout.rename(tmp_path / "gone")
    installed = set((site / "fabcn").rglob("*"))
    assert (site / "snakemake_logger_plugin_fabcn" / "progress.py").is_file()

    subprocess.run([home / "bin" / "fabcn", "init", tmp_path / "study"], check=True)
    study = Study(tmp_path / "study")
    assert study.command(python, "-m", "snakemake", "--cores", "16", "-n").jobs["figure"] == 9
    study.configure(config)
    assert "100% of 24 solves" in study.command(python, "-m", "snakemake", "--cores", "16").text
    assert_same_numbers(study.dataset("a"), finished.dataset("a"))
    assert study.files("figures/a.pdf")
    assert set((site / "fabcn").rglob("*")) == installed  # so the install may be read-only
