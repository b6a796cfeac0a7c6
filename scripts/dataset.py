"""Gather an experiment's solves into one NetCDF file, over its schemes, swept keys and seeds."""

from pathlib import Path

from fabcn.pipeline.job import Job, logged
from fabcn.pipeline.naming.dependencies import Notes
from fabcn.pipeline.storage.datasets import write_dataset
from fabcn.pipeline.storage.gathering import WantedSolves
from fabcn.pipeline.storage.settings import read_settings

snakemake: Job

with logged(snakemake.log[0]):
    settings = read_settings(snakemake.input.settings)
    wanted: WantedSolves = settings["solves"]
    points = wanted.read(snakemake.input.solves, Notes(Path(snakemake.params.notes)))
    write_dataset(snakemake.output[0], settings["key"], wanted.layout, points)
