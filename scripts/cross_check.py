"""Solve a few convex programs on both back ends, and stop if they disagree."""

from fabcn.pipeline.making import started
from fabcn.study.solutions.cross_check import Sample, cross_check

with started(__doc__) as job:
    settings = job.settings
    samples = [
        Sample(experiment, point, network, seed)
        for (experiment, point, seed), network in zip(settings["samples"], settings["networks"])
    ]
    job.write(table=cross_check(samples))
