"""Hold the paper's statements against the datasets."""

from fabcn.paper.claims import claims_table
from fabcn.paper.pages import claims_page, claims_section
from fabcn.paper.statements import claims
from fabcn.pipeline.job import job_and_files
from fabcn.pipeline.lookup import open_dataset
from fabcn.pipeline.store import write_table, write_text

with job_and_files() as (job, (page, csv, section, *paths)):
    datasets = {dataset.title: dataset for dataset in map(open_dataset, paths)}
    table = claims_table(claims(), datasets, job["unsolved"])
    write_table(csv, table)
    write_text(page, claims_page(table, job["unsolved"]))
    write_text(section, claims_section(table))
