"""Ways in which a run could keep an old number, or ignore what it was told."""

import os
import random
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

DATASET = "results/datasets/a.nc"
SCHEME = """\
import numpy as np
{}

def mine(problem):
    return [0.5, 0.5], [alpha()] * 2, np.full((2, 8), 1 / 8)
"""
RULE = """
rule mine:
    output: "mine.txt"
    params: {}
    shell: "echo {{params}} > {{output}}"
"""
MODULE = """\
from fabcn.template import SNAKEFILE

module fabcn:
    snakefile: SNAKEFILE
    config: {"seeds": 2}

use rule * from fabcn
"""


@pytest.fixture
def own(study, config):
    """Runs a scheme of the user's, and gives its reflection coefficients."""
    config["experiments"]["a"] = {"schemes": "mine.py:mine"}
    study.configure(config)

    def run(**settings):
        study.run(DATASET, **settings)
        if settings.get("ok", True):
            return study.dataset("a").reflection.sel(scheme="mine", device=1).values.tolist()
        return None

    return run


def test_a_users_rule_has_snakemakes_own_triggers(study):
    snakefile = (study.folder / "Snakefile").read_text()
    for value in (1, 2):
        study.write({"Snakefile": snakefile + RULE.format(value)})
        jobs = study.run("mine.txt", "all").jobs
        assert (study.folder / "mine.txt").read_text() == f"{value}\n"
        assert jobs == {"mine": 1}


def test_a_helper_behind_a_comment_counts_and_so_does_its_data(study, own):
    imports = "from lib import (\n    power,  # equation (23)\n    tuning,\n)\nalpha = tuning.alpha"
    tuning = "DATA_FILES = ['a.txt']\ndef alpha(): return float(open('lib/a.txt').read()) / {}"
    study.write({"mine.py": SCHEME.format(imports), "lib/power.py": ""})
    for data, divisor in ((1, 2), (1, 4), (0.5, 4)):
        study.write({"lib/tuning.py": tuning.format(divisor), "lib/a.txt": str(data)})
        assert own() == [data / divisor] * 4


def test_forcing_solves_again_after_a_scheme_was_dropped(study, config):
    before = study.dataset("a").run_time.sel(scheme="bcd")
    config["experiments"]["a"]["schemes"] = ["bcd"]
    study.configure(config)
    assert study.run(DATASET).jobs["solve"] == 0
    assert study.run(DATASET, "--forceall").jobs["solve"] == 2
    assert (study.dataset("a").run_time.sel(scheme="bcd") != before).all()
    assert not study.run(DATASET, "-n").jobs
    config["experiments"]["a"]["schemes"] = ["bcd", "equal"]  # which the forced jobs left out
    study.configure(config)
    assert study.run(DATASET).jobs["solve"] == 2
    assert study.dataset("a").run_time.notnull().all()


def test_a_generator_in_a_module_carries_nothing_to_the_next_seed(study, own):
    study.write({"mine.py": SCHEME.format("alpha = np.random.default_rng(0).random")})
    assert own() == [np.random.default_rng(0).random()] * 4


def test_config_in_a_snakefile_applies_or_the_run_says_that_it_does_not(study):
    snakefile, directive = (study.folder / "Snakefile").read_text(), 'configfile: "my.yaml"\n'
    study.write(
        {"my.yaml": "seeds: 3\nmy_colour: red\nsnr_db: 3", "Snakefile": directive + snakefile},
    )
    text = study.run(DATASET).text
    assert study.dataset("a").sizes["seed"] == 3
    assert "does not read snr_db" in text and "my_colour" not in text

    study.write({"Snakefile": snakefile + directive})
    text = study.run("-n", "--config", "seeds=2", "--config", "unsolved=skip").text
    assert "move `configfile:` above it" in text and "only the last --config applies" in text

    study.write({"Snakefile": MODULE})
    study.run(DATASET)
    assert study.dataset("a").sizes["seed"] == 2


def test_a_missing_solver_is_no_result(study, own):
    code = """
def alpha():
    try:
        import a_solver
    except ImportError:
        raise RuntimeError("The solver ECOS is not installed.") from None
    return 0.5
"""
    study.write({"mine.py": SCHEME.format(code), "packages/a_solver.py": ""})
    own(ok=False)
    shutil.move(study.folder / "packages" / "a_solver.py", study.folder)
    assert own() == [0.5] * 4


def test_a_large_job_does_not_travel_on_the_command_line(study, config):
    rng = np.random.default_rng(0)
    np.save(study.folder / "bank.npy", np.exp(2j * np.pi * rng.random((7, 16_384))))
    bank = {"response_bank": "bank.npy", "bank_skip_bins": [{"from": 8, "to": 2000}]}
    bank["bank_skip_bins"] += [{"from": k, "to": k + 1999} for k in range(384, 16_384, 2000)]
    config["scenario"] = bank
    config["experiments"]["a"]["sweep"]["snr_db"] = [0, 10, 20]
    study.configure(config)
    study.run("results/tables/cross_check.csv")
    assert "agree" in set(study.table("cross_check").result)


def test_replacing_another_configs_results_is_said(study):
    study.write({"other.yaml": "experiments: {a: {schemes: equal}}"})
    text = study.run("-n", "--configfile", "other.yaml").text
    assert "results of a were made with config/config.yaml, and those of other.yaml" in text
    assert "replace" not in study.run("-n", "--config", "seeds=5").text


