"""Gather an experiment's solves into one NetCDF file, over its schemes, swept keys and seeds."""

from fabcn.pipeline.making import started

with started(__doc__) as job:
    job.write_dataset(job.settings["solves"])
