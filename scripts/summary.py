"""Count the solves of each status."""

from fabcn.analysis.summary import summary
from fabcn.pipeline.job import job_and_files
from fabcn.pipeline.lookup import open_dataset
from fabcn.pipeline.store import write_text

with job_and_files() as (job, (text, *paths)):
    write_text(text, summary(map(open_dataset, paths)))
