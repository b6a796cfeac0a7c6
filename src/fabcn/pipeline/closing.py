"""What a run ends by saying."""

from pathlib import Path

from fabcn.pipeline import paths
from fabcn.pipeline.products import Products
from fabcn.pipeline.store import RESULTS


def closing_words(products: Products) -> str:
    if not products.summary().is_current:
        return "Results are in results/."
    places = ["results/figures/", "results/tables/", "results/datasets/"]
    if products.claimed:
        places.append(paths.CLAIMS_PAGE)
    lines = ["", Path(paths.SUMMARY).read_text("utf-8"), f"Results, in {Path.cwd()}:"]
    lines.append(f"  {', '.join(places)}")
    if others := leftovers(products):
        lines.append(f"Left as they were, from other configs: {', '.join(others)}")
    return "\n".join(lines)


def leftovers(products: Products) -> list[str]:
    """Results on disk that this config does not make, and so does not keep up to date."""
    names = {file.stem for file in RESULTS.glob("datasets/*.nc")} - set(products.experiments)
    for name, experiment in products.config.experiments.items():
        drawn = {file.stem for file in RESULTS.glob(f"figures/{name}/*.pdf")}
        names |= {f"{name}/{plot}" for plot in drawn - set(experiment.plots)}
    is_made = {
        paths.CLAIMS_TABLE: products.claimed,
        paths.SENSITIVITY_TABLE: products.extra,
        paths.CROSS_CHECK: products.samples,
    }
    names |= {Path(file).stem for file, made in is_made.items() if not made and Path(file).exists()}
    return sorted(names)
