import os

import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def configured(tmp_path, monkeypatch):
    """Reads config text, in an empty working folder, as far as the grid of its one experiment."""
    from fabcn.config.loading import load_config
    from fabcn.pipeline import identity
    from fabcn.pipeline.plan import Plan

    monkeypatch.chdir(tmp_path)

    def plan(text, overrides=None):
        identity.forget()
        (tmp_path / "config.yaml").write_bytes(text.encode() if isinstance(text, str) else text)
        config = load_config([tmp_path / "config.yaml"], overrides)
        config = (
            config
            if config.experiments
            else load_config(
                [tmp_path / "config.yaml"], {"experiments": {"e": {}}} | (overrides or {})
            )
        )
        planned = Plan(config.seeds_per_job)
        planned.add(config.experiments)
        (points,) = planned.grids.values()
        return points

    return plan
