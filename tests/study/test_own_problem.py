"""A user's own constraints and objective, and the keys beside them, through `fabcn.run`."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from own_problems import GOALS, OwnGoal
from studies import assert_same_numbers

import fabcn
from fabcn.errors import StudyError, StudyWarning
from fabcn.solvers.schemes import optimal
from fabcn.study.scenarios.to_network import network_of
from fabcn.study.solutions.cross_check import Sample, cross_check
from fabcn.study.solutions.methods import worst_value

SMALL = {"subcarriers": 8, "min_energy": "2 uJ"}
MASK = [1, 1, 0, 0.01, 0.5, 1, 1, 1]
EVERYTHING = ["power", "channels", "prices", "slack"]
LIMITS = {"radar.limit": [2e-9, 4e-9]}


def radar(problem, x, rng, limit=3e-9):
    gain = 1e-8 * rng.exponential(size=problem.subcarriers)
    return {"radar": x.power @ gain <= limit, "duty cycle": x.time @ x.power.sum(axis=1) <= 0.5}


def cost(problem, x, price=2):
    return x.device_rates.sum() - price * x.time @ x.power.sum(axis=1) - 1


def run(schemes="optimal", seeds=2, sweep=None, keep=(), workers=1, **keys):
    settings = {"seeds": seeds, "sweep": sweep, "keep": keep, "workers": workers}
    return fabcn.run(scenario=SMALL | keys, schemes=schemes, **settings)


def plain(seed=0, **changes):
    return replace(fabcn.Scenario(**SMALL).problem(seed), **changes)


@pytest.mark.parametrize(
    ("keys", "arguments"),
    [
        ({"peak_power_mask": MASK}, {"peak_power": 1.25 * np.array(MASK)}),
        ({"max_reflection": ["30 %", 0.2]}, {"max_reflection": [0.3, 0.2]}),
        ({"reflection_levels": [0.6, 0, 0.2]}, {"reflection_levels": [0, 0.2, 0.6]}),
        ({"device_circuit_power": "150 uW"}, {"device_circuit_power": 1.5e-4}),
        ({"objective": "sum", "weights": [1, 3]}, {"objective": "sum", "weights": [1, 3]}),
        ({"objective": "proportional_fair"}, {"objective": "proportional_fair"}),
        ({"objective": "Min_Power"}, {"objective": "min_power"}),
        (
            {"objective": {"use": cost, "options": {"price": 3}}},
            {"objective": partial(cost, price=3)},
        ),
        ({"constraints": radar}, {"constraints": radar}),
    ],
)
def test_a_key_poses_the_problem_of_its_argument(keys, arguments):
    results, expected = run(seeds=1, keep=EVERYTHING, **keys), fabcn.solve(plain(**arguments))
    assert results.objective_value.item() == expected.objective_value
    assert expected.objective_value != pytest.approx(fabcn.solve(plain()).objective_value, rel=1e-3)
    for bound in ("lower_bound", "upper_bound"):
        np.testing.assert_equal(results[bound].item(), getattr(expected, bound))
    problem, solution = fabcn.load(results, "optimal", 0)
    assert fabcn.solve(problem).objective_value == pytest.approx(expected.objective_value, 1e-9)
    assert solution.slack == pytest.approx(expected.slack, abs=1e-12)
    assert solution.binding == expected.binding
    for name, price in expected.prices.items():
        stored = results[f"price_{name.replace(' ', '_')}"]
        np.testing.assert_allclose(stored.values[0, 0], price)
        assert " per " in stored.units and stored.long_name.startswith("price of")


def test_each_seed_has_its_own_rng_at_every_point_and_in_every_worker():
    drawn = []

    def noting(problem, x, rng, limit):
        return x.time[0] <= limit * rng.uniform(0.9, 1)

    for workers in (1, 2):
        results = run(
            seeds=3, sweep={"noting.limit": [0.1, 0.2]}, workers=workers, constraints=noting
        )
        drawn.append(results)
    assert_same_numbers(*drawn)
    shares = (results.slot_time.sel(device=1, scheme="optimal") / results["noting.limit"]).values
    np.testing.assert_allclose(shares[0], shares[1], rtol=1e-4)
    assert np.diff(np.sort(shares[0])).min() > 1e-3


def test_global_generators_follow_the_seed_and_fresh_ones_are_refused():
    def legacy(problem, x):
        return x.time[0] <= np.random.uniform(0.1, 0.2)  # noqa: NPY002

    def fresh(problem, x):
        return x.time[0] <= np.random.default_rng().uniform(0.1, 0.2)

    assert_same_numbers(run(constraints=legacy), run(constraints=legacy))
    with pytest.raises(StudyError, match=r"fresh returned other rows.*rng"):
        run(constraints=fresh)


def test_a_price_is_the_slope_along_the_sweep():
    limits = 3e-9 * np.array([0.99, 1, 1.01])
    results = run(sweep={"radar.limit": limits}, keep="prices", constraints=radar, gap=1e-6)
    slope = results.objective_value.differentiate("radar.limit").isel({"radar.limit": 1})
    price = results.price_radar.sum("radar_row").isel({"radar.limit": 1})
    assert price.max() > 0
    of_the_gap = 1e-6 * results.objective_value.max().item() / (limits[2] - limits[0])
    np.testing.assert_allclose(price, slope, rtol=0.02, atol=of_the_gap)
    assert results.price_min_energy.units == "nat/s/Hz per J"
    assert results.price_min_energy.dims[-1] == "device"


def test_several_lambdas_each_get_a_name():
    limits = [lambda _, x: x.time[0] <= 0.2, lambda _, x: x.time[1] <= 0.3]
    assert {"constraint", "constraint_1"} <= set(fabcn.solve(plain(constraints=limits)).slack)
    results = run(seeds=1, keep="slack", constraints=limits)
    np.testing.assert_array_less(results.slot_time.values.ravel(), [0.2001, 0.3001])
    assert {"slack_lambda", "slack_lambda_1"} <= set(results)


def test_prices_that_nobody_keeps_are_not_found(monkeypatch):
    monkeypatch.setattr(optimal, "prices_at", pytest.fail)
    results = run(keep=["power", "channels", "slack"], constraints=radar)
    assert not [name for name in results if name.startswith("price_")]
    assert "slack_radar" not in run(constraints=radar)


def test_prices_of_unlike_shapes_share_a_dataset():
    schemes, masks = ["optimal", "half_duplex_optimal"], [None, MASK]
    results = run(schemes, 1, {"peak_power_mask": masks}, "prices", constraints=radar)
    assert results.price_radar.count("radar_row").values.ravel().tolist() == [2, 2, 3, 3]
    first = results.isel(scheme=0, seed=0)
    assert first.price_peak_power.count("subcarrier").values.tolist() == [0, 8]
    assert first.price_peak_power_0d.notnull().values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"constraints": lambda p, x: {"a": np.log(x.time) >= 0}}, "constraint a: np.log"),
        ({"objective": lambda p, x: x.time[0] * x.time[1]}, "objective lambda: .*product"),
        ({"constraints": lambda p, x: 1 / 0}, r"ZeroDivisionError.*\(test_own_problem.py, line"),
        ({"constraints": lambda p, x: x.time <= [1, 1]}, "shapes .* half duplex"),
        ({"constraints": lambda p, x: dict.fromkeys(["a b", "a-b"], x.time <= 1)}, "tell it from"),
        ({"constraints": {"use": radar, "options": {"limt": 1}}}, "did you mean limit"),
        ({"constraints": "radar"}, "file.py:function"),
        ({"constraints": "none.py:radar"}, "cannot read none.py"),
        ({"objective": "min_pwr"}, "did you mean min_power"),
        ({"sweep": {"rdar.limit": [1]}, "constraints": radar}, "did you mean radar"),
        ({"sweep": {"limit": [1]}, "constraints": radar}, "write radar.limit"),
        ({"sweep": {"constraints": [partial(radar, limit=n) for n in (1, 2)]}}, "each a name"),
        ({"peak_power_mask": [1, 0.5]}, "each of the 8 subcarriers, not 2"),
        ({"peak_power_mask": [-20] * 8}, "write -20 dB"),
        ({"reflection_levels": [0.5], "max_reflection": 0.2}, "all above"),
        ({"beams": "zero_forcing"}, "unknown beams"),
        ({"beams": np.ones((2, 8, 2)), "antennas": 2}, "norm 1"),
        ({"beams": np.ones((2, 8, 4)) / 2, "antennas": 4}, "shape .* half duplex"),
        ({"schemes": "bcd", "constraints": radar}, "bcd cannot take own constraints.*`assume`"),
        ({"schemes": "bcd", "objective": cost}, "bcd cannot take a function.*`assume`"),
        ({"schemes": {"use": "optimal", "assume": {"a.b": 1}}}, "a.b is no option"),
    ],
)
def test_a_mistake_stops_the_run_before_any_solve(keys, message, monkeypatch):
    monkeypatch.setattr("fabcn.study.solutions.running.solve_grid", pytest.fail)
    with pytest.raises(StudyError, match=message):
        run(**{"schemes": ["optimal", "half_duplex_optimal"]} | keys)


def test_settings_without_effect_are_named():
    for keys in ({"weights": [1, 2]}, {"beams": "legacy"}):
        with pytest.warns(StudyWarning, match=f"{next(iter(keys))} has no effect"):
            run("equal", **keys)


def test_a_belief_is_judged_by_the_true_constraints():
    def believing(name, use="optimal", **assume):
        return {"use": use, "name": name, "assume": assume}

    schemes = [
        "optimal",
        believing("deaf", "bcd", constraints=None),
        believing("wary", **{"radar.limit": 1e-9}),
        believing("same", constraints=radar, max_reflection=0.5),
    ]
    results = run(schemes, sweep=LIMITS, keep=EVERYTHING, constraints=radar)
    deaf, wary, same = (results.sel(scheme=name) for name in ("deaf", "wary", "same"))
    assert (deaf.status == 5).all() and deaf.slack_radar[0, 0] < 0
    assert (np.minimum(deaf.slack_radar, deaf.slack_duty_cycle) < 0).all()
    assert deaf.optimality_gap.isnull().all() and wary.price_radar.isnull().all()
    np.testing.assert_allclose(wary.slack_radar, [[0.5] * 2, [0.75] * 2], atol=1e-4)
    alone = run(sweep=LIMITS, constraints=radar, max_reflection=0.5).objective_value
    np.testing.assert_equal(same.objective_value.values, alone.values[0])

    problem, solution = fabcn.load(results, "deaf", 1, **{"radar.limit": 4e-9})
    stored = deaf.slack_radar.values[1, 1]
    assert fabcn.evaluate(problem, solution.rejected).slack["radar"] == pytest.approx(stored)
    assert solution.slack["radar"] == pytest.approx(stored)
    with pytest.raises(StudyError, match=r"give a value for radar\.limit"):
        fabcn.load(results, "optimal", 1)


def test_a_function_sees_the_channels_that_its_scheme_knows():
    def quiet(problem, x):
        return x.received_power(problem.channels.legacy).sum(axis=1) <= 1e-6

    exact = {"use": "optimal", "name": "exact", "assume": {"estimation_error": 0}}
    keys = {"estimation_error": "-20 dB", "min_legacy_rate": 0, "min_energy": 0}
    results = run(["optimal", exact], 5, keep="slack", constraints=quiet, **keys)
    estimated, exact = results.slack_quiet.values
    assert abs(exact).max() < 1e-4 < abs(estimated).min()
    np.testing.assert_equal(results.status.values[0] == 5, estimated < 0)


@pytest.mark.parametrize(
    "keys", [{"objective": "min_power", "min_device_rate": 0.01}, {"objective": cost}]
)
def test_a_gap_says_how_much_worse(keys):
    results = run(["optimal", "equal"], **keys)
    best, equal = results.objective_value.values
    np.testing.assert_allclose(results.optimality_gap, [[0, 0], abs(equal - best) / abs(best)])
    assert results.optimality_gap.sel(scheme="equal").min() > 0.1
    assert results.optimum.units == ("W" if "min_device_rate" in keys else "1")


def test_of_two_optima_under_min_power_the_lower_counts():
    loose = {"use": "optimal", "name": "loose", "options": {"gap": 0.5}}
    results = run(["optimal", loose], 4, objective="min_power", min_device_rate=0.05)
    np.testing.assert_equal(results.optimum.values[0], results.objective_value.min("scheme").values)


def test_functions_can_be_swept():
    results = run(sweep={"constraints": [None, radar], "objective": ["sum", cost]}, keep=EVERYTHING)
    assert results.constraints.values.tolist() == ["None", "radar"]
    assert results.objective.values.tolist() == ["sum", "cost"]
    results.to_netcdf("swept.nc")
    for where in (
        {"constraints": "None", "objective": "sum"},
        {"constraints": "radar", "objective": "cost"},
    ):
        problem, solution = fabcn.load("swept.nc", "optimal", 1, **where)
        assert fabcn.evaluate(problem, solution).objective_value == results.objective_value.sel(
            seed=1, **where
        )
    assert len(fabcn.summarise(results, "objective_value")) == 4


def test_a_dataset_outlives_the_file_of_its_function():
    Path("cap.py").write_text("def cap(problem, x, rng):\n return x.time <= rng.uniform(0.2, 0.3)")
    results = run(["optimal", "half_duplex_optimal"], keep=EVERYTHING, constraints="cap.py:cap")
    results.to_netcdf("cap.nc")
    Path("cap.py").unlink()
    for scheme in results.scheme.values:
        problem, _ = fabcn.load(xr.load_dataset("cap.nc"), "optimal", 1)
        expected = results.throughput.sel(scheme=scheme, seed=1).item()
        assert fabcn.solve(problem, scheme).throughput == pytest.approx(expected, 1e-9)


def steered(problem):
    beams = np.broadcast_to(np.array([0.6, 0.8j]), (2, 8, 2))
    return fabcn.Allocation(np.full(2, 0.5), np.full(2, 0.5), np.full((2, 8), 1 / 8), beams)


@pytest.mark.filterwarnings("ignore:some solves failed")  # `steered` breaks the cap
@pytest.mark.parametrize("beams", ["matched", "legacy", np.tile([0.6, 0.8j], (2, 8, 1))])
def test_beams_are_stored_and_loaded(beams):
    schemes = ["optimal", steered, *["half_duplex_optimal"] * isinstance(beams, str)]
    results = run(schemes, keep=["power", "channels"], antennas=2, beams=beams, constraints=radar)
    results.to_netcdf("beams.nc")
    expected = fabcn.Scenario(**SMALL, antennas=2, beams=beams).problem(1)
    for scheme in results.scheme.values:
        problem, solution = fabcn.load("beams.nc", scheme, 1)
        found = solution.rejected or solution
        assert fabcn.evaluate(problem, found).device_rates == pytest.approx(
            found.device_rates, 1e-9
        )
        given = (
            steered(None).beams if scheme == "steered" else expected.slot_beams(len(found.time) > 2)
        )
        np.testing.assert_allclose(found.beams, given)


def test_matched_beams_follow_the_estimate():
    keys = {"antennas": 2, "beams": "matched", "min_legacy_rate": 0, "min_energy": 0}
    exact = run(**keys).throughput
    estimated = run(estimation_error="-15 dB", **keys).throughput
    assert (0.8 * exact < estimated).all() and (estimated < exact).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"constraints": radar, "objective": cost, "peak_power_mask": MASK},
        {"constraints": lambda p, x: x.time <= [0.3, 0.4], "objective": "min_power"},
        {"objective": "proportional_fair", "reflection_levels": [0.1, 0.5, 0.9]},
        {
            "objective": "sum",
            "weights": [1, 2],
            "max_reflection": 0.4,
            "device_circuit_power": 1e-5,
        },
        {"antennas": 2, "beams": "legacy", "constraints": radar},
        {"antennas": 2, "constraints": lambda p, x: x.received_power(p.channels.legacy) <= 1e-6},
    ],
)
def test_the_cross_check_takes_every_problem(keys):
    network, _ = network_of(fabcn.Scenario(**SMALL | keys))
    rows = cross_check([Sample("e", "point", network, 0)]).splitlines()[1:]
    assert rows and all(row.endswith(",agree") for row in rows)


@pytest.mark.parametrize("goal", GOALS)
def test_no_allocation_is_below_the_worst_value(goal):
    rng = np.random.default_rng(0)
    problem = plain(objective=OwnGoal(goal, [0.1, 1, 1e-5, 0.5]), peak_power=1.0)
    worst = worst_value(problem)
    for _ in range(50):
        time, power = rng.dirichlet([0.3, 0.3]), rng.dirichlet(np.full(8, 0.3), 2)
        allocation = fabcn.Allocation(time, rng.choice([0, rng.random()], 2), power)
        assert fabcn.evaluate(problem, allocation).objective_value >= worst - 1e-12
