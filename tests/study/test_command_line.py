import json
import subprocess
import sys

import pytest
from problems import rayleigh_problem

import fabcn
from fabcn import cli
from fabcn.cli.solve import one_experiment
from fabcn.errors import StudyWarning


@pytest.fixture
def run(monkeypatch, capsys):
    def main(*arguments):
        monkeypatch.setattr(sys, "argv", ["fabcn", *map(str, arguments)])
        cli.main()
        return capsys.readouterr().out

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


def test_solve_says_that_it_leaves_experiments_out(tmp_path):
    (file := tmp_path / "mine.yaml").write_text("experiments: {e: {scenario: {devices: 3}}}")
    with pytest.warns(StudyWarning, match="only the top level"):
        assert one_experiment([], file, None, None, None).scenario.devices != 3


def test_a_bad_setting_ends_without_a_traceback(run):
    with pytest.raises(SystemExit, match="did you mean min_energy"):
        run("solve", "E_min=1e-5")


def test_init_overwrites_nothing(run, tmp_path):
    (tmp_path / "Snakefile").write_text("mine")
    with pytest.raises(SystemExit, match="already has Snakefile"):
        run("init", tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
