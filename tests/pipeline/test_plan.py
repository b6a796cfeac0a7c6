"""Which jobs are planned, and what they store."""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from studies import assert_same_numbers, build

import fabcn
from fabcn.errors import StudyError
from fabcn.pipeline.storage.atomic import atomic
from fabcn.pipeline.storage.blocks import Block, cover
from fabcn.pipeline.storage.datasets import open_dataset
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.study import digests
from fabcn.template import ROOT

METHODS = st.lists(st.sampled_from("abc"), min_size=1, unique=True)
SEEDS = st.builds(
    lambda first, count: range(first, first + count), st.integers(0, 20), st.integers(1, 15)
)


def solves(blocks):
    return [(method, seed) for block in blocks for method in block.methods for seed in block.seeds]


@given(METHODS, SEEDS, st.lists(st.builds(Block, st.just("p"), METHODS, SEEDS), max_size=6))
def test_exactly_the_missing_solves_are_planned_and_each_once(methods, seeds, stored):
    held, missing = cover("p", methods, seeds, stored)
    wanted = set(solves([Block("p", methods, seeds)]))
    assert sorted(solves(missing)) == sorted(wanted - set(solves(stored)))
    assert wanted <= set(solves(held + missing))


def test_a_point_that_two_experiments_share_is_solved_once(planned):
    plan = planned(
        """
        experiments:
          a: {schemes: [bcd, equal], sweep: {snr_db: [10, 20]}}
          b: {schemes: {use: bcd, name: other}, scenario: {peak_power: 0.15625}, seeds: 50}
        """
    ).plan
    assert set(plan.blocks_of("b")) < set(plan.blocks_of("a"))


def test_a_swept_option_repeats_no_other_scheme(planned):
    products = planned("experiments: {e: {sweep: {bcd.initial_reflection: [0.2, 0.4, 0.6]}}}")
    assert len(solves(products.plan.blocks_of("e"))) == 100 * (3 + 3)


def test_blocks_of_any_shape_give_the_numbers_of_the_library(planned):
    scenario = {"subcarriers": 8, "legacy_users": 2, "estimation_error": "-20 dB"}

    def built(schemes, **top):
        experiments = {"e": {"schemes": schemes}}
        return build(planned(json.dumps({"scenario": scenario, "experiments": experiments, **top})))

    built(["bcd", "equal"], seeds=3, first_seed=2, seeds_per_job=2)
    built(["optimal"], seeds=4, seeds_per_job=3)
    done, ours = built(["optimal", "bcd"], seeds=6, seeds_per_job=4)
    assert done == 2 + 3
    keep = ["power", "channels"]
    theirs = fabcn.run(scenario=scenario, schemes=["optimal", "bcd"], seeds=6, keep=keep)
    assert_same_numbers(ours, theirs[list(ours)])
    assert (ours.status == 5).any()
    for seed in range(6):
        (_, stored), (_, kept) = (fabcn.load(d, "optimal", seed) for d in (ours, theirs))
        assert stored.status == kept.status
        assert ((stored.rejected or stored).power == (kept.rejected or kept).power).all()


def test_kept_power_and_channels_need_no_other_file(planned, tmp_path):
    text = "seeds: 2\nexperiments: {e: {keep: [power, channels], sweep: {devices: [1, 3]}}}"
    _, dataset = build(planned(text))
    expected = fabcn.load(dataset, "half_duplex_bcd", 1, devices=1)
    alone = shutil.copy("results/datasets/e.nc", tmp_path)
    shutil.rmtree("results")
    problem, solution = fabcn.load(alone, "half_duplex_bcd", 1, devices=1)
    assert solution.power.shape == (2, 64) and (solution.power == expected[1].power).all()
    assert fabcn.evaluate(problem, solution).device_rates.min() == solution.throughput


def test_xarray_can_append_to_a_dataset_whose_text_is_characters(planned):
    build(planned("seeds: 2\nscenario: {min_legacy_rate: 9}"))
    path = "results/datasets/e.nc"
    before = xr.load_dataset(path)
    (2 * before.run_time).rename("doubled").to_netcdf(path, mode="a")
    xr.testing.assert_equal(xr.load_dataset(path).drop_vars("doubled"), before)
    assert "no allocation meets D and E_min" in before.message.values
    with xr.open_dataset(path, decode_cf=False) as raw:
        kinds = {variable.dtype.str[1:] for variable in raw.variables.values()}
    assert kinds == {"S1", "f8", "i1", "i4", "i8"}


@pytest.fixture
def edited_copy(tmp_path, monkeypatch):
    """Appends to a file in a copy of the library, which the keys then describe."""
    root = tmp_path / "src"
    shutil.copytree(digests.SOURCE_ROOT / "fabcn", root / "fabcn")
    monkeypatch.setattr(digests, "SOURCE_ROOT", root)

    def edit(name, text="# edited"):
        with (root / "fabcn" / name).open("a") as file:
            file.write(f"\n{text}\n")

    yield edit
    digests.forget()


