import pytest


def pytest_collection_modifyitems(items):
    """A good file earns no warning, so here one that a test does not expect fails it."""
    for item in items:
        if item.path.parent.name == "inputs":
            item.add_marker(pytest.mark.filterwarnings("error::fabcn.errors.StudyWarning"))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
