"""Snakemake's logger plugin `fabcn`: one bar on a terminal, and a few lines in a pipe.

Snakemake finds a plugin by this package's name. Its log on disk still has everything, and so does
the screen in a dry run, or with --verbose or --printshellcmds.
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
    LogEvent.GROUP_INFO,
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

    def emit(self, record: LogRecord) -> None:
        is_shown = self.shows_all or not self._is_taken_in(record)
        if is_shown and (text := self.format(record)):
            self.progress.write(text)

    def close(self) -> None:
        self.progress.close()
        super().close()

    def _is_taken_in(self, record: LogRecord) -> bool:
        """Whether the record is routine, or part of the progress, and needs no line of its own."""
        fields = vars(record)
        event = fields.get("event")
        if record.levelno >= WARNING:
            return False
        if event == LogEvent.RUN_INFO:  # fabcn's rules add the wildcards of all jobs to it
            self.progress.start(fields.get("fabcn_jobs", []))
        elif event == LogEvent.JOB_FINISHED:
            self.progress.finished(fields["job_id"])
            return True
        elif event == LogEvent.JOB_INFO and fields["rule_msg"]:
            self.progress.started(fields["jobid"], fields["rule_msg"], fields["wildcards"])
            return True
        elif event == LogEvent.JOB_INFO:  # a user's rule is shown as usual, unless it is a target
            return not fields["output"]
        return event in ROUTINE_EVENTS or str(record.msg).startswith(ROUTINE_LINES)
