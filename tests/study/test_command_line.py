import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from problems import rayleigh_problem

import fabcn
from fabcn import cli
from fabcn.template import ROOT


@pytest.fixture
def run(monkeypatch, capsys):
    def main(*arguments):
        monkeypatch.setattr(sys, "argv", ["fabcn", *map(str, arguments)])
        cli.main()
        out, main.warnings = capsys.readouterr()
        return out

    return main


def test_help_imports_nothing_heavy():
    program = (
        "import sys, fabcn.cli; fabcn.cli.parser().format_help(); print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_solve_gives_the_librarys_numbers(run):
    expected = fabcn.solve(rayleigh_problem(3, snr_db=15, min_energy=5e-6))
    arguments = ("solve", "snr_db=15", "--seed", 3, "min_energy=5uJ")
    result = json.loads(run(*arguments, "--json"), parse_constant=pytest.fail)["schemes"]
    assert result["optimal"]["throughput"] == pytest.approx(expected.throughput, rel=1e-6)
    assert "total_power" in result["optimal"]["binding"]
    assert "total_power" not in result["equal"]["binding"]
    assert f"{expected.throughput:.4g}" in run(*arguments)


@pytest.mark.parametrize(("key", "value"), [("min_legacy_rate", 9), ("min_energy", 1e-3)])
def test_solve_says_what_is_attainable(run, key, value):
    assert f"Out of reach: {key}." in run("solve", f"{key}={value}")
    reach = json.loads(run("solve", f"{key}={value}", "--json"))["attainable"]
    most = reach["alone"][key][0] if key == "min_energy" else reach["alone"][key]
    nothing = {"min_legacy_rate": 0, "min_energy": 0}
    statuses = [
        fabcn.solve(rayleigh_problem(0, **nothing | {key: most * f})).status for f in (0.999, 1.001)
    ]
    assert statuses == ["solved", "infeasible"]


def test_solve_starts_from_the_studys_config(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").mkdir()
    (tmp_path / "config" / "config.yaml").write_text("scenario: {min_energy: 5 uJ, devices: 3}")
    first_line = run("solve", "devices=4").splitlines()[0]
    assert "4 device(s)" in first_line and "min_energy 5 uJ" in first_line


def test_solve_says_that_it_leaves_experiments_out(run, tmp_path):
    (file := tmp_path / "mine.yaml").write_text("experiments: {e: {scenario: {devices: 3}}}")
    assert "2 device(s)" in run("solve", "--configfile", file)
    assert "only the top level" in run.warnings


def test_solve_takes_a_users_scheme_with_its_options(run, tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "def fixed(problem, alpha):\n"
        "    return [0.5, 0.5], [alpha, alpha], problem.backscatter_gain * 0 + 1 / 64"
    )
    result = json.loads(run("solve", "--scheme", f"{file}:fixed", "fixed.alpha=0.3", "--json"))
    assert result["schemes"]["fixed"]["reflection"] == [0.3, 0.3]
    assert 0 < result["schemes"]["fixed"]["optimality_gap"] < 1
    with pytest.raises(SystemExit, match="unknown option 'alfa'; did you mean alpha"):
        run("solve", "--scheme", f"{file}:fixed", "fixed.alfa=0.3")


def test_solve_compares_the_schemes_that_take_the_problem_and_says_what_it_read(run):
    table = ROOT / "config" / "examples" / "harvesters" / "nxp.csv"
    lines = run("solve", f"harvester={table}", "min_energy=2uJ").splitlines()
    assert lines[0].startswith(f"Read {table}")
    schemes = [line.split()[0] for line in lines if " solved " in line]
    assert schemes == ["optimal", "equal", "equal_full_power", "half_duplex_optimal"]


def test_the_version_is_that_of_the_citation(run, capsys):
    with pytest.raises(SystemExit):
        run("--version")
    assert capsys.readouterr().out == f"fabcn {fabcn.__version__}\n"
    assert f"version: {fabcn.__version__}" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_a_bad_setting_ends_without_a_traceback(run):
    with pytest.raises(SystemExit, match="did you mean min_energy"):
        run("solve", "E_min=1e-5")


def test_init_overwrites_nothing(run, tmp_path):
    (tmp_path / "Snakefile").write_text("mine")
    with pytest.raises(SystemExit, match="already has Snakefile"):
        run("init", tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_solve_shows_an_own_problem_with_its_prices(run):
    Path("own.py").write_text(
        "def cap(problem, x, most):\n    return {'first': x.time[0] <= most}\n"
        "def cost(problem, x):\n    return x.device_rates - 1\n"
    )
    keys = {
        "constraints": {"use": "own.py:cap", "options": {"most": 0.1}},
        "objective": "own.py:cost",
    }
    expected = fabcn.solve(fabcn.Scenario(**keys).problem())
    arguments = ("solve", "constraints=own.py:cap", "cap.most=0.1", "objective=own.py:cost")
    text, found = run(*arguments), json.loads(run(*arguments, "--json"))
    assert "Own constraints: first (1 row)" in text and "bcd" not in text
    assert f"optimal: cost is {expected.objective_value:.6g}" in text
    assert f"Price of first: {expected.prices['first']:.4g} per unit" in text
    assert float(re.search(r"gets above (\S+)\.", text)[1]) >= expected.upper_bound
    assert found["problem"]["constraints"] == [keys["constraints"]]
    assert found["schemes"]["optimal"]["prices"]["first"] == expected.prices["first"] > 0
    assert "first" in found["schemes"]["optimal"]["binding"]


def test_solve_says_what_a_microjoule_costs(run):
    keys = {"objective": "min_power", "min_energy": "40uJ", "antennas": 2, "beams": "matched"}
    arguments = ("solve", "--scheme", "optimal", *(f"{key}={value}" for key, value in keys.items()))
    now, more = (
        fabcn.solve(fabcn.Scenario(**keys | {"min_energy": joules}).problem()).objective_value
        for joules in (40e-6, 41e-6)
    )
    prices = re.search(r"Price of min_energy: (.*) W per uJ", run(*arguments))[1]
    assert sum(map(float, prices.split(", "))) == pytest.approx(more - now, rel=0.02)
    beams = json.loads(run(*arguments, "--json"))["schemes"]["optimal"]["beams"]
    assert np.shape(beams["real"]) == np.shape(beams["imag"]) == (2, 64, 2)