def test_a_sweep_that_changes_nothing_is_named(study, config):
    shutil.copy(study.files("channels/*/*")[0], study.folder / "k.npz")
    sweep = {"channel_file": ["k.npz"], "legacy_distance": [10, 20]}
    config["experiments"]["a"] = {"schemes": "equal", "sweep": sweep}
    study.configure(config)
    text = study.run("-n").text
    assert "sweeping legacy_distance changes nothing: channel_file gives the channels" in text


def test_files_keep_their_order(study, config):
    for name in (names := ["k0.npz", "k3.npz", "k10.npz"]):
        shutil.copy(study.files("channels/*/*")[0], study.folder / name)
    config["experiments"]["a"] = {"schemes": "equal", "sweep": {"channel_file": names}}
    study.configure(config)
    study.run(DATASET)
    assert study.dataset("a").channel_file.values.tolist() == names


def test_touch_makes_nothing_current_and_says_so(study, config):
    study.configure(config | {"unsolved": "skip"})
    assert "not made in this run, and out of date: figure/a" in study.run("--touch").text
    assert study.run("-n").jobs == {"figure": 1, "study": 1}


def test_results_from_a_backup_are_not_taken_for_those_that_snakemake_remembers(study, finished):
    study.run(DATASET, "--config", "seeds=3")
    shutil.rmtree(study.folder / "results")
    shutil.copytree(finished.folder / "results", study.folder / "results")
    study.run(DATASET, "--config", "seeds=3")
    assert study.dataset("a").sizes["seed"] == 3


@pytest.mark.parametrize("rule", ["channels", "compile"])
def test_a_repeated_first_step_hides_nothing_that_is_out_of_date(study, config, rule):
    config["experiments"]["a"]["sweep"]["snr_db"] = [10, 20, 30]
    study.configure(config)
    jobs = study.run("-n", "--forcerun", rule).jobs
    assert (jobs["solve"], jobs["dataset"], jobs["figure"]) == (3, 1, 1)


def test_a_run_that_stops_early_names_what_is_out_of_date(study):
    text = study.run(DATASET, "--config", "seeds=5", "--until", "channels").text
    assert "not made in this run, and out of date: dataset/a" in text


def test_a_copy_with_any_file_times_is_judged_by_its_keys(study, config):
    def shuffle_times():
        shutil.rmtree(study.folder / ".snakemake")
        for file in study.folder.rglob("*"):
            os.utime(file, (time.time() - random.Random(file.name).uniform(0, 1e4),) * 2)

    shuffle_times()
    assert not study.run("-n").jobs
    study.configure(config | {"seeds": 2})
    study.run("--until", "solve")
    shuffle_times()
    assert study.run("-n").jobs == {"dataset": 1, "figure": 1, "summary": 1, "study": 1}
    study.run(DATASET)
    assert study.dataset("a").sizes["seed"] == 2


def test_a_table_from_another_run_is_replaced(study, finished):
    study.write({"results/tables/a.csv": "scheme,throughput\nbcd,1\n"})
    assert study.run().jobs == {"figure": 1, "study": 1}
    assert study.table("a").equals(finished.table("a"))


def test_recheck_names_the_functions_that_read_the_environment(study, config):
    code = """
import os
def alpha(): return float(os.environ["ALPHA"])
def cap(problem, x): return x.time[0] <= float(os.environ["CAP"])
def fixed(problem, x): return x.time[1] <= 0.9
"""
    study.write({"mine.py": SCHEME.format(code)})
    scenario = {"constraints": ["mine.py:cap", "mine.py:fixed"], "min_legacy_rate": 0}
    config["experiments"]["a"] = {"schemes": "mine.py:mine", "scenario": scenario}
    study.configure(config)
    study.env = {"ALPHA": "0.2", "CAP": "0.6"}
    assert "gave the stored numbers again" in study.run("recheck").text
    study.env = {"ALPHA": "0.2", "CAP": "0.7"}
    text = study.run("recheck", ok=False).text
    assert "The constraint cap now returns other numbers" in text and "constraint fixed" not in text
    study.env = {"ALPHA": "0.3", "CAP": "0.6"}
    assert "The scheme mine of a now gives the throughput" in study.run("recheck", ok=False).text
    study.run(DATASET, "recheck", "--forcerun", "solve")
    assert study.dataset("a").reflection.sel(scheme="mine").max() == 0.3


def test_a_second_run_that_the_lock_refuses_leaves_the_first_alone(study, config):
    code = """
import os, time
def alpha():
    open("waiting", "w").close()
    while "go" not in subprocess.getoutput("ls"):
        time.sleep(0.05)
    return 0.3
"""
    study.write({"mine.py": SCHEME.format(f"import subprocess{code}")})
    config["experiments"]["a"] = {"schemes": "mine.py:mine"}
    study.configure(config)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(study.run, DATASET)
        try:
            while not (study.folder / "waiting").exists() and not first.done():
                time.sleep(0.05)
            assert "cannot be locked" in study.run(DATASET, "--config", "seeds=2", ok=False).text
        finally:
            study.write({"go": ""})
    assert first.result().jobs["solve"] == 1 and study.dataset("a").sizes["seed"] == 4
