"""Draw one entry of an experiment's `plots`, and save its numbers."""

from functools import partial

import matplotlib

from fabcn.pipeline.making import started
from fabcn.analysis.tables import table_csv
from fabcn.analysis.wide import wide_csv
from fabcn.figures.render import plot_drawing, save
from fabcn.pipeline.report.numbers import numbers_html

with started(__doc__) as job:
    matplotlib.rcdefaults()  # a figure follows from the config alone, and from no matplotlibrc
    settings = job.settings
    (dataset,) = job.datasets()
    drawing = plot_drawing(dataset, settings["plot"], settings["unsolved"])
    job.write(
        pdf=partial(save, drawing.figure, format="pdf"),
        png=partial(save, drawing.figure, format="png"),
        table=table_csv(drawing.table),
        wide=wide_csv(drawing.wide),
        section=numbers_html(drawing.table),
    )
