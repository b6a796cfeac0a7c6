"""With `initial_point: feasible`, Algorithm 2 has an allocation wherever the optimum has one."""

import pytest

import fabcn

SCENARIOS = [
    {"devices": 6},
    {"devices": 3, "min_legacy_rate": 5, "self_interference": "-80 dB"},
    {"min_energy": "25 uJ", "legacy_users": 2, "objective": "sum", "max_reflection": 0.3},
    {"device_circuit_power": "20 uW", "min_energy": "12 uJ", "peak_power_mask": [0, 1] * 8},
    {"antennas": 3, "min_legacy_rate": 7},
]


@pytest.mark.parametrize("mode", ["", "half_duplex_"])
@pytest.mark.parametrize("keys", SCENARIOS)
def test_it_starts_wherever_it_can_and_as_the_paper_where_that_does(mode, keys):
    rescued = 0
    for seed in range(6):
        problem = fabcn.Scenario(subcarriers=16, **keys).problem(seed)
        best, paper = (fabcn.solve(problem, mode + scheme) for scheme in ("optimal", "bcd"))
        ours = fabcn.solve(problem, f"{mode}bcd", initial_point="feasible")
        assert ours.has_allocation == best.has_allocation
        if paper.has_allocation:
            assert ours.throughput == paper.throughput
        elif ours.has_allocation:
            rescued += 1
            assert fabcn.evaluate(problem, ours).feasible
            assert 0 < ours.objective_value <= best.upper_bound
    assert rescued


def test_an_unknown_start_is_refused():
    with pytest.raises(ValueError, match="initial_point must be 'paper' or 'feasible'"):
        fabcn.solve(fabcn.Scenario().problem(), "bcd", initial_point="best")
