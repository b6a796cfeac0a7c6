"""Whole Snakemake runs, each in a new study: against the last release, the library and CVXPY."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
import yaml

import fabcn
from fabcn.template import ROOT

PAPER = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())["experiments"]
TINY = {"seeds": 1, "experiments": {"one": {"schemes": "equal"}}}
CVXPY_SEEDS = 50
TURNS = 5  # against the last release, since a machine's speed drifts
BY_THE_LIBRARY = """
import json, os, fabcn
config = json.load(open("run.json"))
os.mkdir("results/datasets")
results = fabcn.run(seeds=config["seeds"], **config["experiments"]["many"])
results.to_netcdf("results/datasets/many.nc")
"""
BARE_WORKFLOW = """
rule all:
    input: expand("{{i}}.txt", i=range({jobs}))
rule one:
    output: "{{i}}.txt"
    shell: "touch {{output}}"
"""


class Run(NamedTuple):
    wall: float
    processor: float
    study: Path


def run(
    label: str,
    config: dict[str, object],
    *flags: str,
    checkout: Path = ROOT,
    snakefile: str = "",
    program: tuple[str, ...] = (),
    compiles: bool = True,
) -> Run:
    """Time one run of Snakemake, or of another program. If it `compiles`, its cache is empty."""
    study = Path(tempfile.mkdtemp())
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    if compiles and "-n" not in flags:
        environment["XDG_CACHE_HOME"] = str(study)
    write = "import pathlib, fabcn.template as t; t.write_study(pathlib.Path())"
    subprocess.run([sys.executable, "-c", write], cwd=study, env=environment, check=True)
    (study / "run.json").write_text(json.dumps(config))
    if snakefile:
        (study / "Snakefile").write_text(snakefile)

    snakemake = ("-m", "snakemake", *flags, "--cores=16", "--configfile", "run.json")
    command = [sys.executable, *(program or snakemake)]
    start = time.perf_counter()
    with (study / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=study, stdout=log, stderr=log, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((study / "log").read_text())
    timed = Run(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, study)
    print(
        f"{label:40}{timed.wall:8.1f} s,{timed.processor:8.1f} s of processor time,"
        f" largest process {usage.ru_maxrss / 1024:4.0f} MB",
        flush=True,
    )
    return timed


def print_ratio(slower: Run, faster: Run, which: str = "") -> None:
    wall, processor = slower.wall / faster.wall, slower.processor / faster.processor
    print(f"  ratio{which} {wall:.2f}x, and {processor:.2f}x in processor time")


def print_differences(first: Run, second: Run) -> None:
    """For each scheme, how the second run's statuses and throughputs differ from the first's."""
    statuses: dict[str, list[np.ndarray]] = {}
    throughputs: dict[str, list[np.ndarray]] = {}
    for file in sorted(first.study.glob("results/datasets/*.nc")):
        pair = [xr.load_dataset(r.study / "results/datasets" / file.name) for r in (first, second)]
        for scheme in pair[0].scheme.values:
            for found, name in ((statuses, "status"), (throughputs, "throughput")):
                both = [dataset[name].sel(scheme=scheme).values.ravel() for dataset in pair]
                found.setdefault(scheme, []).append(np.array(both))
    print(f"  {'':22}{'values':>8}{'other status':>14}{'mean':>10}{'lowest':>10}{'highest':>10}")
    for scheme in statuses:
        status, (theirs, ours) = np.hstack(statuses[scheme]), np.hstack(throughputs[scheme])
        change = ours[theirs > 0] / theirs[theirs > 0] - 1
        print(
            f"  {scheme:22}{len(ours):8}{np.sum(status[0] != status[1]):14}"
            f"{np.nansum(ours) / np.nansum(theirs) - 1:10.0e}"
            f"{np.nanmin(change):10.0e}{np.nanmax(change):10.0e}"
        )


def release(options: argparse.Namespace) -> None:
    if not options.release:
        print("the last release is left out, since there is no --release")
        return
    config = TINY if options.small else {"seeds": 100}
    sides = {"the paper, by the last release": options.release.resolve(), "the paper": ROOT}
    turns = [
        [run(label, config, checkout=checkout) for label, checkout in sides.items()]
        for _ in range(1 if options.small else TURNS)
    ]
    theirs, ours = (min(runs, key=lambda timed: timed.processor) for runs in zip(*turns))
    print_ratio(ours, theirs, " of the best runs")
    print_ratio(*reversed([*map(added_up, zip(*turns))]), " of all runs")
    print_differences(theirs, ours)


def added_up(runs: tuple[Run, ...]) -> Run:
    return Run(sum(run.wall for run in runs), sum(run.processor for run in runs), Path())


def points(options: argparse.Namespace) -> None:
    """A sweep over SNR, D, E_min and P_peak. Both sides find the kernel compiled."""

    def sweep(snr_values: int) -> dict[str, object]:
        axes = {
            "snr_db": np.linspace(0, 30, snr_values).round(6).tolist(),
            "min_legacy_rate": [0.5, 1, 2, 3, 4],
            "min_energy": ["2 uJ", "5 uJ", "10 uJ", "20 uJ"],
            "peak_power_ratio": [5, 10, 20],
        }
        return {"seeds": 1 if options.small else 20, "experiments": {"many": {"sweep": axes}}}

    fabcn.solve(fabcn.Scenario().problem())
    count, target = 1 if options.small else 10, "results/datasets/many.nc"
    label, config = f"{60 * count:,} points", sweep(count)
    library = run(f"{label}, by fabcn.run", config, program=("-c", BY_THE_LIBRARY), compiles=False)
    workflow = run(f"{label}, by the workflow", config, target, compiles=False)
    print_ratio(workflow, library)
    both = [
        xr.load_dataset(one.study / target).drop_vars("run_time") for one in (library, workflow)
    ]
    print(f"  their numbers are {'identical' if both[0].equals(both[1]) else 'NOT identical'}")
    if not options.small:
        print_ratio(run("6,000 points", sweep(100), target, compiles=False), workflow)


def backends(options: argparse.Namespace) -> None:
    config = TINY if options.small else {"seeds": CVXPY_SEEDS}
    native, conic = (
        run(f"the paper, {config['seeds']} seeds, {name}", config | {"backend": name})
        for name in ("native", "cvxpy")
    )
    print_ratio(conic, native)
    print_differences(native, conic)


def seeds(options: argparse.Namespace) -> None:
    experiments = {"fig5": {"schemes": "equal"} if options.small else PAPER["fig5_legacy_rate"]}
    config = {"experiments": experiments}
    fewer, more = (
        run(f"Figure 5, {count:,} seeds", config | {"seeds": count})
        for count in ((1, 10) if options.small else (1000, 10_000))
    )
    print_ratio(more, fewer)


def memory(options: argparse.Namespace) -> None:
    scenario = {"devices": 32, "subcarriers": 1024, "min_energy": "1 uJ", "min_legacy_rate": 0.1}
    large = {"schemes": "equal" if options.small else "optimal", "scenario": scenario}
    config = {"seeds": 1 if options.small else 100, "experiments": {"large": large}}
    run("M = 32, N = 1,024", config, "results/datasets/large.nc")


def planning(options: argparse.Namespace) -> None:
    run("dry run of the paper", {"seeds": 100}, "-n")
    count = 1 if options.small else 100
    sweep = {"min_legacy_rate": {"from": 0.25, "to": 5, "step": 0.25}}
    config = {"seeds": count, "experiments": {"many": {"sweep": sweep}}}
    config |= {"seeds_per_job": 1, "points_per_job": 1}
    ours = run(f"dry run of {20 * count:,} solver jobs", config, "-n")
    bare = BARE_WORKFLOW.format(jobs=20 * count)
    print_ratio(ours, run("dry run of as many trivial jobs", config, "-n", snakefile=bare))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (release, points, backends, planning, memory, seeds)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--release", type=Path, help="a checkout of the last release")
    parser.add_argument("--small", action="store_true", help="only check that it runs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        tempfile.tempdir = scratch  # so that the studies go with it
        for name in arguments.only:
            parts[name](arguments)
