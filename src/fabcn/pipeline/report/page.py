"""What the report's templates are given: the findings first, and the config last."""

import base64
from collections.abc import Sequence
from html import escape

from fabcn.config.reference import as_yaml
from fabcn.errors import StudyError
from fabcn.figures.presets import KINDS
from fabcn.pipeline.planning.workflow import Workflow
from fabcn.pipeline.staleness.receipts import receipt_of_dataset
from fabcn.pipeline.storage.atomic import write_text

PARTS = ".report"  # the folder of results in which the jobs leave their parts of the page


def describe_results(run: Workflow, write: bool) -> dict[str, object]:
    """The templates' variables. With `write`, the findings are gathered from the disk anew."""
    stale, findings = out_of_date(run), run.store.results / PARTS / "findings.html"
    if write:
        write_text(findings, _findings(run), durable=False)
    has_claims = bool(run.with_claims) and "claims" not in stale
    return {
        "out_of_date": stale,
        "findings": str(findings.absolute()) if findings.exists() else "",
        "claims": _read(run, "claims.rst") if has_claims else "",
        "captions": {name: KINDS[e.figure].caption for name, e in run.config.experiments.items()},
        "config": as_yaml(run.config),
    }


def out_of_date(run: Workflow) -> list[str]:
    """The figures and checks on disk that are missing, or were made from something else."""
    experiments = run.config.experiments
    shown: list[tuple[str, ...]] = [("figure", name) for name in experiments]
    shown += [("plot", name, plot) for name, own in experiments.items() for plot in own.plots]
    if run.with_claims:
        shown.append(("claims",))
    if run.products.to_cross_check:
        shown.append(("cross_check",))
    return ["/".join(names) or rule for rule, *names in shown if not run.is_current(rule, *names)]


def is_asked_for(words: Sequence[str]) -> bool:
    """Whether this command line makes a report of what is on disk, without a run before it."""
    flags = {word.partition("=")[0] for word in words}
    return bool(flags & {"--report", "--reporter"}) and "--report-after-run" not in flags


def refuse_stale(run: Workflow) -> None:
    """Snakemake would put whatever is on disk into the report, beside today's config."""
    if not (stale := out_of_date(run)):
        return
    message = f"run the workflow before the report. Out of date: {', '.join(stale)}"
    receipts = {f.stem: receipt_of_dataset(f) for f in run.store.results.glob("datasets/*.nc")}
    calls = {name: receipt.call for name, receipt in receipts.items() if receipt}
    others = {call.flags for call in calls.values() if call.files} - {run.call.flags}
    was_run = any(calls.get(name) == run.call for name in run.config.experiments)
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


def _findings(run: Workflow) -> str:
    parts = []
    for name, experiment in run.config.experiments.items():
        parts.append(f"<h2>{escape(name)}</h2>")
        parts.append(f"<p>{escape(KINDS[experiment.figure].caption)}</p>")
        parts.append(_figure(run, name))
        for plot in experiment.plots:
            parts += [
                f"<h3>{escape(name)}: {escape(plot)}</h3>",
                _figure(run, f"{name}/{plot}"),
            ]
    return "\n".join(parts)


def _figure(run: Workflow, name: str) -> str:
    if not (png := run.store.readable(run.store.results / f"figures/{name}.png")).exists():
        return ""
    picture = png.read_bytes()
    pixels = int.from_bytes(picture[16:20])  # the width, in a PNG's header
    source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
    image = f'<img alt="{escape(name)}" width="{pixels * 3 // 5}" src="{source}">'
    return image + "\n" + _read(run, f"figures/{name}.html")


def _read(run: Workflow, part: str) -> str:
    file = run.store.readable(run.store.results / PARTS / part)
    return file.read_text("utf-8") if file.exists() else ""
