"""What users of Snakemake expect of any workflow."""

import os
import re
import shutil
import time

import xarray as xr
from studies import SNAKEMAKE, Study, assert_same_numbers

DATASET = "results/datasets/a.nc"
KILLED_COMPILER = """\
import os, signal, sys, types
if "compile_to" in str(sys.orig_argv):
    os.kill(os.getpid(), signal.SIGKILL)
if "try_plain_numba" in str(sys.orig_argv):  # which would pass, but takes long
    os._exit(0)
if any(word.endswith("compile.py") for word in sys.orig_argv):
    from fabcn.solvers.backends.native import machine_code
    machine_code._compiled_by_numba = lambda: types.SimpleNamespace(address=0)
"""
TWO_MODULES = """\
from fabcn.template import SNAKEFILE

configfile: "config/config.yaml"

module near:
    snakefile: SNAKEFILE
    config: config["fabcn"]
    prefix: "near"

module far:
    snakefile: SNAKEFILE
    config: config["fabcn"] | {"seeds": 2}
    prefix: "far away"

use rule * from near as near_*
use rule * from far as far_*

use rule summary from far as counts with:
    output: "counts.txt"

use rule figure from near as only_table with:
    output: table="{experiment}.csv"

rule both:
    default_target: True
    input: rules.near_a.input, "far away/results/datasets/a.nc", "counts.txt", "a.csv"
"""
OWN_PARTS = """
rule a:
    output: "mine.txt"
    params:
        config["seeds"], config["unsolved"],
        config["scenario"]["subcarriers"], *config["experiments"]
    shell: "echo {params} > {output}"

onstart:
    Path("started").touch()

onsuccess:
    Path("ended").touch()
"""


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def append(study, text):
    study.write({"Snakefile": (study.folder / "Snakefile").read_text() + text})


def test_the_standard_layout_finds_the_studys_config_and_a_fall_back_is_announced(study):
    (study.folder / "workflow").mkdir()
    shutil.move(study.folder / "Snakefile", study.folder / "workflow")
    assert "Nothing to be done" in study.run("-n").text

    (study.folder / "config" / "config.yaml").unlink()
    text = study.run("--list-target-rules").text
    assert "so the paper's experiments apply" in text and "fig5_legacy_rate" in text


