# What a run says as it starts and ends, and what `snakemake --report` shows besides the files.

from itertools import islice

from snakemake_interface_logger_plugins.common import LogEvent

from fabcn.pipeline.report import closing as fabcn_closing
from fabcn.pipeline.report import page as fabcn_page


report: "../report/front_page.rst"


def describe_results(write):
    """The report's templates see only `config`."""
    FABCN_GIVEN["fabcn_report"] = fabcn_page.describe_results(FABCN, write)


def is_last_job(progress):
    """Under `--until`, the total also counts jobs that will not run."""
    others = islice(workflow.dag.needrun_jobs(), 1, None)
    return progress.done == progress.total or next(others, None) is None


def follow_the_run(record):
    """Goes by Snakemake's log, since a user's `onstart:` or `onsuccess:` would replace ours."""
    event = getattr(record, "event", None)
    if event == LogEvent.RUN_INFO and FABCN.is_running():  # the logger plugin reads them
        record.fabcn_jobs = [job.wildcards_dict for job in workflow.dag.needrun_jobs()]
    if (
        event == LogEvent.PROGRESS
        and is_last_job(record)
        and FABCN.is_running()
        and workflow.is_main_process
    ):
        describe_results(write=True)  # for --report-after-run
        for warning in fabcn_closing.warnings(FABCN, only_touched=workflow.touch):
            fabcn_warn(f"Warning: {warning}")
        once(logger.info)(fabcn_closing.closing_words(FABCN))
    return True


logger.addFilter(follow_the_run)

# Where no flag shows that a report is coming, as under a profile, its front page warns instead.
with plain_messages(fabcn_warn):
    if fabcn_page.is_asked_for(sys.argv):
        fabcn_page.refuse_stale(FABCN)
    describe_results(write=fabcn_page.is_asked_for(sys.argv))
