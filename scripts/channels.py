"""Draw, or read, one block of channel realisations."""

from fabcn.study.job import job_and_files
from fabcn.study.realisations import write_channels
from fabcn.study.store import parse_span

with job_and_files() as (job, _):
    write_channels(job["channels"], job["source"], parse_span(job["seeds"]))
