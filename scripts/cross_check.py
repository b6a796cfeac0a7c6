"""Solve a few convex programs on both back ends, and stop if they disagree."""

from fabcn.pipeline.job import Job, logged
from fabcn.pipeline.storage.atomic import write_text
from fabcn.pipeline.storage.settings import read_settings
from fabcn.study.solutions.cross_check import Sample, cross_check

snakemake: Job

with logged(snakemake.log[0]):
    settings = read_settings(snakemake.input.settings)
    samples = [
        Sample(experiment, point, network, seed)
        for (experiment, point, seed), network in zip(settings["samples"], settings["networks"])
    ]
    write_text(snakemake.output[0], cross_check(samples))
