"""Delete the solves and channels that the config no longer needs."""

from fabcn.pipeline.making import started
from fabcn.pipeline.storage.prune import prune

with started(__doc__) as job:
    print(prune(job.order.results, job.settings["kept"]), file=job.screen)
