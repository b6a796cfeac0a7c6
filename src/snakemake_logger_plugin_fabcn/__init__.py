"""Snakemake's logger plugin `fabcn`: one bar on a terminal, and a few lines in a pipe.

Snakemake finds a plugin by this package's name. Its log on disk still has everything, and so does
the screen in a dry run, or with --verbose or --printshellcmds. fabcn's rules hand it their plan in
a log record, from which it learns how many solves there are, and what to say at the end.
"""

import sys
from logging import WARNING, LogRecord
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from snakemake_logger_plugin_fabcn.progress import Progress

ROUTINE_EVENTS = (
    LogEvent.WORKFLOW_STARTED,
    LogEvent.JOB_STARTED,
    LogEvent.RESOURCES_INFO,
    LogEvent.PROGRESS,
)
ROUTINE_LINES = ("Select jobs to execute", "Using shell", "Touching output file", "Waiting for")


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = False
    has_filter = False  # so Snakemake's own applies, with --quiet
    has_formatter = False
    needs_rulegraph = False

    def __post_init__(self) -> None:
        settings: Any = self.common_settings
        self.shows_all = settings.dryrun or settings.verbose or settings.printshellcmds
        self.progress = Progress(sys.stdout if settings.stdout else sys.stderr)
        self.plans: list[Any] = []  # a workflow with modules has several
        self.has_run = self.has_failed = False

    def emit(self, record: LogRecord) -> None:
        self._follow(record)
        is_shown = self.shows_all or not self._is_taken_in(record)
        if is_shown and (text := self.format(record)):
            self.progress.write(text)

    def close(self) -> None:
        self.progress.close()
        plans, self.plans = self.plans, []
        if plans and self.has_run and not self.has_failed:
            from fabcn.pipeline.report.closing import closing_words

            for words in dict.fromkeys(map(closing_words, plans)):
                print(words, file=self.progress.stream, flush=True)
        super().close()

    def _follow(self, record: LogRecord) -> None:
        fields = vars(record)
        self.plans += [fields["fabcn"]] if "fabcn" in fields else []
        self.has_run |= fields.get("event") == LogEvent.JOB_FINISHED
        self.has_failed |= fields.get("event") == LogEvent.ERROR

    def _is_taken_in(self, record: LogRecord) -> bool:
        """Whether the record is routine, or part of the progress, and needs no line of its own."""
        fields = vars(record)
        event = fields.get("event")
        if record.levelno >= WARNING:
            return False
        if event == LogEvent.RUN_INFO:
            jobs = [job for plan in self.plans for job in list(plan.solver_jobs.values())]
            self.progress.start({job.name: sum(b.solves for b in job.blocks) for job in jobs})
        elif event == LogEvent.JOB_FINISHED:
            self.progress.finished(fields["job_id"])
            return True
        elif event == LogEvent.JOB_INFO and fields["rule_msg"]:
            self.progress.started(fields["jobid"], fields["rule_msg"], fields["wildcards"])
            return True
        elif event == LogEvent.JOB_INFO:  # a user's rule is shown as usual, unless it is a target
            return not fields["output"]
        is_routine = event in ROUTINE_EVENTS or str(record.msg).startswith(ROUTINE_LINES)
        return is_routine or "fabcn" in fields
