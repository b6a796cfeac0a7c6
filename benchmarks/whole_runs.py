"""Whole Snakemake runs, each in a new study: the paper on both back ends, and larger sweeps."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import yaml

from fabcn.template import ROOT, write_study

PAPER = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())["experiments"]
FIGURE_5 = {"fig5": PAPER["fig5_legacy_rate"]}
BARE_WORKFLOW = """
rule all:
    input: expand("{{i}}.txt", i=range({jobs}))
rule one:
    output: "{{i}}.txt"
    shell: "touch {{output}}"
"""


def run(label: str, config: dict[str, Any], *arguments: str, snakefile: str = "") -> float:
    """Print and return the wall time. The kernel's cache is empty, so compiling counts."""
    with tempfile.TemporaryDirectory() as folder:
        write_study(study := Path(folder))
        (study / "run.json").write_text(json.dumps(config))
        if snakefile:
            (study / "Snakefile").write_text(snakefile)
        command = [
            sys.executable,
            "-m",
            "snakemake",
            *arguments,
            "--cores",
            "16",
            "--configfile",
            "run.json",
        ]
        start = time.perf_counter()
        with (study / "log").open("w") as log:
            process = subprocess.Popen(
                command,
                cwd=study,
                stdout=log,
                stderr=log,
                env=os.environ | ({} if "-n" in arguments else {"XDG_CACHE_HOME": folder}),
            )
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            sys.exit((study / "log").read_text())
        print(
            f"{label:52}{seconds:8.1f} s, largest process {usage.ru_maxrss / 1024:5.0f} MB",
            flush=True,
        )
        if (summary := study / "results" / "summary.txt").exists():
            print(summary.read_text())
    return seconds


def paper(small: bool) -> None:
    config = {"seeds": 1, "experiments": {"one": {"schemes": "equal"}}} if small else {"seeds": 100}
    native, conic = (
        run(f"the paper, backend: {name}", config | {"backend": name})
        for name in ("native", "cvxpy")
    )
    print(f"  ratio {conic / native:.1f}x")


def seeds(small: bool) -> None:
    experiments = {"fig5": {"schemes": "equal"}} if small else FIGURE_5
    fewer, more = (
        run(
            f"Figure 5's dataset, {n:,} seeds",
            {"seeds": n, "experiments": experiments},
            "results/datasets/fig5.nc",
        )
        for n in ((1, 10) if small else (1000, 10_000))
    )
    print(f"  ratio {more / fewer:.1f}x for ten times the seeds")


def memory(small: bool) -> None:
    scenario = {"devices": 32, "subcarriers": 1024, "min_energy": "1 uJ", "min_legacy_rate": 0.1}
    experiments = {"large": {"schemes": "equal" if small else "optimal", "scenario": scenario}}
    run(
        "M = 32, N = 1,024",
        {"seeds": 1 if small else 100, "experiments": experiments},
        "results/datasets/large.nc",
    )


def planning(small: bool) -> None:
    run("dry run of the paper", {"seeds": 100}, "-n")
    count = 1 if small else 100
    sweep = {"min_legacy_rate": {"from": 0.25, "to": 5, "step": 0.25}}
    config = {"seeds": count, "seeds_per_job": 1, "experiments": {"many": {"sweep": sweep}}}
    ours = run(f"dry run of {20 * count:,} solver jobs", config, "-n")
    bare = run(
        "dry run of as many trivial jobs",
        config,
        "-n",
        snakefile=BARE_WORKFLOW.format(jobs=20 * count),
    )
    print(f"  ratio {ours / bare:.1f}x")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (planning, memory, seeds, paper)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--small", action="store_true", help="only check that it runs")
    options = parser.parse_args()
    for name in [options.only] if options.only else parts:
        parts[name](options.small)
