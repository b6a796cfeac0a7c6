"""What a run leaves behind, and users' own schemes and channels."""

import json
import platform
import re
import shlex
import shutil
import sys

import numpy as np
import pytest
from problems import rayleigh_problem
from studies import assert_same_numbers

import fabcn
from fabcn.errors import StudyError

OWN_SCHEMES = """\
import numpy as np
import fabcn
from helper import SHARE

def mine(problem):
    equal = fabcn.solve(problem, "equal_full_power")
    return fabcn.Allocation(equal.time, SHARE * equal.reflection, equal.power)

def moody(problem):
    if np.random.random() < 0.5:
        raise RuntimeError("not today")
    return fabcn.Allocation([1, 1], [0, 0], np.zeros((2, 8)))
"""
INSPECTION = "p 'subcarriers', problem.subcarriers\nquit\n"


def test_the_dataset_has_the_librarys_numbers_and_describes_itself(finished):
    dataset = finished.dataset("a")
    assert dataset.status.dims == ("scheme", "snr_db", "min_legacy_rate", "seed")
    meanings = dict(zip(dataset.status.flag_values, dataset.status.flag_meanings.split()))
    for scheme in dataset.scheme.values:
        for seed in range(4):
            expected = fabcn.solve(
                rayleigh_problem(seed, subcarriers=8, snr_db=10, min_legacy_rate=5), scheme
            )
            found = dataset.sel(scheme=scheme, snr_db=10, min_legacy_rate=5, seed=seed)
            assert meanings[int(found.status)] == expected.status
            assert float(found.throughput) == pytest.approx(
                expected.throughput, rel=1e-4, nan_ok=True
            )
    assert all({"units", "long_name"} <= set(v.attrs) for v in dataset.variables.values())
    assert (dataset.throughput.units, dataset.format_version) == ("nat/s/Hz", 3)
    assert json.loads(dataset.config)["experiments"]["a"]["scenario"]["subcarriers"] == 8
    versions = json.loads(dataset.versions)
    assert (versions["numpy"], versions["python"]) == (np.__version__, platform.python_version())
    pins = (finished.folder / "constraints.txt").read_text().splitlines()
    assert {f"{name}=={versions[name]}" for name in ("numpy", "scipy", "llvmlite")} <= set(pins)


def test_the_library_gives_the_same_dataset(finished, config):
    ours = fabcn.run(seeds=4, scenario=config["scenario"], **config["experiments"]["a"])
    assert_same_numbers(ours, theirs := finished.dataset("a"))
    assert json.loads(ours.config.replace('"run"', '"a"')) == json.loads(theirs.config)
    assert all(ours[name].units == theirs[name].units for name in theirs.variables)


def test_allocations_and_channels_are_one_call_away(finished):
    path, where = finished.files("datasets/a.nc")[0], {"scheme": "optimal", "seed": 2, "snr_db": 20}
    problem, solution = fabcn.load(path, **where)
    stored = finished.dataset("a").throughput.sel(where).item()
    assert fabcn.evaluate(problem, solution).device_rates.min() == solution.throughput == stored
    with pytest.raises(StudyError, match="give a value for snr_db"):
        fabcn.load(path, "bcd", 2)
    with pytest.raises(StudyError, match="no snr_db=15"):
        fabcn.load(path, "bcd", 2, snr_db=15)


def test_the_table_has_the_datasets_means_and_the_pdf_no_type_3_font(finished):
    means = finished.dataset("a").throughput.fillna(0).mean("seed")
    assert finished.table("a").throughput.tolist() == pytest.approx(means.values.ravel().tolist())
    pdf = finished.files("figures/a.pdf")[0].read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_a_users_schemes_appear_everywhere_and_a_failure_leads_to_the_debugger(study):
    (study.folder / "own.py").write_text(OWN_SCHEMES)
    (study.folder / "helper.py").write_text("SHARE = 0.5")
    # Passed as nested values on the command line, which Snakemake leaves as strings.
    arguments = (
        "--config",
        "seeds=5",
        "experiments={own: {schemes: [own.py:mine, own.py:moody], sweep: {min_energy: [1 uJ]}}}",
    )
    text = study.run(*arguments).text
    dataset, table = study.dataset("own"), study.table("own").set_index("scheme")
    assert list(table.index) == ["mine", "moody", "optimal"]
    assert 0 < table.optimality_gap["mine"] < 1
    assert table.failed.tolist() == [0, 5, 0]
    reasons = {message[:24] for message in dataset.message.sel(scheme="moody").values.flat}
    assert reasons == {"RuntimeError: not today ", "breaks min_legacy_rate b"}
    assert re.search(r"^moody +0 +0 +0 +0 +5 +0$", text, re.MULTILINE)
    command = re.search(r"not today \(own.py, line 11\)\n.*debugger: fabcn (.*)", text)[1]
    program = [sys.executable, "-c", "import fabcn.cli; fabcn.cli.main()", *shlex.split(command)]
    assert "'subcarriers', 8" in study.command(*program, input=INSPECTION).text


def test_our_channel_files_are_valid_input_and_edits_are_noticed(study, finished, config):
    shutil.copy(study.files("channels/*/*")[0], mine := study.folder / "mine.npz")
    config["scenario"] = {"channel_file": "mine.npz"}
    study.configure(config)
    assert "Read mine.npz" in study.run("results/datasets/a.nc").text
    assert study.dataset("a").throughput.equals(finished.dataset("a").throughput)

    np.savez(
        mine, **{name: 2 * values for name, values in np.load(mine).items() if values.ndim > 1}
    )
    assert study.run("-n").jobs["solve"] == 2


def test_a_reader_that_stops_early_sees_no_traceback(study):
    command = f"{sys.executable} -c 'import fabcn.cli; fabcn.cli.main()' solve --json | true"
    assert study.command("bash", "-c", command).text == ""
