"""A solution that needs a harvester below the start of its table earns a warning."""

from dataclasses import replace
from pathlib import Path

import pytest

import fabcn
from fabcn.errors import StudyWarning

pytestmark = pytest.mark.filterwarnings("error::fabcn.errors.StudyWarning")

TABLES = Path(__file__).parents[2] / "config" / "examples" / "harvesters"
NEAR = {"harvester": TABLES / "nxp.csv", "subcarriers": 8, "noise_power": 1e-14}
FAR = NEAR | {"device_distances": [300, 400], "min_energy": "0.2 nJ"}  # near -50 dBm
SAID = r"below the harvester's table, which starts at -20 dBm.* 10\.6%"


@pytest.mark.parametrize("more", [{}, {"harvester_saturation": "-5 dBm"}])
def test_a_solve_and_a_run_say_so(more):
    with pytest.warns(StudyWarning, match=SAID):
        assert fabcn.solve(fabcn.Scenario(**FAR | more).problem()).status == "solved"
    with pytest.warns(StudyWarning, match=SAID) as caught:
        fabcn.run(scenario=FAR | more, schemes=["optimal", "half_duplex_optimal"], seeds=3)
    assert len(caught) == 1


def test_a_point_at_the_origin_states_the_line_to_it():
    problem = fabcn.Scenario(**FAR).problem()
    with pytest.warns(StudyWarning, match=SAID):
        fabcn.solve(replace(problem, harvester=fabcn.Harvester([1e-5], [1.06e-6])))
    stated = fabcn.Harvester([0, 1e-5], [0, 1.06e-6])
    assert fabcn.solve(replace(problem, harvester=stated)).status == "solved"


@pytest.mark.parametrize(
    "scenario",
    [
        NEAR,
        NEAR | {"harvester": TABLES / "sms7630.csv"},
        FAR | {"min_energy": 0},
        FAR | {"harvester": "rational"},
        FAR | {"harvester": "linear", "harvester_saturation": "0 dBm"},
        FAR | {"harvester_sensitivity": "-70 dBm"},
    ],
)
def test_other_solutions_earn_none(scenario):
    assert (fabcn.run(scenario=scenario, schemes="optimal", seeds=10).status == 0).any()
