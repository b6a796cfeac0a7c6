import contextlib
import os
import site
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_configure(config):
    """The tests get a home and a cache of their own, which their workers and jobs inherit."""
    if not hasattr(config, "workerinput"):
        home = tempfile.TemporaryDirectory(prefix="fabcn-home-", ignore_cleanup_errors=True)
        config.add_cleanup(home.cleanup)
        # Python finds a user's own packages by the home.
        os.environ.setdefault("PYTHONUSERBASE", site.getuserbase())
        for name in list(os.environ):
            if name.startswith(("XDG_", "MPL", "MATPLOTLIB", "SNAKEMAKE_", "NUMBA_", "JUPYTER_")):
                del os.environ[name]
        os.environ["HOME"] = home.name
        if cache := os.environ.get("FABCN_TEST_CACHE"):  # saves compiling, for quick repeats
            os.environ["XDG_CACHE_HOME"] = cache


@pytest.fixture(scope="session", autouse=True)
def away_from_the_checkout(tmp_path_factory):
    """For fixtures that outlive a test."""
    with contextlib.chdir(tmp_path_factory.mktemp("session")):
        yield


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path_factory, monkeypatch):
    base = tmp_path_factory.getbasetemp()
    with tempfile.TemporaryDirectory(dir=base) as folder, contextlib.chdir(folder):
        yield
        monkeypatch.undo()  # which may lead back into the folder


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """Reads config text, in an empty working folder, and plans its jobs."""
    from fabcn.config.loading import load_config
    from fabcn.pipeline.planning.products import Products, prepare
    from fabcn.pipeline.staleness import notes

    monkeypatch.chdir(tmp_path)

    def plan(text):
        notes.forget()
        Path("config.yaml").write_bytes(text.encode() if isinstance(text, str) else text)
        config = load_config(["config.yaml"])
        if not config.experiments:
            config = load_config(["config.yaml"], {"experiments": {"e": {}}})
        return Products(config, prepare(config))

    return plan


@pytest.fixture
def configured(planned):
    """The one experiment of config text, checked and with its grid."""

    def prepare(text):
        (prepared,) = planned(text).experiments.values()
        prepared.warn()
        return prepared

    return prepare
