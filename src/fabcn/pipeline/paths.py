"""Where the results with fixed names are. The rules take their outputs from here."""

from typing import NamedTuple

STAMPS = "results/.stamps"
JOBS = "results/.jobs"

SUMMARY = "results/summary.txt"
CLAIMS_PAGE = "results/claims.md"
CLAIMS_TABLE = "results/tables/claims.csv"
CLAIMS_SECTION = f"{STAMPS}/claims.rst"  # for the report
SENSITIVITY_PAGE = "results/sensitivity.md"
SENSITIVITY_TABLE = "results/tables/sensitivity.csv"
CROSS_CHECK = "results/tables/cross_check.csv"


class FigureFiles(NamedTuple):
    pdf: str
    png: str
    table: str
    wide: str
    section: str  # its tables, for the report


def dataset(experiment: str) -> str:
    return f"results/datasets/{experiment}.nc"


def figure(name: str) -> FigureFiles:
    """The name is an experiment's, or `experiment/plot`."""
    return FigureFiles(
        pdf=f"results/figures/{name}.pdf",
        png=f"results/figures/{name}.png",
        table=f"results/tables/{name}.csv",
        wide=f"results/tables/{name}.wide.csv",
        section=f"{STAMPS}/sections/{name}.html",
    )


def stamp(product: str) -> str:
    """A product is named by its rule and its wildcards, like `plot/experiment/name`."""
    return f"{STAMPS}/{product}"
