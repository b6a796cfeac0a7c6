"""Count the solves of each status."""

from fabcn.study.analysis.summary import summary
from fabcn.study.job import job_and_files
from fabcn.study.lookup import open_dataset
from fabcn.study.store import write_text

with job_and_files() as (job, (text, *paths)):
    write_text(text, summary(map(open_dataset, paths)))
