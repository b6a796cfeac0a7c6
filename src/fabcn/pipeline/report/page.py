"""What the report's templates are given: the findings first, and the config last."""

import base64
from collections.abc import Sequence
from html import escape
from pathlib import Path

from fabcn.config.reference import as_yaml
from fabcn.errors import StudyError
from fabcn.figures.kinds import KINDS
from fabcn.pipeline import paths
from fabcn.pipeline.products import Products
from fabcn.pipeline.stamps import Product, Stamp
from fabcn.pipeline.store import RESULTS, write_text

FINDINGS = Path(paths.stamp("findings.html"))


def describe_results(products: Products, write: bool) -> dict[str, object]:
    """The templates' variables. With `write`, the findings are gathered from the disk anew."""
    stale = out_of_date(products)
    if write:
        write_text(FINDINGS, _findings(products))
    has_claims = bool(products.claimed) and "claims" not in stale
    experiments = products.config.experiments
    return {
        "out_of_date": stale,
        "findings": str(FINDINGS.absolute()) if FINDINGS.exists() else "",
        "claims": _read(paths.CLAIMS_SECTION) if has_claims else "",
        "captions": {name: KINDS[e.figure].caption for name, e in experiments.items()},
        "config": as_yaml(products.config),
    }


def out_of_date(products: Products) -> list[str]:
    """The figures and checks on disk that are missing, or were made from something else."""
    shown: list[Product] = [products.figure(name) for name in products.experiments]
    shown += [products.figure(name, plot) for name, plot in products.plots]
    if products.claimed:
        shown.append(products.claims())
    if products.samples:
        shown.append(products.cross_check())
    return [p.name.partition("/")[2] or p.name for p in shown if not p.is_current]


def is_asked_for(words: Sequence[str]) -> bool:
    """Whether this command line makes a report of what is on disk, without a run before it."""
    flags = {word.partition("=")[0] for word in words}
    return bool(flags & {"--report", "--reporter"}) and "--report-after-run" not in flags


def refuse_stale(products: Products) -> None:
    """Snakemake would put whatever is on disk into the report, beside today's config."""
    if not (stale := out_of_date(products)):
        return
    message = f"run the workflow before the report. Out of date: {', '.join(stale)}"
    on_disk = [file.stem for file in RESULTS.glob("datasets/*.nc")]
    stamps = [Stamp.read(f"dataset/{name}") for name in on_disk]
    others = {stamp.flags for stamp in stamps if stamp.files} - {products.origin.flags}
    ours = [Stamp.read(f"dataset/{name}") for name in products.experiments]
    was_run = any(stamp.files and stamp.flags == products.origin.flags for stamp in ours)
    if others and not was_run:
        commands = [f"  snakemake --report {flags}".rstrip() for flags in sorted(others)]
        message = "\n".join(
            [
                "a report needs the same --configfile and --config as its run. For what is in "
                "results/, give:",
                *commands,
                f"For this config, {message}",
            ]
        )
    raise StudyError(message)


def _findings(products: Products) -> str:
    parts = []
    for name, experiment in products.config.experiments.items():
        parts.append(f"<h2>{escape(name)}</h2>")
        parts.append(f"<p>{escape(KINDS[experiment.figure].caption)}</p>")
        parts.append(_figure(name))
        for plot in experiment.plots:
            parts += [f"<h3>{escape(name)}: {escape(plot)}</h3>", _figure(f"{name}/{plot}")]
    return "\n".join(parts)


def _figure(name: str) -> str:
    files = paths.figure(name)
    if not Path(files.png).exists():
        return ""
    picture = Path(files.png).read_bytes()
    pixels = int.from_bytes(picture[16:20])  # the width, in a PNG's header
    source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
    image = f'<img alt="{escape(name)}" width="{pixels * 3 // 5}" src="{source}">'
    return f"{image}\n{_read(files.section)}"


def _read(file: str) -> str:
    return Path(file).read_text("utf-8") if Path(file).exists() else ""
