"""Gather one experiment's solves into a NetCDF dataset."""

from fabcn.pipeline.job import job_and_files
from fabcn.study.dataset import assemble, write_dataset

with job_and_files() as (job, (path,)):
    write_dataset(assemble(job["name"], job), path)
