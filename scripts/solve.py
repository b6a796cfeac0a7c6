"""Solve one grid point on one block of seeds."""

from fabcn.pipeline.job import job_and_files
from fabcn.study.solving import solve_block

with job_and_files() as (job, _):
    solve_block(job)
