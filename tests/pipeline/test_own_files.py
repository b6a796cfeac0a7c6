"""A user's scheme is solved again when anything that it really used has changed."""

import shutil
from pathlib import Path

import pytest
from studies import build

from fabcn.errors import StudyError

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
    assert not list(Path("results").glob("solves/*/*.npz"))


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
