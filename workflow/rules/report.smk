# What `snakemake --report` shows besides the rules' files. Its templates see only `config`.

from fabcn.pipeline.report import page


report: "../report/front_page.rst"


# Where no flag shows that a report is coming, as under a profile, its front page warns instead.
with plain_messages(logger.warning):
    if page.is_asked_for(sys.argv):
        page.refuse_stale(PRODUCTS)
    config["fabcn_report"] = page.describe_results(PRODUCTS, write=page.is_asked_for(sys.argv))
