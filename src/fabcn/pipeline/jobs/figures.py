"""Draws a figure from a dataset, and saves its numbers."""

from dataclasses import dataclass
from pathlib import Path

from fabcn.config.plot import Plot
from fabcn.pipeline.paths import FigureFiles
from fabcn.pipeline.store import atomic, write_text


@dataclass(frozen=True)
class DrawFigure:
    dataset: Path
    plot: Plot | None  # None stands for the experiment's own figure
    unsolved: str
    files: FigureFiles

    def run(self) -> None:
        from fabcn.analysis.ranking import ranking
        from fabcn.analysis.tables import table_csv
        from fabcn.analysis.wide import wide_csv
        from fabcn.figures.render import plot_drawing, save
        from fabcn.paper.marks import experiment_drawing
        from fabcn.pipeline.lookup import open_dataset
        from fabcn.pipeline.report.tables import numbers_html, ranking_html

        dataset = open_dataset(self.dataset)
        if self.plot:
            drawing = plot_drawing(dataset, self.plot, self.unsolved)
            section = numbers_html(drawing.table)
        else:
            drawing = experiment_drawing(dataset, self.unsolved)
            section = numbers_html(drawing.table) + ranking_html(ranking(dataset, self.unsolved))
        write_text(self.files.table, table_csv(drawing.table))
        write_text(self.files.wide, wide_csv(drawing.wide))
        write_text(self.files.section, section)
        for picture in map(Path, (self.files.pdf, self.files.png)):
            with atomic(picture) as scratch:
                save(drawing.figure, scratch, picture.suffix[1:])
