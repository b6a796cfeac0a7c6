# What `snakemake --report` shows besides the rules' files. Its templates see only `config`.

from fabcn.config.reference import as_yaml


report: "../report/front_page.rst"


def describe_results():
    section = Path(rules.claims.output.section)
    stale = products.out_of_date()
    has_claims = products.claimed and "claims" not in stale and section.exists()
    config.update(
        out_of_date=stale,
        claims=section.read_text("utf-8") if has_claims else "",
        figures={name: experiment.figure for name, experiment in settings.experiments.items()},
        resolved=as_yaml(settings),
    )


describe_results()

# Snakemake would put whatever is on disk into the report, beside today's config. Where no flag
# shows that a report is coming, as under a profile, its front page warns.
flags = {argument.partition("=")[0] for argument in sys.argv}
if flags & {"--report", "--reporter"} and "--report-after-run" not in flags:
    if stale := config["out_of_date"]:
        sys.exit(f"Error: run the workflow before the report. Out of date: {', '.join(stale)}")
