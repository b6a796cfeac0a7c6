"""What `fabcn.plot` draws, read back from the figure."""

import io
import shutil
import subprocess
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from small_results import SMALL, fixed, swept, tuned

import fabcn
from fabcn.analysis.wide import wide_csv
from fabcn.config.plot import Plot
from fabcn.figures import text
from fabcn.figures.render import plot_drawing


def lines_of(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


def legend_of(figure):
    return [entry.get_text().strip() for entry in figure.legends[0].texts]


def ticks_of(axes):
    return [tick.get_text() for tick in axes.get_xticklabels()]


def test_lines_have_the_tables_means_and_each_other_scheme_once():
    figure = fabcn.plot(tuned())
    own = [rf"Mine, $\alpha$ = {alpha}" for alpha in (0.1, 0.3, 0.5)]
    assert legend_of(figure) == list(lines_of(figure)) == ["Optimum", "Equal allocation", *own]
    throughput = tuned().throughput.sel({"scheme": "fixed", "fixed.alpha": 0.3})
    assert lines_of(figure)[own[1]].get_ydata() == pytest.approx(throughput.fillna(0).mean("seed"))
    unsolved = figure.axes[1].lines[3].get_ydata()
    assert unsolved == pytest.approx(100 * throughput.isnull().mean("seed")) and unsolved.any()


def test_a_metric_of_each_device_has_a_panel_for_each_in_a_fitting_unit():
    figure = fabcn.plot(tuned(), y="energy", schemes="equal", at={"fixed.alpha": 0.1}, notes=False)
    assert [axes.get_title() for axes in figure.axes] == ["Device 1", "Device 2"]
    assert figure.axes[0].get_ylabel() == "Harvested energy (µJ)" and not figure.texts
    joules = tuned().energy.sel({"scheme": "equal", "fixed.alpha": 0.1, "device": 2}).mean("seed")
    assert figure.axes[1].lines[0].get_ydata() == pytest.approx(1e6 * joules)


def test_a_cdf_and_a_heatmap_have_the_datasets_values():
    at = {"fixed.alpha": 0.3, "min_legacy_rate": 1}
    cdf = fabcn.plot(tuned(), kind="cdf", at=at, unsolved="skip")
    values = np.sort(tuned().throughput.sel({"scheme": "optimal", **at}).dropna("seed"))
    x, y = lines_of(cdf)["Optimum"].get_data()
    assert x[1:] == pytest.approx(values) and y == pytest.approx(np.linspace(0, 1, len(x)))

    heatmap = fabcn.plot(tuned(), kind="heatmap", rows="fixed.alpha", schemes=["fixed"])
    means = tuned().throughput.sel(scheme="fixed").fillna(0).mean("seed").values
    assert np.allclose(heatmap.axes[0].collections[0].get_array(), means)


def test_a_ratio_is_in_decibels_and_zero_stands_apart():
    figure = fabcn.plot(swept(self_interference=[0, "-90 dB", "-80 dB"]))
    joined, apart = figure.axes[0].lines
    assert joined.get_xdata().tolist() == [-90, -80] and apart.get_linestyle() == "None"
    assert ticks_of(figure.axes[-1]) == ["−∞", "−90", "−80"]
    assert figure.axes[-1].get_xlabel().endswith("(dB)")


def test_values_that_are_no_numbers_keep_their_order_and_are_not_joined():
    figure = fabcn.plot(swept(harvester=["rational", "linear", "logistic"]))
    assert ticks_of(figure.axes[-1]) == ["rational", "linear", "logistic"]
    assert {line.get_linestyle() for axes in figure.axes for line in axes.lines} == {"None"}


def test_at_takes_units_and_lists():
    results = swept(min_energy=["1 uJ", "2 uJ"], snr_db=[10, 15, 20])
    plot = Plot(at={"min_energy": "2 µJ", "snr_db": [10, "20 dB"]})
    table = plot_drawing(results, plot, "zero").table
    assert table[["min_energy", "snr_db"]].values.tolist() == [[2e-6, 10], [2e-6, 20]]


@pytest.mark.parametrize("keys", [{}, {"x": "scheme"}, {"kind": "heatmap", "rows": "scheme"}])
def test_eight_long_labels_stay_apart_and_on_the_page(keys):
    label = r"_A long name for scheme number {}, which costs $5 or $6 and has $\beta$ in it"
    schemes = [{"use": "equal", "name": f"s{i}", "label": label.format(i)} for i in range(8)]
    figure = fabcn.plot(swept(2, schemes, snr_db=[10, 20]), width="column", **keys)
    figure.draw_without_rendering()
    texts = figure.findobj(mpl.text.Text)
    named = {words for words in texts if "scheme" in words.get_text() and words.get_visible()}
    boxes = [words.get_window_extent() for words in named]
    assert len(boxes) >= 8 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert figure.axes[0].bbox.height / figure.dpi > 1.3
    styles = [(line.get_color(), line.get_marker()) for line in figure.axes[0].lines]
    assert len(set(styles)) == len(styles)


def test_only_sound_formulas_are_mathematics():
    assert text.label(r"$\eta$ at $5 or $6") == r"$\eta$ at \$5 or \$6"
    assert text.label(r"$\nonsense$") == r"\$\nonsense\$"
    assert text.plain("$a$.csv") == r"\$a\$.csv"


@given(st.text("$\\{}_^%a1 \n", max_size=12))
def test_any_label_can_be_set(words):
    for shown in (text.label(words), text.plain(words)):
        drawn = Figure().text(0, 0, text.wrap(shown, 0.3))
        assert np.isfinite(drawn.get_window_extent().bounds).all()


def test_the_figure_keeps_its_style_and_leaves_the_users_alone():
    before = dict(mpl.rcParams)
    figure = fabcn.plot(tuned(), title="Mine")
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()
    assert figure.get_figwidth() == 3.5 and dict(mpl.rcParams) == before


def test_a_failed_solve_is_named_on_the_figure():
    figure = fabcn.plot(swept(schemes=[fixed], **{"fixed.alpha": [0.1, 2]}))
    assert "FAILED, for fixed" in figure.texts[-1].get_text()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "bars"}, "kind: must be"),
        ({"titel": "a"}, "did you mean title"),
        ({"y": "energie"}, "did you mean energy"),
        ({"y": "power"}, r"keep: \[power\]"),
        ({"x": "snr"}, "did you mean snr_db"),
        ({"x": "snr_db", "lines": "snr_db"}, "in x already"),
        ({"at": {"snr_db": 15}}, "no results for 15, only for 0; 20"),
        ({"schemes": ["bcd"]}, "no results for bcd"),
        ({"rows": "snr_db"}, "only a heatmap"),
        ({"kind": "cdf", "y": "outage_share"}, "no distribution"),
        ({"x": "snr_db", "xscale": "log"}, "cannot show snr_db = 0"),
        ({"x": "harvester", "xscale": "log"}, "not numbers"),
        ({"y": ["energy", "throughput"], "lines": "device"}, "not every metric"),
        (
            {"y": ["energy", "reflection", "slot_time", "device_rates"], "x": "scheme"},
            "limit of 24",
        ),
    ],
)
def test_a_plot_that_cannot_be_drawn_is_refused_before_and_after_solving(keys, message):
    sweep = {"snr_db": [0, 20], "harvester": ["linear", "rational"]}
    with pytest.raises(ValueError, match=f"(?s)plots.mine.*{message}"):
        fabcn.run(scenario=SMALL, schemes="equal", sweep=sweep, plots={"mine": keys})
    with pytest.raises(ValueError, match=message):
        fabcn.plot(swept(1, **sweep), **keys)


