# What `snakemake --report` shows besides the rules' files. Its templates see only `config`.

from fabcn.study.config.reference import as_yaml


report: "../report/front_page.rst"


shown = {name: products.figure(name) for name in EXPERIMENTS}
section = Path(rules.claims.output.section)
has_claims = products.claimed and is_current(products.claims()) and section.exists()
config.update(
    out_of_date=[name for name, job in shown.items() if not is_current(job)],
    claims=section.read_text("utf-8") if has_claims else "",
    figures={name: experiment.figure for name, experiment in settings.experiments.items()},
    resolved=as_yaml(settings),
)
