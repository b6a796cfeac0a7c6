"""Nothing that was run before, in the checkout or elsewhere, can reach a test."""

import os
import pwd
from pathlib import Path

from fabcn.solvers.backends.native import machine_code
from fabcn.template import ROOT


def test_a_test_starts_in_an_empty_folder_outside_the_checkout():
    assert not list(Path.cwd().iterdir()) and not Path.cwd().is_relative_to(ROOT)


def test_the_home_and_the_cache_are_not_the_users():
    assert Path.home() != Path(pwd.getpwuid(os.getuid()).pw_dir)
    cache = os.environ.get("FABCN_TEST_CACHE") or Path.home() / ".cache"
    assert machine_code.cache_folders() == [Path(cache, "fabcn")]
