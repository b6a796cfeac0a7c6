"""The table in docs/re-runs.md, row by row. Many tests delete `.snakemake/` first."""

import os
import random
import shutil
import time

import pytest
from studies import Study, assert_same_numbers

DATASET = "results/datasets/a.nc"


@pytest.fixture
def rerun(study, config):
    def run(*arguments, forget=True):
        study.configure(config)
        if forget:
            shutil.rmtree(study.folder / ".snakemake")
        return study.run(*arguments).jobs

    return run


@pytest.mark.parametrize("forget", [False, True])
def test_another_spelling_of_the_same_config_runs_nothing(rerun, config, forget):
    config["scenario"] = {"min_energy": "1e-5", "subcarriers": 8.0}
    config["experiments"]["a"]["sweep"]["snr_db"] = [20.0, "10"]
    assert not rerun("-n", forget=forget)


def test_reordered_keys_and_new_file_times_solve_nothing(rerun, study, config):
    experiment = config["experiments"]["a"]
    experiment |= {
        "sweep": dict(reversed(experiment["sweep"].items())),
        "schemes": experiment["schemes"][::-1],
    }
    for file in sorted(study.folder.rglob("*")):
        os.utime(file, (time.time() - random.Random(str(file.name)).uniform(0, 1000),) * 2)
    os.utime(study.files("channels/*/*")[0])
    assert rerun("-n", forget=False)["solve"] == 0


@pytest.mark.parametrize("forget", [False, True])
def test_a_value_added_and_taken_away_again(rerun, study, finished, config, forget):
    config["experiments"]["a"]["sweep"]["snr_db"].append(15)
    assert rerun(DATASET, forget=forget)["solve"] == 1
    assert study.dataset("a").snr_db.values.tolist() == [10, 15, 20]

    config["experiments"]["a"]["sweep"]["snr_db"] = [20]
    jobs = rerun("results/figures/a.pdf", forget=forget)
    assert (jobs["solve"], jobs["figure"]) == (0, 1)
    assert set(study.table("a").snr_db) == {20}

    config["experiments"]["a"]["sweep"]["snr_db"] = [10, 20]
    assert rerun(DATASET, forget=forget)["solve"] == 0
    assert_same_numbers(study.dataset("a"), finished.dataset("a"))


def test_a_renamed_experiment_solves_nothing(rerun, study, finished, config):
    config["experiments"]["b"] = config["experiments"].pop("a")
    assert rerun("results/tables/b.csv", forget=False)["solve"] == 0
    assert study.table("b").equals(finished.table("a"))


def test_more_seeds_solve_only_the_new_ones_and_block_sizes_change_no_number(
    rerun, study, config, tmp_path
):
    before = study.blocks()
    config["seeds"] = 6
    rerun(DATASET)
    assert [block.seeds for block in study.blocks() - before] == [range(4, 6)] * 2

    fresh = Study.new(tmp_path / "fresh", config | {"seeds_per_job": 1})
    assert fresh.run(DATASET).jobs["solve"] == 2 * 6
    assert_same_numbers(study.dataset("a"), fresh.dataset("a"))
    config["seeds_per_job"] = 2
    assert rerun("-n")["solve"] == 0


def test_a_changed_setting_repeats_only_what_it_affects(rerun, study, finished, config):
    def new_methods():
        before = study.blocks()
        rerun(DATASET)
        return [len(block.methods) for block in study.blocks() - before]

    config["scenario"]["tolerance"] = 1e-6
    assert new_methods() == [1, 1]  # bcd, at both points
    config["backend"] = "cvxpy"
    assert new_methods() == [2, 2]  # all but equal
    ours, theirs = (
        s.dataset("a").throughput.sel(scheme="optimal").values for s in (study, finished)
    )
    assert ours == pytest.approx(theirs, rel=1e-4, nan_ok=True)
    config["scenario"] |= {"snr_db": 0, "cyclic_prefix": 3}  # swept; and of no use to a solver
    assert rerun("-n")["solve"] == 0
    config["scenario"]["min_energy"] = "11 uJ"
    jobs = rerun("-n")
    assert (jobs["solve"], jobs["channels"]) == (2, 0)


def test_unsolved_only_redraws(rerun, study, finished, config):
    config["unsolved"] = "skip"
    assert rerun() == {"figure": 1, "study": 1}
    zero, skip = finished.table("a"), study.table("a")
    assert zero.unsolved_share.between(0.1, 0.9).any()
    assert (skip.throughput.fillna(0) * (1 - skip.unsolved_share)).tolist() == pytest.approx(
        zero.throughput.tolist()
    )


def test_a_plot_is_drawn_without_a_solve_and_on_its_own(rerun, study, config):
    plots = config["experiments"]["a"]["plots"] = {"spread": {"kind": "cdf", "at": {"snr_db": 20}}}
    assert rerun(forget=False) == {"plot": 1, "study": 1}
    made = [file.name for file in study.files("*/a/spread.*")]
    assert made == ["spread.pdf", "spread.png", "spread.csv", "spread.wide.csv"]
    plots["spread"]["title"] = "Spread"
    assert rerun("-n", forget=False) == {"plot": 1, "study": 1}


def test_prune_removes_only_what_the_config_no_longer_needs(rerun, study, config):
    config["experiments"]["a"]["sweep"]["snr_db"] = [20]
    rerun("prune")
    kept = [study.files(pattern) for pattern in ("solves/*", "channels/*/*", "logs/solves/*")]
    assert list(map(len, kept)) == [1, 1, 1]
    assert rerun("-n")["solve"] == 0
