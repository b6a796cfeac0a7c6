"""Fail if the two back ends disagree on a sample of convex programs."""

from fabcn.study.analysis.cross_check import cross_check
from fabcn.study.job import job_and_files
from fabcn.study.store import write_text

with job_and_files() as (job, (csv,)):
    write_text(csv, cross_check(job["samples"]))
