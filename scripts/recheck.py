"""Solve one stored seed of each user's function again, and fail if a number differs."""

from fabcn.pipeline.making import started
from fabcn.pipeline.staleness.recheck import recheck

with started(__doc__) as job:
    measured = list(zip(job.settings["measured"].values(), job.datasets()))
    print(recheck(job.settings["checks"], measured, job.solves()), file=job.screen)
