"""How grid points are packed into jobs. No number depends on it."""

import json
import shutil

import pytest
from studies import assert_same_numbers, build

import fabcn
from fabcn.config.loading import load_config
from fabcn.errors import StudyError
from fabcn.pipeline.planning import packing
from fabcn.pipeline.planning.packing import Packing
from fabcn.pipeline.planning.products import Products, prepare
from fabcn.template import ROOT

SWEEP = {"snr_db": [10, 15, 20], "min_legacy_rate": [1, 2], "legacy_distance": [10, 20]}


def plan_of(packed, files=(), **settings):
    config = load_config(files, settings)
    return Products(config, prepare(config), packing=packed).plan


def large(packed):
    sweep = {"snr_db": list(range(20)), "min_legacy_rate": [d / 10 for d in range(20)]}
    return plan_of(packed, seeds=200, experiments={"e": {"sweep": sweep}})


def test_the_paper_has_one_job_for_each_grid_point():
    plan = plan_of(Packing(cores=16), [ROOT / "config" / "config.yaml"])
    assert len(plan.new_jobs) > 90 and {len(job) for job in plan.new_jobs.values()} == {1}


def test_a_large_run_has_a_few_jobs_for_each_processor(monkeypatch):
    monkeypatch.setattr(packing, "processors", lambda: 8)
    assert [len(large(Packing(cores=cores)).new_jobs) for cores in (2, 8, 64)] == [8, 32, 32]


def test_on_a_cluster_a_job_takes_about_five_minutes_and_knows_only_its_own_points():
    plan = large(Packing(is_on_cluster=True))
    *full, _ = map(plan.job, plan.new_jobs)
    assert {packing.minutes(job) for job in full} <= {16, 17}  # the limit is three times as long
    assert all(job.points.keys() == {block.point for block in job.blocks} for job in full)


def test_any_packing_gives_the_librarys_numbers_and_repeats_no_solve(planned):
    experiment = {"schemes": ["bcd", "equal"], "sweep": SWEEP, "scenario": {"subcarriers": 8}}
    expected = fabcn.run(seeds=3, **experiment)

    def products(**top):
        return planned(json.dumps({"seeds": 3, "experiments": {"e": experiment}, **top}))

    for count, jobs in ((1, 24), (5, 6), (1000, 2)):
        shutil.rmtree("results", ignore_errors=True)
        first = products(points_per_job=count, seeds_per_job=2)
        assert len(first.plan.new_jobs) == jobs
        solved, dataset = build(first)
        assert solved == 12 * 2 * 3
        assert_same_numbers(dataset, expected)
        assert not products(points_per_job=3).plan.new_jobs
    where = {"snr_db": 15, "min_legacy_rate": 2, "legacy_distance": 10}
    problem, solution = fabcn.load("results/datasets/e.nc", "bcd", 2, **where)
    stored = expected.throughput.sel(scheme="bcd", seed=2, **where)
    assert fabcn.evaluate(problem, solution).device_rates.min() == stored


@pytest.mark.parametrize("count", [0, -1, 1.5, "many", True])
def test_a_bad_number_of_points_is_refused(count):
    with pytest.raises(StudyError, match="points_per_job: must be auto, or a whole number"):
        load_config([], {"points_per_job": count})
