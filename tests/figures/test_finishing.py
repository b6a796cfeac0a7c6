"""What an author does to a figure: own axes, limits, styles and fonts, and other formats."""

import io
import pickle
from functools import cache

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from small_results import SMALL, fixed, swept, tuned

import fabcn

AT = {"fixed.alpha": 0.3}


def look_of(line):
    return to_hex(line.get_color()), line.get_marker(), line.get_linestyle()


@cache
def in_bits_per_second(bandwidth):
    scenario = SMALL | {"rate_unit": "bit/s", "bandwidth": bandwidth}
    sweep = {"min_legacy_rate": [0.5 * bandwidth, bandwidth]}
    return fabcn.run(scenario=scenario, schemes="equal", sweep=sweep, seeds=3)


@pytest.mark.parametrize("kind", ["lines", "cdf", "heatmap"])
def test_a_plot_stays_on_the_users_axes(kind):
    figure = Figure((6, 3))
    other, ours = figure.subplots(1, 2)
    at = AT | ({"min_legacy_rate": 7} if kind == "cdf" else {})
    assert fabcn.plot(tuned(), kind=kind, at=at, schemes="equal", ax=ours) is figure
    assert ours.has_data() and not other.has_data() and not figure.legends
    assert figure.get_size_inches().tolist() == [6, 3]
    assert "nsolved" in ours.texts[-1].get_text()
    figure.savefig(io.BytesIO(), format="svg")


def test_limits_and_styles_apply():
    styles = {"fixed": {"marker": "*", "c": "pink", "label": "Proposed"}}
    figure = fabcn.plot(tuned(), at=AT, xlim=(0, 3), ylim=(0.01, None), styles=styles)
    main, strip = figure.axes
    assert main.get_xlim() == strip.get_xlim() == (0, 3) and main.get_ylim()[0] == 0.01
    for line in (main.lines[2], strip.lines[2], figure.legends[0].legend_handles[2]):
        assert look_of(line)[:2] == (to_hex("pink"), "*")
    assert figure.legends[0].texts[2].get_text().startswith("Proposed")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ylim": 0.05}, "two numbers"),
        ({"ylim": (0, 1), "yscale": "log"}, "cannot reach 0"),
        ({"styles": {"fixd": {}}}, "did you mean fixed"),
        ({"styles": {"fixed": {"colour": "red"}}}, "styles.fixed.*colour"),
        ({"styles": {"fixed": {"color": "reddish"}}}, "styles.fixed.*reddish"),
        ({"font": "DejaVu Serf"}, "did you mean DejaVu Serif"),
        ({"ax": Figure()}, "not Figure"),
        ({"ax": Figure().subplots(), "y": "energy"}, "2 panels, not 1"),
    ],
)
def test_a_bad_finishing_key_is_named(keys, message):
    with pytest.raises(ValueError, match=message):
        fabcn.plot(tuned(), at=AT, **keys)


def test_a_scheme_looks_the_same_whatever_stands_beside_it():
    other = swept(schemes=[{"use": "equal", "name": "another"}, fixed], snr_db=[10, 20])
    figures = [
        fabcn.plot(other, schemes=["another", "fixed"]),
        fabcn.plot(tuned(), at=AT),
        fabcn.plot(tuned(), at=AT, schemes="fixed", y="fairness"),
        fabcn.plot(tuned().sel(scheme="fixed", min_legacy_rate=1).sel(AT), kind="cdf"),
    ]
    assert len({look_of(figure.axes[0].lines[-1]) for figure in figures}) == 1


def test_rates_in_bits_per_second_get_a_prefix_in_figures_and_none_in_tables():
    results = in_bits_per_second(2e6)
    table, figure = fabcn.summarise(results), fabcn.plot(results)
    assert set(table.unit) == {"bit/s"}
    assert set(fabcn.summarise(results, "energy_efficiency").unit) == {"bit/J"}
    assert "(kbit/s)" in figure.axes[0].get_ylabel() and "(Mbit/s)" in figure.axes[-1].get_xlabel()
    x, y = figure.axes[0].lines[0].get_data()
    assert x.tolist() == [1, 2] and y == pytest.approx(table["mean"] / 1e3)


def test_the_numbers_follow_the_prefix_that_a_label_names():
    narrow, wide = in_bits_per_second(2e6), in_bits_per_second(2e8)
    axes = Figure().subplots()
    for results in (narrow, wide):  # the second finds the labels of the first
        fabcn.plot(results, ax=axes)
    assert axes.lines[1].get_ydata() == pytest.approx(fabcn.summarise(wide)["mean"] / 1e3)
    line = fabcn.plot(narrow, xlabel="D [kbit/s]", ylabel="R in Mbit/s").axes[0].lines[0]
    assert line.get_xdata().tolist() == [1000, 2000]
    assert line.get_ydata() == pytest.approx(fabcn.summarise(narrow)["mean"] / 1e6)


def test_the_legend_the_band_and_the_strip_follow_a_restyled_line():
    figure = pickle.loads(pickle.dumps(fabcn.plot(tuned(), at=AT)))
    main, strip = figure.axes
    main.lines[1].set(color="purple", marker="x", linestyle=":", label="Even")
    figure.savefig(io.BytesIO(), format="svg")
    for line in (strip.lines[1], figure.legends[0].legend_handles[1]):
        assert look_of(line) == (to_hex("purple"), "x", ":")
    assert to_hex(main.collections[1].get_facecolor()[0]) == to_hex("purple")
    assert figure.legends[0].texts[1].get_text() == "Even"


