"""Draw, or read, one block of channel realisations."""

from fabcn.pipeline.job import job_and_files
from fabcn.pipeline.store import parse_span
from fabcn.study.realisations import write_channels

with job_and_files() as (job, _):
    write_channels(job["channels"], job["source"], parse_span(job["seeds"]))
