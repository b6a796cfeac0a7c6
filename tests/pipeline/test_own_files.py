"""A user's scheme is solved again when anything that it really used has changed."""

import json
import os
import py_compile
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from studies import build

from fabcn.errors import StudyError, StudyWarning
from fabcn.pipeline.staleness.tracing import Tracer
from fabcn.pipeline.storage.prune import prune

CONFIG = "seeds: 2\nscenario: {subcarriers: 8}\nexperiments: {e: {schemes: ['own/s.py:s']}}"
SCHEME = """\
import numpy as np

def s(problem):
    {}
    return [0.5, 0.5], [alpha, alpha], np.full((2, 8), 1 / 8)
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def reflection(dataset, scheme="s"):
    return dataset.reflection.sel(scheme=scheme).max().item()


@pytest.mark.parametrize(
    ("line", "file", "text"),
    [
        (
            "from lib import (power,  # (23)\n tuning); alpha = tuning.A",
            "own/lib/tuning.py",
            "A = {}",
        ),
        ("import importlib; alpha = importlib.import_module('t' + 'u').A", "own/tu.py", "A = {}"),
        ("import runpy; alpha = runpy.run_path('own/tu.py')['A']", "own/tu.py", "A = {}"),
        ("import sys; sys.path.append('far'); from tu import A as alpha", "far/tu.py", "A = {}"),
        ("alpha = float(np.loadtxt('data/alpha.txt'))", "data/alpha.txt", "{}"),
        ("from lib.hidden import alpha", "own/lib/alpha.txt", "{}"),
        ("alpha = float(open('../.local/a.txt').read())", "../.local/a.txt", "{}"),
        ("alpha = float(open('a.txt', 'r+').read())", "a.txt", "{}"),
        ("alpha = float(open(b'a.txt').read())", "a.txt", "{}"),
        ("alpha = float(np.memmap('a.bin').tobytes())", "a.bin", "{}"),
        (
            "global DATA_FILES; DATA_FILES = ['a']; alpha = float(np.memmap('own/a').tobytes())",
            "own/a",
            "{}",
        ),
    ],
)
def test_whatever_it_opens_counts(planned, line, file, text):
    hidden = (  # Python does not see what another process opens
        "import subprocess\nDATA_FILES = ['alpha' + '.txt']\n"
        "alpha = float(subprocess.check_output(['cat', 'own/lib/alpha.txt']))"
    )
    write({"own/s.py": SCHEME.format(line), "own/lib/power.py": "", "own/lib/hidden.py": hidden})
    outcomes = []
    for alpha in (0.3, 0.4, 0.3):
        write({file: text.format(alpha), "own/unused.py": str(len(outcomes))})
        solved, dataset = build(planned(CONFIG))
        outcomes.append((solved, reflection(dataset)))
    assert outcomes == [(4, 0.3), (2, 0.4), (0, 0.3)]


def run(planned, config=CONFIG):
    solved, dataset = build(planned(config))
    return solved, reflection(dataset)


def test_a_module_that_python_takes_from_its_cache_counts(planned):
    lines = (
        "import importlib.util as u; spec = u.spec_from_file_location('tu', 'far/tu.py')\n"
        "    spec.loader.exec_module(tu := u.module_from_spec(spec)); alpha = tu.A"
    )
    write({"own/s.py": SCHEME.format(lines)})
    for alpha in (0.3, 0.45):
        write({"far/tu.py": f"A = {alpha}"})
        py_compile.compile("far/tu.py")
        assert run(planned)[1] == alpha


def test_a_database_counts(planned):
    query = "import sqlite3; alpha, = next(sqlite3.connect('a.db').execute('select * from t'))"
    write({"own/s.py": SCHEME.format(query)})
    for alpha in (0.3, 0.4):
        with closing(sqlite3.connect("a.db")) as database:
            database.executescript(f"drop table if exists t; create table t as select {alpha}")
        assert run(planned)[1] == alpha


def test_a_package_that_is_installed_again_under_its_version_counts(planned, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path("site-packages").absolute()), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    write({"own/s.py": SCHEME.format("from kit.values import alpha")})
    outcomes = []
    for alpha in (0.3, 0.3, 0.4):
        record = f"kit/__init__.py,sha256=a,0\nkit/values.py,sha256=of{alpha},11\n"
        files = {"kit/__init__.py": "", "kit/values.py": f"alpha = {alpha}"}
        files["another_name-1.0.dist-info/RECORD"] = record
        write({f"site-packages/{name}": text for name, text in files.items()})
        outcomes.append(run(planned))
    assert outcomes == [(4, 0.3), (0, 0.3), (2, 0.4)]


def test_a_new_file_counts_in_a_listed_folder_that_also_has_logs(planned):
    lines = (
        "import os, glob; print(1, file=open(f'tuned/{os.getpid()}.log', 'a'))\n"
        "    alpha = float(open(max(glob.glob('tuned/*.txt'))).read())"
    )
    config = f"seeds_per_job: 1\n{CONFIG}"
    write({"own/s.py": SCHEME.format(lines), "tuned/1.txt": "0.3"})
    assert [run(planned, config), run(planned, config)] == [(4, 0.3), (0, 0.3)]
    write({"tuned/2.txt": "0.4"})
    assert run(planned, config) == (2, 0.4)


def test_solves_that_change_what_they_read_are_used_once_with_a_warning(planned):
    lines = "alpha = 0.1 * len(open('n').read()); open('n', 'a').write('x')"
    write({"own/s.py": SCHEME.format(lines), "n": ""})
    assert run(planned) == (4, 0.1)
    with pytest.warns(StudyWarning, match="both reads and changes n, so"):
        assert run(planned) == (2, pytest.approx(0.3))


def test_a_copy_of_a_project_follows_its_own_data(planned, tmp_path, monkeypatch):
    line = (
        "import pathlib; alpha = float(open(pathlib.Path(__file__).parents[2] / 'data/a').read())"
    )
    write({"one/study/own/s.py": SCHEME.format(line), "one/data/a": "0.3"})

    def run_in(project):
        monkeypatch.chdir(tmp_path / project / "study")
        return run(planned)

    assert run_in("one") == (4, 0.3)
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    assert run_in("two") == (0, 0.3)
    write({"../data/a": "0.4"})
    assert [run_in("two"), run_in("one")] == [(2, 0.4), (0, 0.3)]


def test_a_path_that_is_written_out_is_still_followed_by_a_copy(planned, tmp_path, monkeypatch):
    line = f"alpha = float(open('{tmp_path / 'a.txt'}').read())"
    write({"own/s.py": SCHEME.format(line), "a.txt": "0.3"})
    run(planned)
    monkeypatch.chdir(shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name} copy")))
    (tmp_path / "a.txt").write_text("0.4")
    assert run(planned) == (2, 0.4)


def test_a_linked_code_folder_reads_the_studys_files_and_may_be_linked_elsewhere(
    planned, tmp_path_factory
):
    lines = (
        "import pathlib; beside = pathlib.Path(__file__).resolve().with_name('b')\n"
        "    alpha = float(open('a.txt').read()) * float(beside.read_text())"
    )
    outcomes = []
    for factor in (1, 0.5):
        code = tmp_path_factory.mktemp("code")
        write({code / "s.py": SCHEME.format(lines), code / "b": str(factor), "a.txt": "0.4"})
        Path("own").unlink(missing_ok=True)
        Path("own").symlink_to(code)
        outcomes += [run(planned), run(planned)]
    assert outcomes == [(4, 0.4), (0, 0.4), (2, 0.2), (0, 0.2)]


def test_an_edit_is_noticed_after_pruning_with_the_scheme_dropped(planned):
    write({"own/s.py": SCHEME.format("from kit import alpha"), "own/kit.py": "alpha = 0.3"})
    run(planned)
    without = planned(CONFIG.replace("['own/s.py:s']", "[optimal]"))
    prune(Path("results"), without.prune().settings["kept"])
    assert run(planned) == (0, 0.3)  # they share a file with the optimum's
    write({"own/kit.py": "alpha = 0.4"})
    assert run(planned) == (2, 0.4)


def test_a_solve_without_its_note_is_not_reused(planned):
    write({"own/s.py": SCHEME.format("alpha = 0.3")})
    run(planned)
    (file,) = Path("results/solves").iterdir()
    arrays = dict(np.load(file))
    identity = json.loads(arrays.pop("identity").item())
    identity["blocks"][0]["notes"] = {}
    np.savez(file, identity=json.dumps(identity), **arrays)
    assert run(planned) == (2, 0.3)


def test_a_crash_is_named_with_its_scheme_and_its_seed(planned):
    lines = "import os; alpha = 0.3; os.abort() if np.random.random() < 0.5 else None"
    write({"own/s.py": SCHEME.format(lines)})
    with pytest.raises(StudyError, match=r"own/s.py:s on seed 1\nFatal Python error"):
        run(planned)


def test_tracing_puts_back_what_it_replaces():
    before, finders = dict(vars(os)), list(sys.meta_path)
    with pytest.raises(ZeroDivisionError), Tracer().tracing("key"):
        assert os.stat is not before["stat"]
        raise ZeroDivisionError
    assert vars(os) == before and sys.meta_path == finders


def test_a_module_that_appears_later_counts_and_a_log_does_not(planned, tmp_path, monkeypatch):
    lines = (
        "print(1, file=open('log', 'a'))\n    try: from tu import alpha\n    except: alpha = 0.3"
    )
    write({"own/s.py": SCHEME.format(lines)})
    build(planned(CONFIG))
    assert build(planned(CONFIG))[0] == 0
    write({"own/tu.py": "alpha = 0.4"})
    assert reflection(build(planned(CONFIG))[1]) == 0.4

    monkeypatch.chdir(shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name} moved")))
    assert build(planned(CONFIG))[0] == 0


def test_two_schemes_each_get_their_own_modules(planned):
    scheme = SCHEME.format("from kit import alpha")
    write(
        {"a/s.py": scheme, "a/kit.py": "alpha = 0.3", "b/s.py": scheme, "b/kit.py": "alpha = 0.4"}
    )
    schemes = "[{use: 'a/s.py:s', name: a}, {use: 'b/s.py:s', name: b}]"
    _, dataset = build(planned(CONFIG.replace("['own/s.py:s']", schemes)))
    assert [reflection(dataset, name) for name in "ab"] == [0.3, 0.4]


@pytest.mark.parametrize(
    "line",
    [
        "import a_package_that_is_not_there",
        "raise RuntimeError('The solver ECOS is not installed.')",
        "raise RuntimeError('No valid license was found')",
        "raise ValueError('no solver') from OSError(24, 'Too many open files')",
        "raise MemoryError",
    ],
)
def test_a_fault_of_the_machine_is_never_stored(planned, line):
    write({"own/s.py": SCHEME.format(line)})
    with pytest.raises(StudyError):
        build(planned(CONFIG))
    assert not list(Path("results").glob("solves/*.npz"))


@pytest.mark.parametrize(
    "line",
    [
        "import os; alpha = 0.4 if os.path.exists('tuned/2.txt') else 0.3",
        "from pathlib import Path; alpha = 0.4 if Path('tuned/2.txt').is_file() else 0.3",
        "from glob import glob; alpha = float(open(max(glob('tuned/*.txt'))).read())",
        "from pathlib import Path; alpha = float(max(Path('tuned').iterdir()).read_text())",
        "import os; alpha = {1: 0.3, 2: 0.4}[len(os.listdir('tuned'))]",
    ],
)
def test_a_file_that_it_looks_for_counts_once_it_appears(planned, line):
    write({"own/s.py": SCHEME.format(line), "tuned/1.txt": "0.3"})
    outcomes = []
    for new in ("own/notes.md", "notes.md", "tuned/2.txt"):
        write({new: "0.4"})
        solved, dataset = build(planned(CONFIG))
        outcomes.append((solved, reflection(dataset)))
    assert outcomes == [(4, 0.3), (0, 0.3), (2, 0.4)]
