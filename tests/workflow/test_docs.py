"""Runs every code sample in the docs, in order, in one copy of the checkout with fewer seeds."""

import os
import re
import sys
from pathlib import Path

import pandas as pd
from studies import Study, copy_checkout

from fabcn.template import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("[cr]*/README.md")]
SEEDS = 3

# Commands that another test runs. Those of `make` must be in .ci/run.
RUN_ELSEWHERE = {
    "source .venv/bin/activate": "the tests run in this environment",
    "pip install .": "test_install.py",
    "pip install '.[slurm]'": "make test-slurm installs the plugin",
    "snakemake --profile profiles/slurm": "test_slurm.py",
}
IN_CI = re.findall(r"^make .*", (ROOT / ".ci" / "run").read_text(), re.MULTILINE)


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
                if line.startswith("cd "):
                    study = Study(study.folder / line[3:], study.env)
                    use_few_seeds(study)
                elif line not in [*RUN_ELSEWHERE, *IN_CI]:
                    study.command("bash", "-c", line)


def use_few_seeds(study):
    with (study.folder / "config" / "config.yaml").open("a") as config:
        config.write(f"\nseeds: {SEEDS}\n")


def checkout(folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = {
        "VENV": sys.prefix,
        "READY": "",
        "SIZE": "--small",
        "PROBLEMS": "3",
        "MAKEFLAGS": "",
    }
    study = Study(copy_checkout(folder), {"PATH": path, **settings})
    use_few_seeds(study)
    return study


NEED_THE_PAPER = [
    page for page in PAGES if page.parent == ROOT or page.stem in ("re-runs", "architecture")
]


def test_the_paper_and_the_pages_that_build_on_it(tmp_path):
    study = checkout(tmp_path / "checkout")
    for page in NEED_THE_PAPER:
        follow(page, study)
    assert not study.run("-n").jobs
    assert len(study.files("figures/fig[3-8]*.p[dn][fg]")) == 12
    assert re.search(
        r"^all( +\d+){4} +0$", (study.folder / "results/summary.txt").read_text(), re.MULTILINE
    )
    for page in ("docs/architecture.md", "config/README.md"):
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


def test_the_other_pages(tmp_path):
    study = checkout(tmp_path / "checkout")
    for page in PAGES:
        if page not in NEED_THE_PAPER:
            follow(page, study)
    table = Study(study.folder / "my-study").table("mine")
    assert (table.failed == 0).all() and table[table.scheme == "greedy"].solved.max() > 10


def test_the_examples(tmp_path):
    study = checkout(tmp_path / "checkout")
    for example in ROOT.glob("config/examples/*.yaml"):
        if example.stem != "quick":  # which a page runs
            fewer = [] if example.stem == "own_scheme" else ["--config", f"seeds={SEEDS}"]
            study.run(f"results/datasets/{example.stem}.nc", "--configfile", example, *fewer)
            dataset = study.dataset(example.stem)
            assert (dataset.status < 3).all() and (dataset.throughput.max("seed") > 0).any()
            assert not (dataset.optimality_gap < -1e-4).any()


def test_changing_a_setting_changes_the_verdict(tmp_path):
    def verdicts(target, **scenario):
        sweep = {"snr_db": [15, 20], "min_legacy_rate": [2]}
        figure = {"schemes": "bcd", "sweep": sweep, "scenario": scenario}
        study.configure({"seeds": 40, "experiments": {"fig5_legacy_rate": figure}})
        study.run(*target)
        return study.table("claims").set_index("claim")

    study, quoted = Study.new(tmp_path), "Algorithm 2, at D = 2 and 20 dB"
    assert verdicts(["results/claims.md", "sensitivity"]).verdict[quoted] == "holds"
    refused = study.run("--report", "--config", "seeds=41", ok=False)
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
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]