def test_the_wide_table_has_a_column_for_each_line():
    drawing = plot_drawing(tuned(), Plot(), "zero")
    names = ["optimal", "equal", *(f"fixed_fixed.alpha_{alpha}" for alpha in (0.1, 0.3, 0.5))]
    assert list(drawing.wide)[2::4] == names
    for name, line in zip(names, drawing.figure.axes[0].lines):
        assert np.array_equal(drawing.wide[["x", name]], line.get_xydata())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX with pgfplots")
def test_pgfplots_reads_the_wide_table(tmp_path):
    results = swept(schemes=[fixed], **{"fixed.mode": ["50% #1", "a_b, c", "$"]})
    (tmp_path / "t.csv").write_text(wide_csv(plot_drawing(results, Plot(), "zero").wide))
    (tmp_path / "t.tex").write_text(
        r"""\documentclass{article}\usepackage{pgfplots}\pgfplotsset{table/col sep=comma}
        \begin{document}\begin{tikzpicture}
        \begin{axis}[xtick=data, xticklabels from table={t.csv}{fixed.mode}]
        \addplot table[x=x, y=fixed_high] {t.csv};
        \end{axis}\end{tikzpicture}\end{document}"""
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "t.tex"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert (tmp_path / "t.pdf").exists(), (tmp_path / "t.log").read_text()


def test_bands_and_the_shared_scale_can_go():
    keys = {"y": "energy", "x": "min_legacy_rate", "panels": "device", "notes": False}
    usual, bare = (fabcn.plot(tuned(), **keys, bands=on, sharey=on).axes for on in (True, False))
    assert usual[0].collections and usual[0].get_ylim() == usual[1].get_ylim()
    assert not bare[0].collections and bare[0].get_ylim()[1] > 1.5 * bare[1].get_ylim()[1]
