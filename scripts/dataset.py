"""Gather one experiment's solves into a NetCDF dataset."""

from fabcn.study.dataset import assemble, write_dataset
from fabcn.study.job import job_and_files

with job_and_files() as (job, (path,)):
    write_dataset(assemble(job["name"], job), path)