def test_a_killed_compilation_is_announced_and_not_remembered(study, tmp_path):
    study.write({"site/sitecustomize.py": KILLED_COMPILER})
    path = os.pathsep.join([str(study.folder / "site"), os.environ.get("PYTHONPATH", "")])
    study.env = {"PYTHONPATH": path, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    text = study.run("compile", "--force").text
    assert re.search("Warning: .*Killed.* compiles it anew.* tries again", text)
    assert not list(tmp_path.rglob("fabcn/kernel-" + "?" * 16))


def test_after_a_scheme_was_dropped_the_files_behave_as_any_output(study, finished, config):
    config["experiments"]["a"]["schemes"] = ["bcd", "optimal"]
    study.configure(config)
    study.files("channels/*/*")[0].unlink()
    before = contents(study.folder / "results")
    assert study.run("-n").jobs["dataset"] == 1
    assert contents(study.folder / "results") == before

    damaged = study.files("solves/*.npz")[0]
    damaged.write_bytes(damaged.read_bytes()[:-200])
    assert "delete it and run snakemake again" in study.run(DATASET, ok=False).text
    damaged.unlink()
    assert study.run(DATASET).jobs["solve"] == 1
    assert_same_numbers(study.dataset("a"), finished.dataset("a").sel(scheme=["bcd", "optimal"]))

    study.run("--delete-all-output")
    assert not study.files("*/**/*.npz") and not study.files("datasets/*")


def test_nothing_is_drawn_from_a_stale_dataset(study, config):
    config["experiments"]["a"]["sweep"]["snr_db"] = [20]
    study.configure(config)
    text = study.run("results/figures/a.pdf", "--allowed-rules", "figure", ok=False).text
    assert f"{DATASET} is out of date" in text and "Traceback" not in text
    assert "Out of date: a" in study.run("--report", ok=False).text
    assert study.run("a").jobs == {"dataset": 1, "figure": 1, "a": 1}
    assert set(study.table("a").snr_db) == {20}


def test_a_users_hooks_and_rules_take_nothing_away_and_find_the_settings(study, config):
    append(study, OWN_PARTS)
    study.configure(config | {"seeds": 5})
    text = study.run("results/summary.txt", "a").text
    assert "100% of 6 solves" in text and "Solves by status" in text
    assert (study.folder / "started").exists() and (study.folder / "ended").exists()
    assert (study.folder / "mine.txt").read_text() == "5 zero 8 a\n"


def test_two_modules_run_side_by_side_and_a_rule_takes_other_outputs(tmp_path, config, finished):
    study = Study.new(tmp_path, {"fabcn": config, "colour": "red"})
    study.write({"Snakefile": TWO_MODULES})
    run = study.run()
    assert "100% of 36 solves" in run.text and "Warning" not in run.text
    near, far = (xr.load_dataset(tmp_path / prefix / DATASET) for prefix in ("near", "far away"))
    assert_same_numbers(near, finished.dataset("a"))
    assert_same_numbers(far, near.sel(seed=[0, 1]))
    assert not study.files("*/")
    assert re.search(r"^bcd +\d", (tmp_path / "counts.txt").read_text(), re.MULTILINE)
    assert (tmp_path / "a.csv").read_text() == finished.files("tables/a.csv")[0].read_text()
    assert not study.run("-n").jobs


def test_a_studys_config_may_be_loaded_as_usual_and_hold_other_keys(study, config):
    study.configure(config | {"colour": "red"})
    snakefile = (study.folder / "Snakefile").read_text()
    study.write({"Snakefile": f'configfile: "config/config.yaml"\n{snakefile}'})
    assert "Nothing to be done" in study.run("-n").text


def test_the_linter_misses_only_conda_and_the_jobs_are_measured(study):
    text = study.command(*SNAKEMAKE, "--lint", ok=False).text
    found = set(re.findall(r"^    \* (.*):$", text, re.MULTILINE))
    assert found == {"Specify a conda environment or container for each rule."}
    measured = {file.parent.name for file in study.files("benchmarks/*/*.tsv")}
    assert measured == {"solves", "dataset", "figure"}


def test_the_commands_of_a_dry_run_work_by_hand(tmp_path, config, finished):
    study = Study.new(tmp_path / "a study", config)
    commands = re.findall(r"^Shell command: (.* --log .*)", study.run("-n", "-p").text, re.M)
    for script in ("channels.py", "solve.py"):
        for command in filter(lambda command: script in command, commands):
            study.command("bash", "-c", command)
    assert study.run(DATASET).jobs == {"dataset": 1}
    assert_same_numbers(study.dataset("a"), finished.dataset("a"))


def test_a_dry_run_of_other_settings_changes_nothing(study):
    shutil.rmtree(study.folder / ".snakemake")
    assert study.run("-n", "--config", "unsolved=skip").jobs == {"figure": 1, "study": 1}
    assert not study.run("-n").jobs


def test_results_from_a_clock_that_was_ahead_are_made_again(study):
    shutil.rmtree(study.folder / ".snakemake")
    for file in study.files("**/a.*"):
        os.utime(file, (time.time() + 3600,) * 2)
    study.run(DATASET, "--config", "seeds=3")
    assert study.dataset("a").sizes["seed"] == 3


def test_a_rule_that_a_study_derives_from_ours_runs_and_is_never_stale(study, config):
    append(study, '\nuse rule summary as other with:\n    output: text="x.txt"\n')
    assert study.run("x.txt").jobs == {"other": 1}
    assert (study.folder / "x.txt").read_text() == study.files("summary.txt")[0].read_text()
    study.configure(config | {"seeds": 3})
    study.run("results/summary.txt")
    shutil.rmtree(study.folder / ".snakemake")
    (study.folder / "x.txt").touch()
    assert study.run("x.txt", "-n").jobs == {"other": 1}


def test_a_dataset_can_be_solved_in_batches(study, config):
    config["experiments"]["a"]["sweep"]["snr_db"] = [11, 12, 13, 14]
    study.configure(config | {"points_per_job": 1})
    first, last = (study.run(DATASET, "--batch", f"dataset={part}/2").jobs for part in (1, 2))
    assert (first, last) == ({"solve": 2}, {"solve": 2, "dataset": 1})


def test_the_graph_of_a_finished_run_has_all_its_rules(study):
    text = study.run("--rulegraph").text
    assert all(f'label = "{rule}"' in text for rule in ("channels", "solve", "dataset", "figure"))


def test_a_figure_ignores_a_matplotlibrc(study, finished):
    study.write({"matplotlibrc": "axes.facecolor: red\nfont.family: monospace\n"})
    study.run("results/figures/a.png", "--force")
    assert len({one.files("figures/a.png")[0].read_bytes() for one in (study, finished)}) == 1
