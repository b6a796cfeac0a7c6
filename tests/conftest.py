import os

import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """Reads config text, in an empty working folder, and plans its jobs."""
    from fabcn.config.loading import load_config
    from fabcn.pipeline import keys
    from fabcn.pipeline.products import Products

    monkeypatch.chdir(tmp_path)

    def plan(text):
        keys.forget()
        (tmp_path / "config.yaml").write_bytes(text.encode() if isinstance(text, str) else text)
        config = load_config(["config.yaml"])
        if not config.experiments:
            config = load_config(["config.yaml"], {"experiments": {"e": {}}})
        return Products(config)

    return plan


@pytest.fixture
def configured(planned):
    """The one experiment of config text, checked and with its grid."""

    def prepare(text):
        (prepared,) = planned(text).experiments.values()
        prepared.warn()
        return prepared

    return prepare