def test_in_postscript_a_band_is_paler_than_its_line():
    figure = fabcn.plot(swept(snr_db=[10, 20]), styles={"equal": {"color": "red"}})
    figure.savefig(eps := io.BytesIO(), format="eps")
    assert b"1 0.851 0.851 setrgbcolor" in eps.getvalue()
    figure.savefig(svg := io.BytesIO(), format="svg")
    assert b"fill: #ff0000; fill-opacity: 0.15" in svg.getvalue()


def test_a_file_of_several_pages_has_the_font_type_that_the_user_sets():
    before = dict(mpl.rcParams)
    with mpl.rc_context({"pdf.fonttype": 42}), PdfPages(file := io.BytesIO()) as pages:
        for metric in ("throughput", "fairness"):
            pages.savefig(fabcn.plot(tuned(), at=AT, y=metric))
    assert b"/FontFile2" in file.getvalue() and b"/Type3" not in file.getvalue()
    assert dict(mpl.rcParams) == before


def test_on_a_dark_style_every_word_and_line_stands_out():
    with matplotlib.style.context("dark_background"):
        figure = fabcn.plot(tuned(), at=AT, title="Dark")
    figure.draw_without_rendering()
    assert to_hex(figure.get_facecolor()) == to_hex(figure.axes[0].get_facecolor()) == "#000000"
    words = [text for text in figure.findobj(mpl.text.Text) if text.get_text()]
    assert min(max(to_rgb(one.get_color())) for one in [*words, *figure.axes[0].lines]) > 0.5


@pytest.mark.filterwarnings("error:Glyph")
def test_the_users_font_comes_first_and_others_fill_in_its_missing_letters():
    with mpl.rc_context({"font.family": "DejaVu Serif"}):
        by_settings = fabcn.plot(tuned(), at=AT)
    by_key = fabcn.plot(tuned(), at=AT, font="DejaVu Serif")
    for figure in (by_settings, by_key):
        assert figure.axes[0].yaxis.label.get_fontfamily()[0] == "DejaVu Serif"
    hebrew = fabcn.plot(tuned(), at=AT, xlabel="קצב $D$", ylabel="קצב")
    hebrew.savefig(io.BytesIO(), format="pdf")
    assert hebrew.axes[-1].xaxis.label.get_fontfamily()[0] == "DejaVu Sans"


def test_a_line_has_a_gap_where_it_has_no_mean():
    results = swept(schemes=["equal", "optimal"], min_legacy_rate=[1, 50, 60], snr_db=[20])
    lines = fabcn.plot(results, unsolved="skip").axes[0].lines
    assert [np.isnan(line.get_ydata()).tolist() for line in lines] == [[False, True, True]] * 2


@pytest.mark.parametrize("own_axes", [False, True])
@pytest.mark.parametrize("place", ["above", "right", "lower left", "none", False])
def test_the_legend_stands_where_it_is_told(place, own_axes):
    ax = Figure(layout="constrained").subplots() if own_axes else None
    figure = fabcn.plot(tuned(), at={"fixed.alpha": 0.3}, legend=place, ax=ax, title="Title")
    figure.draw_without_rendering()
    axes = figure.axes[0]
    legends = [*figure.legends, *filter(None, [axes.get_legend()])]
    if place in ("none", False):
        assert not legends
        return
    [box] = [legend.get_window_extent() for legend in legends]
    assert len(legends[0].texts) == 3
    assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
    assert not (axes.get_title() and box.overlaps(axes.title.get_window_extent()))
    if place == "lower left":
        assert axes.bbox.contains(*box.min) and axes.bbox.shrunk(0.2, 0.2).contains(*box.min)
    else:
        assert box.y0 >= axes.bbox.y1 if place == "above" else box.x0 >= axes.bbox.x1


@pytest.mark.parametrize(
    ("key", "values", "others", "entry"),
    [
        ("device_ring", [[2, 3], [2, 5]], {}, "[outer radius]"),
        ("device_ring", [[1, 5], [2, 5]], {}, "[inner radius]"),
        ("device_distances", [[2, 3], [2, 5]], {"noise_power": 1e-10}, "[device 2]"),
        ("min_legacy_rate", [[0.1, 0.2], [0.3, 0.2]], {"legacy_users": 2}, "[user 0]"),
        ("reflection_levels", [[0, 0.5], [0, 1]], {}, "[entry 2]"),
    ],
)
def test_the_axis_of_a_swept_list_names_the_entry_that_varies(key, values, others, entry):
    results = fabcn.run(scenario=SMALL | others, schemes="optimal", sweep={key: values}, seeds=2)
    assert entry in "".join(axes.get_xlabel() for axes in fabcn.plot(results).axes)


def test_a_round_thousand_is_written_out_on_an_axis():
    sweep = {"peak_power_ratio": [20, 50, 200, 1000]}
    figure = fabcn.plot(fabcn.run(scenario=SMALL, schemes="optimal", sweep=sweep, seeds=2))
    assert "1000" in [tick.get_text() for axes in figure.axes for tick in axes.get_xticklabels()]
