"""Runs every code sample in the docs, in order, in one copy of the checkout with fewer seeds."""

import os
import re
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient
from studies import Study, copy_checkout, shipped

from fabcn.template import ROOT

PAGES = [ROOT / "README.md", *shipped("docs/*.md"), *shipped("[cr]*/README.md")]
GUIDE, BEYOND = ROOT / "docs" / "guide.md", ROOT / "docs" / "beyond.md"
SEEDS = 3

# Commands that are not run from here. Nor are those of .ci/run.
RUN_ELSEWHERE = {
    "source .venv/bin/activate": "the tests run in this environment",
    "pip install .": "test_install.py",
    "pip install '.[slurm]'": "make test-slurm installs the plugin",
    "snakemake --profile profiles/slurm": "test_slurm.py",
    "make test-docs": "part of make test-slow",
    "make test-install": "likewise",
    "make test-slurm": "likewise",
    "make test-storage": "likewise",
    "make test-lowest": "it builds an environment of its own",
    "make test-newest": "likewise",
}
IN_CI = re.findall(r"^make .*", (ROOT / ".ci" / "run").read_text(), re.MULTILINE)

DEFINED_IN_THE_KERNEL = """
import xarray as xr

def halved(problem):
    return fixed(problem, alpha=0.5)

one, two = (fabcn.run(schemes=[halved], seeds=6, workers=n).throughput for n in (1, 2))
assert one.sel(scheme="halved").max() > 0
xr.testing.assert_identical(one, two)
stored = xr.load_dataset("results/datasets/mine.nc")
xr.testing.assert_equal(stored.throughput, results.throughput)
"""


