"""Judge the headline claims again under each convention that the paper leaves open."""

from pathlib import Path

from fabcn.pipeline.job import Job, logged
from fabcn.analysis.tables import table_csv
from fabcn.paper.claims import sensitivity_table
from fabcn.paper.pages import sensitivity_page
from fabcn.pipeline.naming.dependencies import Notes
from fabcn.pipeline.storage.atomic import write_outputs
from fabcn.pipeline.storage.settings import read_settings
from fabcn.study.dataset.writing import in_memory

snakemake: Job

with logged(snakemake.log[0]):
    settings, notes = read_settings(snakemake.input.settings), Notes(Path(snakemake.params.notes))
    datasets = {
        convention: {
            experiment: in_memory(wanted.layout, wanted.read(snakemake.input.solves, notes))
            for experiment, wanted in experiments.items()
        }
        for convention, experiments in settings["runs"].items()
    }
    table = sensitivity_table(datasets, settings["unsolved"])
    write_outputs(snakemake.output, page=sensitivity_page(table), table=table_csv(table))
