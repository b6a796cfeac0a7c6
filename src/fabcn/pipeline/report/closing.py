"""What a run ends by saying. The logger plugin asks for it."""

from pathlib import Path

from fabcn.pipeline.planning.workflow import Workflow
from fabcn.pipeline.storage.store import RemoteStore


def closing_words(run: Workflow) -> str:
    were_out_of_date = run.out_of_date
    run.look_again()
    products, results = run.products, run.store.results
    lines = []
    left = [
        product(products).name
        for product, files in were_out_of_date
        if run.store.readable(files[0]).exists()
        and not products.is_current(product(products), files)
    ]
    if left:  # after a flag such as --until or --touch
        lines.append(f"Warning: not made in this run, and out of date: {', '.join(left)}")
    is_remote = isinstance(run.store, RemoteStore)
    folder, place = ("results", "the storage") if is_remote else (results.as_posix(), Path.cwd())
    if not products.is_current(products.summary(), [summary := results / "summary.txt"]):
        return "\n".join([*lines, f"Results are in {folder}/."])
    parts = ["figures/", "tables/", "datasets/", *(["claims.md"] if run.with_claims else [])]
    lines += ["", run.store.readable(summary).read_text("utf-8"), f"Results, in {place}:"]
    lines.append(f"  {', '.join(f'{folder}/{part}' for part in parts)}")
    if others := leftovers(run):
        lines.append(f"Left as they were, from other configs: {', '.join(others)}")
    return "\n".join(lines)


def leftovers(run: Workflow) -> list[str]:
    """Results on disk that this config does not make, and so does not keep up to date."""
    results, experiments = run.store.results, run.config.experiments
    names = {file.stem for file in results.glob("datasets/*.nc")} - set(experiments)
    for name, experiment in experiments.items():
        drawn = {file.stem for file in results.glob(f"figures/{name}/*.pdf")}
        names |= {f"{name}/{plot}" for plot in drawn - set(experiment.plots)}
    is_made = {
        "claims": bool(run.with_claims),
        "sensitivity": run.has_variants,
        "cross_check": bool(run.products.to_cross_check),
    }
    unmade = [name for name, made in is_made.items() if not made]
    return sorted(names | {name for name in unmade if (results / f"tables/{name}.csv").exists()})
