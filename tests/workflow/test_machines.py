"""Machines without a compiler or a home, and other programs that read a dataset."""

import os
import re
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr
from scipy.io import loadmat
from studies import Study

import fabcn
from fabcn.template import ROOT

DATASET = "results/datasets/a.nc"
OWN_SCHEME = "import fabcn\n\ndef mine(problem):\n    return fabcn.solve(problem, 'bcd')\n"


@pytest.fixture
def without_a_compiler(tmp_path, config):
    (broken := tmp_path / "broken").mkdir()
    for package in ("numba", "llvmlite"):
        (broken / f"{package}.py").write_text("raise OSError('no library')")
    study = Study.new(tmp_path / "study", config)
    study.env = {"PYTHONPATH": os.pathsep.join([str(broken), os.environ.get("PYTHONPATH", "")])}
    return study


def test_without_a_compiler_the_run_names_cvxpy_and_that_works(
    without_a_compiler, config, finished
):
    study = without_a_compiler
    text = study.run(ok=False).text
    assert "no library" in text and "`backend: cvxpy`" in text
    assert "Traceback" not in text
    assert not study.files("solves/*")

    study.configure(config | {"backend": "cvxpy"})
    assert not {"compile", "cross_check"} & set(study.run().jobs)
    ours, native = (s.dataset("a").throughput.sel(scheme="optimal") for s in (study, finished))
    assert native.max() > 0
    np.testing.assert_allclose(ours, native, rtol=2e-4)


def test_a_kernel_that_fails_in_a_users_scheme_is_no_result(without_a_compiler, config):
    study = without_a_compiler
    (study.folder / "own.py").write_text(OWN_SCHEME)
    study.configure(
        config | {"backend": "cvxpy", "experiments": {"a": {"schemes": ["own.py:mine"]}}}
    )
    assert 'backend="cvxpy"' in study.run(DATASET, "--keep-going", ok=False).text
    assert not study.files("datasets/*")

    study.env = {}
    study.run(DATASET)
    assert study.dataset("a").throughput.sel(scheme="mine").min() > 0


def test_a_cache_folder_stands_in_for_a_home(study, tmp_path):
    (home := tmp_path / "home").touch()  # not even root can make a folder in it
    study.env = {"HOME": str(home), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    study.files("figures/a.pdf")[0].unlink()
    assert study.run().jobs["figure"] == 1


def test_xarray_can_append_to_a_dataset(study):
    before = study.dataset("a")
    twice = 2 * before.throughput
    twice.to_dataset(name="twice").to_netcdf(study.folder / DATASET, mode="a")
    xr.testing.assert_equal(study.dataset("a"), before.assign(twice=twice))


def test_no_dataset_holds_the_strings_that_octave_cannot_read(finished, tmp_path):
    results = fabcn.run(schemes=["equal", "bcd"], seeds=2)
    results.to_netcdf(saved := tmp_path / "saved.nc")
    xr.testing.assert_equal(xr.load_dataset(saved), results)
    for path in (saved, finished.folder / DATASET):
        with netCDF4.Dataset(path) as file:
            assert file["message"].dtype == "S1"
            assert not [name for name, variable in file.variables.items() if variable.dtype is str]


@pytest.mark.skipif(not shutil.which("octave"), reason="needs octave and octave-netcdf")
def test_the_manuals_lines_give_octave_the_tables_numbers(study):
    (lines,) = re.findall(r"```matlab\n(.*?)```", (ROOT / "docs/platforms.md").read_text(), re.S)
    read_all = "for v = ncinfo(file).Variables, ncread(file, v.Name); end"
    script = f"pkg load netcdf\n{lines.replace('mine.nc', 'a.nc')}{read_all}\nsave -v7 seen.mat"
    study.command("octave", "--no-gui", "--quiet", "--eval", script)

    seen, table = loadmat(study.folder / "seen.mat", squeeze_me=True), study.table("a")
    assert seen["schemes"].tolist() == ["bcd", "equal", "optimal"]
    assert seen["snr"].tolist() == [10, 20]
    assert seen["means"].T.ravel().tolist() == pytest.approx(table.throughput.tolist())
    assert seen["solved"].sum(axis=0).T.ravel().tolist() == table.solved.tolist()
