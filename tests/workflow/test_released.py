"""What earlier releases wrote still opens, and still runs."""

import shutil

import numpy as np
import pytest
import xarray as xr
from studies import Study

import fabcn
from fabcn.study.dataset.reading import grid_points
from fabcn.template import ROOT

REFERENCE = ROOT / "tests" / "reference"


@pytest.mark.parametrize(
    "results", ["format_1", "released_study/results", "format_2", "study_b34c167/results"]
)
def test_every_stored_solve_opens_whole(results):
    for path in (paths := list((REFERENCE / results).glob("datasets/*.nc"))):
        dataset = xr.load_dataset(path)
        for point, stored in grid_points(dataset.isel(seed=-1, drop=True)):
            problem, solution = fabcn.load(path, seed=int(dataset.seed[-1]), **point)
            assert list(fabcn.Status).index(solution.status) == stored.status
            if not (solution.has_allocation or solution.rejected):
                assert np.isnan(stored.throughput)
                continue
            found = fabcn.evaluate(problem, solution.rejected or solution)
            assert found.feasible == solution.has_allocation
            assert len(solution.history) == stored.iterations
            if found.feasible:
                assert solution.objective_value == pytest.approx(found.objective_value, rel=1e-12)
                assert solution.throughput == stored.throughput
                assert solution.transmit_power == pytest.approx(found.transmit_power)
        means = dataset.throughput.fillna(0).mean("seed").values.ravel()
        assert fabcn.summarise(dataset, "throughput")["mean"].values == pytest.approx(means)
        assert fabcn.plot(dataset).axes
    assert paths


def test_a_study_from_the_first_fabcn_init_runs_again_without_an_edit(tmp_path):
    study = Study(shutil.copytree(REFERENCE / "released_study", tmp_path / "study"))
    old, old_table = study.dataset("old"), study.table("old")
    assert study.run().jobs["dataset"] == 1
    new = study.dataset("old").sel(device_distances=old.device_distances)
    assert set(old.variables) < set(new.variables) and set(old_table) <= set(study.table("old"))
    np.testing.assert_array_equal(new.status, old.status)
    np.testing.assert_allclose(new.throughput, old.throughput, rtol=1e-4)
    assert not study.run("-n").jobs
    # Its profile triggers on file times alone.
    assert study.run("-n", "--config", "unsolved=skip").jobs == {"figure": 1, "study": 1}


def test_a_study_of_the_third_release_runs_again_without_an_edit(tmp_path):
    study = Study(shutil.copytree(REFERENCE / "study_b34c167", tmp_path / "study"))
    before = {name: study.dataset(name) for name in ("own", "kept")}
    study.run()
    for name, old in before.items():
        new = study.dataset(name)
        assert set(old.variables) <= set(new.variables)
        np.testing.assert_array_equal(new.status, old.status)
        np.testing.assert_allclose(new.objective_value, old.objective_value, rtol=2e-4)
    assert not study.run("-n").jobs
