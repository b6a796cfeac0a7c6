"""Hold each checkable statement of the paper against our datasets, and give a verdict."""

from fabcn.pipeline.making import started
from fabcn.analysis.tables import table_csv
from fabcn.paper.claims import claims_table
from fabcn.paper.pages import claims_page, claims_section

with started(__doc__) as job:
    settings = job.settings
    datasets = job.datasets()
    table = claims_table({dataset.title: dataset for dataset in datasets}, settings["unsolved"])
    job.write(
        page=claims_page(table, settings["unsolved"]),
        table=table_csv(table),
        section=claims_section(table),
    )
