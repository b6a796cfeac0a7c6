from pathlib import Path

import pytest
from fabcn.study.realisations import write_channels
from fabcn.study.solving import solve_block
from hypothesis import given
from hypothesis import strategies as st
from problems import rayleigh_problem

from fabcn.config.loading import load_config
from fabcn.errors import StudyError
from fabcn.pipeline import identity
from fabcn.pipeline.coverage import cover
from fabcn.pipeline.plan import Plan
from fabcn.pipeline.store import Block, atomic
from fabcn.study import own_schemes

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


def planned(experiments, **top):
    config = load_config([], {"experiments": experiments, **top})
    plan = Plan(config.seeds_per_job)
    plan.add(config.experiments)
    return plan


def test_a_point_that_two_experiments_share_is_solved_once(configured):
    plan = planned(
        {
            "a": {"schemes": ["bcd", "equal"], "sweep": {"snr_db": [10, 20]}},
            "b": {"schemes": "bcd", "scenario": {"peak_power": 0.15625}, "seeds": 50},
        }
    )
    assert set(plan.blocks["b"]) < set(plan.blocks["a"])


def test_code_counts_with_all_that_it_imports(tmp_path):
    (tmp_path / "kit").mkdir()
    files = {
        "main.py": "def f():\n    from kit.a import (\n  x,\n)",
        "kit/__init__.py": "",
        "kit/a.py": "from . import b",
        "kit/b.py": "import os, c",
        "c.py": "",
        "other.py": "",
    }

    def key(edited=""):
        for name, text in files.items():
            (tmp_path / name).write_text(text + "\n# edit" * (name == edited))
        identity.forget()
        return identity.code_digest("main", root=tmp_path)

    assert [name for name in files if key(name) == key()] == ["other.py"]


def test_a_job_refuses_code_that_changed_since_it_was_planned(configured):
    Path("mine.py").write_text("def idle(problem): pass")
    plan = planned({"e": {"schemes": "mine.py:idle"}}, seeds=1)
    (block,), (point,) = plan.blocks["e"], plan.grids["e"]
    job = plan.solver_job(block)
    write_channels(point.channel_key, point.supply.source, block.seeds)
    Path("mine.py").write_text("def idle(problem): return 1")
    identity.forget()
    with pytest.raises(StudyError, match="changed after this run was planned"):
        solve_block(job)
    assert not block.path().exists()


def test_a_users_scheme_counts_with_its_packages_and_data_and_gets_its_own_modules(configured):
    scheme = """
        import kit.tools
        DATA_FILES = ["weights.txt"]
        def run(problem): raise ValueError(kit.NAME)
    """.replace("\n        ", "\n")
    for folder in map(Path, "ab"):
        (folder / "kit").mkdir(parents=True)
        for name, text in {
            "s.py": scheme,
            "kit/__init__.py": f"NAME = '{folder}'",
            "kit/tools.py": "",
            "weights.txt": "1",
        }.items():
            (folder / name).write_text(text)
    messages = [
        own_schemes.load(f"{folder}/s.py:run")(rayleigh_problem(0), None, 0).message
        for folder in "ab"
    ]
    assert [message[:13] for message in messages] == ["ValueError: a", "ValueError: b"]

    for name in ("kit/__init__.py", "weights.txt"):
        before = own_schemes.key("a/s.py:run")
        Path("a", name).write_text("2")
        identity.forget()
        assert own_schemes.key("a/s.py:run") != before


def test_a_write_that_breaks_off_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "result").write_text("old")
    with pytest.raises(StudyError, match="No space left"), atomic(path) as scratch:
        scratch.write_text("ne")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
