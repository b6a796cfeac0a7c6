"""A job reads back exactly the settings that were planned."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from studies import shipped

from fabcn.config.loading import load_config
from fabcn.config.plot import Plot
from fabcn.config.values import Unquoted
from fabcn.errors import StudyError
from fabcn.pipeline.planning.products import Products, prepare
from fabcn.pipeline.storage.settings import read_settings, write_settings
from fabcn.study.keys import method_key, point_key

ATOMS = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just("$")
VALUES = st.recursive(
    ATOMS | st.just(Path("a b/c")) | st.just(range(3, 9)) | st.just(1 - 2j),
    lambda parts: st.lists(parts) | st.tuples(parts, parts) | st.dictionaries(ATOMS, parts),
    max_leaves=8,
)


def read_back(value):
    return read_settings(write_settings(Path("settings.json"), value))


@given(VALUES)
def test_plain_values_keep_their_types(value):
    assert repr(read_back(value)) == repr(value)


def test_arrays_and_typed_settings_come_back():
    for array in (np.array("key"), np.zeros((0, 2), int), np.array([[0.1, np.inf], [1j, 2]])):
        np.testing.assert_array_equal(read_back(array), array, strict=True)
    plot = read_back(Plot(y=["energy"], at={"snr_db": Unquoted("10")}))
    assert plot == Plot(y=["energy"], at={"snr_db": "10"}) and type(plot.at["snr_db"]) is Unquoted


@pytest.mark.parametrize("file", shipped("config/**/*.yaml"), ids=lambda file: file.stem)
def test_every_shipped_study_keeps_its_keys_on_the_way_to_a_job(file):
    config = load_config([file])
    plan = Products(config, prepare(config)).plan
    for key, point in plan.points.items():
        assert point_key(read_back(point).network) == key
    for key, planned in plan.methods.items():
        assert method_key(read_back(planned).method) == key


@pytest.mark.parametrize(
    "text",
    [
        "",
        '{"$": 3}',
        '{"$": "os:system", "command": "true"}',
        '{"$": "fabcn.solvers.backends.native.machine_code:subprocess.Popen", "args": ["true"]}',
        '{"$": "fabcn.pipeline.staleness.tracing:Tracer"}',
    ],
)
def test_a_damaged_file_is_named_and_calls_nothing(text):
    Path("settings.json").write_text(text)
    with pytest.raises(StudyError, match=r"cannot read settings\.json"):
        read_settings("settings.json")