def samples(page):
    return re.findall(
        r"^```(sh|python|yaml)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def follow(page, study):
    for language, code in samples(page):
        if name := re.match(r"# (\S+\.\w+)\n", code):
            (study.folder / name[1]).write_text(code)
        elif language == "python":
            study.command(sys.executable, "-c", code)
        else:
            assert language == "sh", "a YAML sample starts with its file's name"
            for line in (line.split("  #")[0].strip() for line in code.splitlines()):
                if line not in [*RUN_ELSEWHERE, *IN_CI]:
                    study.command("bash", "-c", line)


def use_few_seeds(study):
    with (study.folder / "config" / "config.yaml").open("a") as config:
        config.write(f"\nseeds: {SEEDS}\n")


PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def checkout(folder):
    settings = {
        "VENV": sys.prefix,
        "READY": "",
        "RELEASE": ".",  # a copy has no history, so the benchmarks compare it with itself
        "SIZE": "--small",
        "PROBLEMS": "3",
        "MAKEFLAGS": "",
    }
    study = Study(copy_checkout(folder), {"PATH": PATH, **settings})
    use_few_seeds(study)
    return study


NEED_THE_PAPER = [
    page for page in PAGES if page.parent == ROOT or page.stem in ("re-runs", "architecture")
]


@pytest.mark.docs
def test_the_paper_and_the_pages_that_build_on_it(tmp_path):
    study = checkout(tmp_path / "checkout")
    for page in NEED_THE_PAPER:
        follow(page, study)
    assert not study.run("-n").jobs
    assert len(study.files("figures/fig[3-8]*.p[dn][fg]")) == 12
    summary = (study.folder / "results/summary.txt").read_text()
    assert re.search(r"^all( +\d+){3}( +0){3}$", summary, re.MULTILINE)
    study.command(sys.executable, "docs/refresh.py", "--no-pictures")
    for page in ("docs/architecture.md", "docs/guide.ipynb", "config/README.md"):
        assert (study.folder / page).read_bytes() == (ROOT / page).read_bytes(), "run make pictures"

    claims = study.table("claims").set_index("claim")
    assert "not run" not in set(claims.verdict) and claims.departures.isna().all()
    ours = study.dataset("fig5_legacy_rate").throughput.sel(
        scheme="bcd", snr_db=20, min_legacy_rate=2
    )
    quoted = "Algorithm 2, at D = 2 and 20 dB"
    assert abs(claims.ours[quoted] - ours.fillna(0).mean()) < 1e-9
    varied = (
        pd.read_csv(study.folder / "results/tables/sensitivity.csv")
        .set_index(["claim", "variant"])
        .ours.sort_index()[quoted]
    )
    assert varied["as configured"] == claims.ours[quoted] < varied["rate_unit: bit"] / 1.4

    report = (study.folder / "report.html").read_text("utf-8")
    assert report.count("data:image/png") >= 9 and quoted in report
    assert "do not belong" not in report


@pytest.mark.docs
def test_the_other_pages(tmp_path):
    study = checkout(tmp_path / "checkout")
    for page in PAGES:
        if page not in [*NEED_THE_PAPER, GUIDE, BEYOND]:
            follow(page, study)
    assert len(study.files("figures/demo/*.pdf")) == 3


@pytest.mark.docs
def test_beyond_the_paper(tmp_path):
    study = checkout(tmp_path / "checkout")
    follow(BEYOND, study)
    assert len(study.files("figures/*.pdf")) == 8 and len(study.files("figures/*/*.pdf")) == 5
    summary = (study.folder / "results/summary.txt").read_text()
    assert re.search(r"^all( +\d+){4} +0 +\d+$", summary, re.MULTILINE)  # none failed


@pytest.mark.docs
def test_the_guide_as_a_notebook(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", PATH)
    study, notebook = Study.new(tmp_path), nbformat.read(GUIDE.with_suffix(".ipynb"), 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    # What a notebook adds: workers, for a function that no other process can import.
    notebook.cells.append(nbformat.v4.new_code_cell(DEFINED_IN_THE_KERNEL))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output for output in outputs if "image/png" in output.get("data", {})]
    assert len(shown) == 4 == len(list(tmp_path.glob("*.pdf")))
    assert len(study.files("figures/mine/*.pdf")) == 2
    table = study.table("mine")
    assert (table.failed == 0).all() and table[table.scheme == "fixed"].solved.max() > 10


@pytest.mark.docs
def test_the_examples(tmp_path):
    study = checkout(tmp_path / "checkout")
    for example in shipped("config/examples/*.yaml"):
        if example.stem != "quick":  # which a page runs
            fewer = [] if example.stem == "own_scheme" else ["--config", f"seeds={SEEDS}"]
            study.run(f"results/datasets/{example.stem}.nc", "--configfile", example, *fewer)
            dataset = study.dataset(example.stem)
            assert (
                dataset.status.isin([0, 1, 2, 5]).all()
                and (dataset.throughput.max("seed") > 0).any()
            )
            assert not (dataset.optimality_gap < -1e-4).any()


def test_changing_a_setting_changes_the_verdict(tmp_path):
    def verdicts(target, **scenario):
        sweep = {"snr_db": [15, 20], "min_legacy_rate": [2]}
        figure = {"schemes": "bcd", "sweep": sweep, "scenario": scenario}
        study.configure({"seeds": 100, "experiments": {"fig5_legacy_rate": figure}})
        study.run(*target)
        return study.table("claims").set_index("claim")

    study, quoted = Study.new(tmp_path), "Algorithm 2, at D = 2 and 20 dB"
    assert verdicts(["results/claims.md", "sensitivity"]).verdict[quoted] == "holds"
    refused = study.run("--report", "--config", "seeds=101", ok=False)
    assert "Out of date: fig5_legacy_rate, claims" in refused.text
    assert not (tmp_path / "report.html").exists()

    claims = verdicts(["--report", "--report-after-run"], device_distances=[2.5, 1])
    assert f"{claims.ours[quoted]:.3g}" in (tmp_path / "report.html").read_text("utf-8")
    assert claims.verdict[quoted] == "does not hold"
    assert claims.verdict["Throughput rises with SNR"] == "holds"
    assert claims.verdict["Throughput falls as D rises"] == "not run"
    assert study.table("fig5_legacy_rate").paper.isna().all()  # it is another network now
    assert study.table("sensitivity").ours[0] == claims.ours[quoted]
    for page in study.files("[cs]*.md"):
        assert "changed settings:** device_distances: [2.5, 1.0]" in page.read_text()


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]
