import copy

import pytest
from filelock import FileLock
from studies import Study

CONFIG = {
    "seeds": 4,
    "scenario": {"subcarriers": 8, "min_energy": "10 uJ"},
    "experiments": {
        "a": {
            "schemes": ["bcd", "equal", "optimal"],
            "sweep": {"snr_db": [10, 20], "min_legacy_rate": [5]},
        },
    },
}


@pytest.fixture
def config():
    return copy.deepcopy(CONFIG)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small study after its first run. The test workers share it, so it must not be changed."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if base.name.startswith("popen-") else base) / "finished"
    with FileLock(f"{folder}.lock"):
        if not folder.exists():
            Study.new(folder, CONFIG).run()
    return Study(folder)


@pytest.fixture
def study(finished, tmp_path):
    return finished.copy(tmp_path / "a study")
