"""Fail if the two back ends disagree on a sample of convex programs."""

from fabcn.pipeline.job import job_and_files
from fabcn.pipeline.store import write_text
from fabcn.study.cross_check import cross_check

with job_and_files() as (job, (csv,)):
    write_text(csv, cross_check(job["samples"]))
