"""What a run ends by saying."""

from collections.abc import Iterator
from pathlib import Path

from fabcn.pipeline.planning.workflow import Workflow


def closing_words(run: Workflow) -> str:
    folder = run.results.as_posix()
    if not (summary := run.summary()).is_current:
        return f"Results are in {folder}/."
    places = ["figures/", "tables/", "datasets/", *(["claims.md"] if run.with_claims else [])]
    lines = ["", (run.results / summary.output).read_text("utf-8"), f"Results, in {Path.cwd()}:"]
    lines.append(f"  {', '.join(f'{folder}/{place}' for place in places)}")
    if others := leftovers(run):
        lines.append(f"Left as they were, from other configs: {', '.join(others)}")
    return "\n".join(lines)


def warnings(run: Workflow, only_touched: bool) -> Iterator[str]:
    """Of results that a flag such as `--touch` or `--until` has kept from being made again."""
    on_disk = [product for product in run.out_of_date if product.exists]
    if only_touched and (touched := [p.name for p in on_disk if p.is_current]):
        yield f"marked as up to date, and not made again: {', '.join(touched)}"
    if left := [p.name for p in on_disk if not p.is_current]:
        yield f"not made in this run, and out of date: {', '.join(left)}"


def leftovers(run: Workflow) -> list[str]:
    """Results on disk that this config does not make, and so does not keep up to date."""
    names = {file.stem for file in run.results.glob("datasets/*.nc")} - set(run.experiments)
    for name in run.experiments:
        drawn = {file.stem for file in run.results.glob(f"figures/{name}/*.pdf")}
        names |= {f"{name}/{plot}" for plot in drawn - set(run.plots_of(name))}
    is_made = {
        "claims": run.with_claims,
        "sensitivity": run.for_sensitivity,
        "cross_check": run.to_cross_check,
    }
    unmade = [name for name, made in is_made.items() if not made]
    return sorted(
        names | {name for name in unmade if (run.results / f"tables/{name}.csv").exists()}
    )