@pytest.mark.parametrize(
    ("file", "changed"),
    [
        ("model/fading.py", {"point", "dataset", "figure"}),
        ("solvers/backends/native/newton.py", {"bcd", "optimal", "dataset", "figure"}),
        ("solvers/schemes/bcd.py", {"bcd", "dataset", "figure"}),
        ("model/estimation.py", {"bcd", "optimal", "equal", "dataset", "figure"}),
        ("solvers/schemes/catalogue.py", {"dataset", "figure"}),
        ("solvers/schemes/single_device.py", set()),
        ("figures/style.py", {"figure"}),
        ("figures/plots/cdf.py", {"figure"}),
    ],
)
def test_edited_code_changes_the_keys_of_all_that_depends_on_it(
    planned, edited_copy, file, changed
):
    def all_keys():
        products = planned("experiments: {e: {schemes: [bcd, optimal, equal]}}")
        ((_, point, methods),) = products.experiments["e"].keyed_points()
        made = {"dataset": products.dataset("e").key, "figure": products.figure("e").key}
        return {"point": point} | methods | made

    before = all_keys()
    edited_copy(file)
    assert {name for name, key in all_keys().items() if key != before[name]} == changed


@pytest.mark.parametrize(
    "statement",
    [
        "from fabcn.solvers.schemes import (\n    bcd,  # equation (23)\n    exhaustive,\n)",
        "def f():\n    try: pass\n    except: import os, fabcn.solvers.schemes.exhaustive",
        "from . import exhaustive as other",
        "x = 1; from ..schemes.exhaustive \\\n    import solve",
    ],
)
def test_any_spelling_of_an_import_counts(edited_copy, statement):
    edited_copy("solvers/schemes/equal.py", statement)
    digests.forget()
    assert "exhaustive.py" in [file.name for file in digests.code_files(SCHEMES["equal"].module)]


def test_a_job_refuses_code_that_changed_since_it_was_planned(planned):
    Path("mine.py").write_text("def idle(problem): pass")
    products = planned("seeds: 1\nexperiments: {e: {schemes: 'mine.py:idle'}}")
    Path("mine.py").write_text("def idle(problem): return 1")
    with pytest.raises(StudyError, match="changed after this run was planned"):
        build(products)
    assert not list(Path("results").glob("solves/*.npz"))


def test_a_write_that_breaks_off_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "result").write_text("old")
    with pytest.raises(StudyError, match="No space left"), atomic(path) as scratch:
        scratch.write_text("ne")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def titles(planned, experiments):
    plan = planned(json.dumps({"experiments": experiments})).plan
    return [plan.job(block.job).title for block in plan.blocks_of(*experiments)]


def test_a_job_is_named_in_the_users_words(planned):
    table = ROOT / "config/examples/harvesters/nxp.csv"
    sweep = {"self_interference": ["-75 dB"], "min_energy": ["5 uJ"], "harvester": [str(table)]}
    sweep["second.gap"] = [0.1, 0.2]
    experiments = {
        "a": {"schemes": [{"use": "optimal", "name": "first"}]},
        "b": {"schemes": [{"use": "optimal", "name": "second"}], "sweep": sweep},
    }
    assert titles(planned, experiments)[-1] == (
        "b, self_interference -75 dB, min_energy 5 uJ, harvester nxp.csv: "
        "second.gap 0.2, seeds 0-99"
    )


def test_a_job_on_a_shared_network_is_named_after_the_place_that_needs_it(planned):
    sweep = {"estimation_error": ["-30 dB", "-20 dB"]}
    experiments = {"a": {"schemes": ["equal"]}, "b": {"schemes": ["optimal"], "sweep": sweep}}
    assert titles(planned, experiments) == [
        "a: equal, seeds 0-99",
        "b, estimation_error -30 dB: optimal, seeds 0-99",
        "b, estimation_error -20 dB: optimal, seeds 0-99",
    ]


@pytest.mark.parametrize("variable", ["throughput", "device_rates", "snr_db"])
def test_a_flipped_bit_in_a_dataset_is_refused(planned, variable):
    _, dataset = build(planned("seeds: 2\nexperiments: {e: {sweep: {snr_db: [12.3456]}}}"))
    path = Path("results/datasets/e.nc")
    content = bytearray(path.read_bytes())
    content[content.index(dataset[variable].values.tobytes())] ^= 1
    path.write_bytes(content)
    with pytest.raises(StudyError, match=r"datasets/e\.nc is damaged"):
        open_dataset(path)
