"""An edit repeats exactly the solves that use it, and that of a metric repeats none."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from studies import assert_same_numbers, build

import fabcn
from fabcn.errors import StudyError
from fabcn.pipeline.planning.products import Products
from fabcn.pipeline.staleness.recheck import recheck

FILES = {
    "draw": "def draw(problem, rng):\n    return {'a': VALUE * rng.random(3) + 0j}",
    "model": "def model(problem, x):\n    return {'device_rates': [VALUE] * 2}",
    "metric": "def metric(problem, s):\n    return VALUE * s.throughput + len(problem.extra)",
}
EXPERIMENT = """
seeds: 2
scenario: {subcarriers: 8}
schemes: [{use: equal, model: 'model.py:model'}, {use: 'own.py:own', model: 'model.py:model'}]
sweep: {channel_function: [null, 'draw.py:draw']}
metrics: ['metric.py:metric']
"""
OWN = """\
import fabcn, dataclasses
def own(problem):
    found = fabcn.solve(dataclasses.replace(problem, model=None), "equal")
    return {**found.decision, "order": [1, 0]}
"""


@pytest.fixture
def study(planned):
    Path("own.py").write_text(OWN)
    for name, code in FILES.items():
        value = f"float(open('{name}.txt').read()) * float(os.environ.get('{name}', 1))"
        Path(f"{name}.py").write_text(f"import os\n{code.replace('VALUE', value)}")
        Path(f"{name}.txt").write_text("1")

    def plan(**more) -> Products:
        return planned(yaml.safe_dump({"experiments": {"e": yaml.safe_load(EXPERIMENT) | more}}))

    return plan


def is_current(products):
    return products.is_current(products.dataset("e"), [products.dataset_path("e")])


def test_each_edit_repeats_what_uses_it(study):
    assert build(study())[0] == 12 and is_current(study())
    solved = {}
    for name in FILES:
        Path(f"{name}.txt").write_text("2")
        assert not is_current(study())
        solved[name], dataset = build(study())
    assert solved == {"draw": 6, "model": 8, "metric": 0}
    assert dataset.metric.sel(scheme="own").values.tolist() == [[4, 4], [5, 5]]
    Path("metric.py").write_text("def metric(problem, solution):\n    return 7")
    assert not is_current(study()) and build(study())[0] == 0


def test_the_workflow_has_the_librarys_numbers_and_load_needs_no_file_of_the_users(study):
    keep = ["decision", "channels", "power", "slack"]
    _, kept = build(study(keep=keep))
    assert_same_numbers(kept, fabcn.run(**yaml.safe_load(EXPERIMENT), keep=keep))
    assert build(study())[0] == 0
    for file in Path().glob("*.py"):
        file.unlink()
    problem, solution = fabcn.load("results/datasets/e.nc", "own", 1, channel_function="draw")
    stored = kept.extra_a_real.sel(channel_function="draw", seed=1)
    np.testing.assert_array_equal(problem.extra["a"], stored)
    assert solution.decision.order.tolist() == [1, 0] and solution.throughput == 1
    shutil.rmtree("results/solves")
    with pytest.raises(StudyError, match="is missing"):
        fabcn.load("results/datasets/e.nc", "own", 1, channel_function="draw")


@pytest.mark.parametrize(
    ("name", "fault"),
    [("draw", "channel function draw"), ("model", "its model model"), ("metric", "metric metric")],
)
def test_recheck_covers_each_kind(study, monkeypatch, name, fault):
    def check():
        products = study()
        details = products.recheck().details()
        return recheck(
            details["checks"], [(details["measured"]["e"], dataset)], products.plan.stored
        )

    _, dataset = build(study())
    assert "gave the stored numbers" in check()
    monkeypatch.setenv(name, "3")
    with pytest.raises(StudyError, match=fault):
        check()
