"""Draw an experiment's own figure, with the paper's values marked, and save its numbers."""

from functools import partial

import matplotlib

from fabcn.pipeline.making import started
from fabcn.analysis.ranking import ranking
from fabcn.analysis.tables import table_csv
from fabcn.analysis.wide import wide_csv
from fabcn.figures.render import save
from fabcn.paper.marks import experiment_drawing
from fabcn.pipeline.report.numbers import numbers_html, ranking_html

with started(__doc__) as job:
    matplotlib.rcdefaults()  # a figure follows from the config alone, and from no matplotlibrc
    settings = job.settings
    (dataset,) = job.datasets()
    drawing = experiment_drawing(dataset, settings["unsolved"])
    job.write(
        pdf=partial(save, drawing.figure, format="pdf"),
        png=partial(save, drawing.figure, format="png"),
        table=table_csv(drawing.table),
        wide=wide_csv(drawing.wide),
        section=numbers_html(drawing.table) + ranking_html(ranking(dataset, settings["unsolved"])),
    )
