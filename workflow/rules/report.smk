# What `snakemake --report` shows besides the rules' files. Its templates see only `config`.

from fabcn.study.config.reference import as_yaml


report: "../report/front_page.rst"


def describe_results():
    section = Path(rules.claims.output.section)
    has_claims = products.claimed and section.exists()
    config.update(
        claims=section.read_text("utf-8") if has_claims else "",
        figures={name: experiment.figure for name, experiment in settings.experiments.items()},
        resolved=as_yaml(settings),
    )


describe_results()

# Snakemake would put whatever is on disk into the report, beside today's config.
flags = {argument.partition("=")[0] for argument in sys.argv}
if flags & {"--report", "--reporter"} and "--report-after-run" not in flags:
    if stale := products.out_of_date():
        sys.exit(f"Error: run the workflow before the report. Out of date: {', '.join(stale)}")
