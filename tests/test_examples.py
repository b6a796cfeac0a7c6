"""The examples in the docstrings and in the developers' pages give what they show."""

import doctest
import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import fabcn

PACKAGE, DOCS = Path(fabcn.__file__).parent, Path(__file__).parents[1] / "docs"
WITH_EXAMPLES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
    for file in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in file.read_text("utf-8")
]


@pytest.mark.parametrize("name", fabcn.__all__)
def test_each_public_name_has_an_example(name):
    assert doctest.DocTestParser().get_examples(getattr(fabcn, name).__doc__)


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_in_the_docstrings(module):
    matplotlib.use("agg")
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted and not failed


def test_the_traced_solve():
    with np.printoptions():  # the page sets its own
        failed, attempted = doctest.testfile(str(DOCS / "trace.md"), False, encoding="utf-8")
    assert attempted and not failed


def test_a_term_can_be_added_by_following_the_page():
    page = (DOCS / "terms.md").read_text("utf-8")
    shutil.copytree(PACKAGE, "copy/fabcn", ignore=shutil.ignore_patterns("__pycache__"))
    for name, diff in re.findall(r"^```diff\n# (\S+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        file = Path("copy/fabcn", name)
        for hunk in diff.split("@@\n"):
            lines, text = hunk.splitlines(keepends=True), file.read_text("utf-8")
            old, new = ("".join(ln[1:] for ln in lines if ln[0] != left) for left in "+-")
            assert text.count(old) == 1, f"{name} no longer has:\n{old}"
            file.write_text(text.replace(old, new), "utf-8")
    [check] = re.findall(r"^```py\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    environment = os.environ | {"PYTHONPATH": str(Path("copy").absolute())}
    subprocess.run([sys.executable, "-c", check], env=environment, check=True)
