"""Draw one experiment's figure, and save its numbers."""

from fabcn.figures.render import render
from fabcn.pipeline.job import job_and_files
from fabcn.pipeline.lookup import open_dataset

with job_and_files() as (job, (dataset, table, *pictures)):
    render(open_dataset(dataset), job["unsolved"], table, pictures)
