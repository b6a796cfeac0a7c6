"""The paper's claims, its marks and the sensitivity study, on small runs of its experiments."""

import json

import pytest

import fabcn
from fabcn.config.loading import load_config
from fabcn.paper import pages
from fabcn.paper.claims import claims_table, sensitivity_table
from fabcn.paper.marks import experiment_drawing
from fabcn.paper.printed import claims, departures, needs
from fabcn.paper.variants import MORE_ENERGY, variants
from fabcn.template import ROOT

FIG6 = "fig6_energy"


def as_experiment(name, **keys):
    results = fabcn.run(**keys)
    (written,) = json.loads(results.config)["experiments"].values()
    return results.assign_attrs(title=name, config=json.dumps({"experiments": {name: written}}))


def figure_6(**scenario):
    sweep = {"min_energy": ["5 uJ", "10 uJ"], "snr_db": [10, 20]}
    schemes = ["bcd", "half_duplex_bcd"]
    return as_experiment(FIG6, schemes=schemes, sweep=sweep, seeds=3, scenario=scenario)


@pytest.fixture(scope="module")
def config():
    return load_config([ROOT / "config" / "config.yaml"], {"seeds": 3})


def test_the_shipped_experiments_are_the_papers(config):
    assert not any(departures(c.experiment, config.experiments[c.experiment]) for c in claims())
    assert needs("fig3_single_device") == ("power", "channels") and not needs(FIG6)


def test_three_realisations_make_no_claim_true():
    table = claims_table({FIG6: figure_6()}, "zero")
    assert pages.tally(table) == "Of 37 statements: 3 are inconclusive, 34 were not run."


def test_figure_6_has_its_energies_in_one_pair_of_axes_and_the_quote_unless_changed():
    table, _, figure = experiment_drawing(figure_6(), "zero")
    (main,) = figure.axes  # with no strip, since all are solved
    assert len(main.lines) == 4 and "+70%" in main.texts[0].get_text()
    assert table.paper_note.tolist().count("70% over half_duplex_bcd") == 1

    table, _, figure = experiment_drawing(figure_6(efficiency=0.4), "zero")
    assert not figure.axes[0].texts and not table.paper_note.any()


def test_a_changed_scheme_is_a_departure_and_its_words_stay_text():
    changed = {"use": "bcd", "assume": {"efficiency": 1}}
    results = as_experiment("fig8_convergence", schemes=[changed], seeds=1, scenario={"devices": 2})
    table = claims_table({"fig8_convergence": results}, "zero")
    assert "bcd assumes: {'efficiency': [1.0]}" in pages.claims_page(table, "zero")
    odd = table.assign(departures="channel_file: <b>*a*_[x](y).npz")
    assert r"channel_file: \<b\>\*a\*\_[x]\(y).npz" in pages.claims_section(odd)


def test_the_convention_of_5_microjoules_more_moves_the_grid_and_the_claims(config):
    raised = variants(config)[MORE_ENERGY]
    assert raised["fig7_peak_power"].scenario.min_energy == (15e-6,)
    assert raised[FIG6].sweep["min_energy"] == ((10e-6,),)

    results = figure_6()
    table = sensitivity_table(
        {"as configured": {FIG6: results}, MORE_ENERGY: {FIG6: results}}, "zero"
    )
    bcd, half_duplex = results.throughput.sel(snr_db=20).fillna(0).mean("seed").values
    assert table[table.experiment == FIG6].ours.tolist() == pytest.approx(
        100 * (bcd / half_duplex - 1)
    )
    assert "best of 13 tries" in pages.sensitivity_page(table)
