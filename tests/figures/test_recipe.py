"""The manual's way from results to a paper, run as it is printed."""

import re

import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest
from scipy import stats

import fabcn
from fabcn.template import ROOT


def test_from_results_to_a_seaborn_figure_and_a_latex_table(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "recipes.md").read_text("utf-8")
    code = re.search(r"## From results to a seaborn.*?```python\n(.*?)```", page, re.DOTALL)[1]
    monkeypatch.chdir(tmp_path)
    with mpl.rc_context():
        exec(code, names := {})
    plt.close(names["figure"])

    results = names["results"]
    drawn = [mean for line in names["axes"].lines for mean in line.get_ydata()]
    assert drawn == pytest.approx(fabcn.summarise(results)["mean"].tolist())
    assert b"/Type3" not in (tmp_path / "throughput.pdf").read_bytes()

    ours, theirs = results.throughput.sel(scheme=["optimal", "bcd"], snr_db=20).fillna(0).values
    cells = re.search(r"^20 & .*", (tmp_path / "gains.tex").read_text(), re.MULTILINE)[0].split(
        " & "
    )
    assert cells[1] == f"{100 * (ours.mean() / theirs.mean() - 1):.1f}"
    assert cells[4] == f"{stats.ttest_rel(ours, theirs).pvalue:.4f}"
