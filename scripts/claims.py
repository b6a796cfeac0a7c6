"""Hold each checkable statement of the paper against our datasets, and give a verdict."""

from fabcn.pipeline.job import Job, logged
from fabcn.analysis.tables import table_csv
from fabcn.paper.claims import claims_table
from fabcn.paper.pages import claims_page, claims_section
from fabcn.pipeline.storage.atomic import write_outputs
from fabcn.pipeline.storage.datasets import open_current
from fabcn.pipeline.storage.settings import read_settings

snakemake: Job

with logged(snakemake.log[0]):
    settings = read_settings(snakemake.input.settings)
    datasets = [open_current(file, settings["datasets"]) for file in snakemake.input.datasets]
    table = claims_table({dataset.title: dataset for dataset in datasets}, settings["unsolved"])
    write_outputs(
        snakemake.output,
        page=claims_page(table, settings["unsolved"]),
        table=table_csv(table),
        section=claims_section(table),
    )
