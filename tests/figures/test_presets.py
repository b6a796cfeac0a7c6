"""Each kind of an experiment's figure."""

import subprocess
import sys

import numpy as np
import pytest
from small_results import SMALL

import fabcn
from fabcn.analysis import signal_check, tables
from fabcn.analysis.wide import wide_csv
from fabcn.errors import StudyError
from fabcn.figures.presets import KINDS
from fabcn.paper.marks import experiment_drawing


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rate", [1, 50], ids=["solved", "nothing solved"])
def test_every_kind_draws_from_its_dataset_alone(kind, rate):
    results = fabcn.run(
        figure=kind,
        scenario=SMALL | {"min_legacy_rate": rate},
        schemes=["bcd", "optimal", "equal"],
        sweep={"profile": [0.5, 1]} if kind == "region" else None,
        seeds=2,
    )
    table, wide, figure = experiment_drawing(results, "zero")
    figure.draw_without_rendering()
    assert table.columns[0] == "scheme" and '"' not in wide_csv(wide)
    if rate == 1:
        assert len(wide) and any(axes.lines for axes in figure.axes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"figure": "swep"}, "did you mean sweep"),
        ({"figure": "region"}, "a sweep of profile"),
        ({"figure": "gap", "schemes": "bcd"}, "beside the optimal"),
        ({"figure": "gap", "scenario": {"estimation_error": 0.1}}, "must know the true model"),
        ({"figure": "gains", "schemes": "bcd"}, "pairs of schemes"),
        ({"figure": "waveform"}, "full-duplex"),
    ],
)
def test_a_figure_that_does_not_suit_its_experiment_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        fabcn.run(**keys)


def test_checking_a_figure_loads_no_heavy_library():
    code = "import sys, fabcn.figures.presets, fabcn.paper.variants; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"xarray", "pandas", "scipy", "matplotlib"} & set(loaded)


def test_solving_imports_no_seaborn():
    code = f"""if True:
        import sys, fabcn, fabcn.pipeline.job, fabcn.pipeline.solving
        fabcn.run(scenario={SMALL}, schemes="equal", seeds=1)
        print(*sys.modules)"""
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "fabcn.solvers.solve" in loaded and not {"seaborn", "matplotlib"} & set(loaded)


def test_convergence_follows_a_scheme_that_yields_and_holds_its_result():
    def rising(problem):
        equal = fabcn.solve(problem, "equal")
        for share in (0.25, 0.5):
            yield fabcn.Allocation(equal.time, share * equal.reflection, equal.power)

    results = fabcn.run(figure="convergence", scenario=SMALL, schemes=[rising], seeds=2)
    table = tables.convergence(results, "zero").set_index("scheme").throughput
    first, second = results["history"].sel(scheme="rising").mean("seed").values[:2]
    assert first < second and table["rising"].tolist() == pytest.approx([first] + [second] * 5)
    assert table["optimal"].nunique() == 1


@pytest.mark.parametrize(
    ("extension", "quantity"),
    [({"self_interference": "-70 dB"}, "device_snr"), ({"harvester": "rational"}, "energy")],
)
def test_the_waveform_check_covers_the_extensions(extension, quantity, monkeypatch):
    results = fabcn.run(figure="waveform", scenario=SMALL | extension, schemes="equal", seeds=2)
    table = signal_check.waveform(results, "zero")
    rows = table[table.quantity == quantity]
    assert rows.checked.all() and np.allclose(rows.measured, rows.formula, rtol=0.15)

    # A waveform without the extension must be caught.
    simulate = signal_check.simulate_slot
    plain = [fabcn.Scenario(**SMALL).problem(seed) for seed in range(2)]

    def without(problem, *arguments, **keys):
        twin = next(p for p in plain if np.allclose(p.legacy_gain, problem.legacy_gain))
        return simulate(twin, *arguments, **keys)

    monkeypatch.setattr(signal_check, "simulate_slot", without)
    with pytest.raises(StudyError, match=f"(?s)disagrees.*{quantity}"):
        signal_check.waveform(results, "zero")
