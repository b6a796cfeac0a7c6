# How many jobs run at once on this machine, and what Snakemake spends on starting them.

import gc

from snakemake_interface_logger_plugins.common import LogEvent

from fabcn.pipeline.planning import resources as fabcn_resources

gc.set_threshold(200_000, 100, 100)  # planning makes many objects, and next to no garbage

# More jobs at once than processors only slow each other down. `--resources processors=N` overrides.
if "processors" not in workflow.global_resources:
    workflow.register_resource("processors", fabcn_resources.jobs_at_once())


def lift_the_default_rate_limit(record):
    """Under a limit, each finished job leaves a timer that revisits all others every second."""
    if getattr(record, "event", None) == LogEvent.RUN_INFO and workflow.local_exec:
        limit = getattr(workflow.scheduler, "job_rate_limiter", None)
        if limit and (limit.max_jobs, limit.timespan) == (100, 1):
            workflow.scheduler.job_rate_limiter = None
    return True


logger.addFilter(lift_the_default_rate_limit)
