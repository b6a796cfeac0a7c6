"""Judge the headline claims again under each convention that the paper leaves open."""

from fabcn.pipeline.making import started
from fabcn.analysis.tables import table_csv
from fabcn.paper.claims import sensitivity_table
from fabcn.paper.pages import sensitivity_page
from fabcn.study.dataset.writing import in_memory

with started(__doc__) as job:
    settings, solves = job.settings, job.solves()
    datasets = {
        convention: {
            experiment: in_memory(wanted.layout, wanted.read(solves))
            for experiment, wanted in experiments.items()
        }
        for convention, experiments in settings["runs"].items()
    }
    table = sensitivity_table(datasets, settings["unsolved"])
    job.write(page=sensitivity_page(table), table=table_csv(table))
