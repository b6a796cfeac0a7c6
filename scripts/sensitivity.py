"""Repeat the headline claims under each convention that the paper leaves open."""

import pandas as pd

from fabcn.paper.claims import claims_table
from fabcn.paper.pages import sensitivity_page
from fabcn.paper.statements import claims
from fabcn.pipeline.job import job_and_files
from fabcn.pipeline.store import write_table, write_text
from fabcn.study.dataset import assemble

with job_and_files() as (job, (page, csv)):
    headline, tables = [claim for claim in claims() if claim.headline], []
    for variant, (unsolved, experiments) in job["variants"].items():
        datasets = {name: assemble(name, experiment) for name, experiment in experiments.items()}
        tables.append(claims_table(headline, datasets, unsolved).assign(variant=variant))
    table = pd.concat(tables, ignore_index=True)
    write_table(csv, table)
    write_text(page, sensitivity_page(table))
