"""Hold the paper's statements against the datasets."""

from fabcn.study.analysis.claims import claims_table
from fabcn.study.analysis.pages import claims_page, claims_section
from fabcn.study.analysis.paper import claims
from fabcn.study.job import job_and_files
from fabcn.study.lookup import open_dataset
from fabcn.study.store import write_table, write_text

with job_and_files() as (job, (page, csv, section, *paths)):
    datasets = {dataset.title: dataset for dataset in map(open_dataset, paths)}
    table = claims_table(claims(), datasets, job["unsolved"])
    write_table(csv, table)
    write_text(page, claims_page(table, job["unsolved"]))
    write_text(section, claims_section(table))
