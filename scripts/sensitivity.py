"""Repeat the headline claims under each convention that the paper leaves open."""

import pandas as pd

from fabcn.study.analysis.claims import claims_table
from fabcn.study.analysis.pages import sensitivity_page
from fabcn.study.analysis.paper import claims
from fabcn.study.dataset import assemble
from fabcn.study.job import job_and_files
from fabcn.study.store import write_table, write_text

with job_and_files() as (job, (page, csv)):
    headline, tables = [claim for claim in claims() if claim.headline], []
    for variant, (unsolved, experiments) in job["variants"].items():
        datasets = {name: assemble(name, experiment) for name, experiment in experiments.items()}
        tables.append(claims_table(headline, datasets, unsolved).assign(variant=variant))
    table = pd.concat(tables, ignore_index=True)
    write_table(csv, table)
    write_text(page, sensitivity_page(table))
