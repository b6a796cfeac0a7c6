# The one place that uses the attributes of Snakemake's `workflow`. They are not all documented,
# which is why pyproject.toml holds Snakemake to one major version.

import sys
from pathlib import Path

from snakemake.common.configfile import load_configfile
from snakemake.utils import update_config

from fabcn.pipeline.planning.invocation import Invocation
from fabcn.pipeline.storage.store import RemoteStore, Store


class FabcnAdapter:
    """The protocol `Snakemake` of fabcn.pipeline.planning.workflow, and a little for the rules."""

    def __init__(self):
        self.is_on_node = not workflow.is_main_process
        self.is_in_module = workflow.modifier.skip_configfile
        self.main_snakefile = Path(workflow.main_snakefile)
        self.ancient = ancient
        self._modified = workflow.modifier.modify_path  # adds a module's prefix, and the storage
        root = Path(self._modified("results")).parent
        if workflow.storage_settings.default_storage_provider:
            self.store = RemoteStore(root, object_of=self._storage_object)
        else:
            self.store = Store(root)

    def _storage_object(self, path):
        return self._modified(path).flags["storage_object"]

    def invocation(self):
        """Each source of settings by itself. Merged as in `config`, none could replace a section."""
        flags = workflow.config_settings  # only this tells --config from --configfile
        directives = list(map(Path, workflow.configfiles[len(flags.configfiles) :]))
        loaded = {}
        for layer in [*map(load_configfile, directives), flags.overwrite_config]:
            update_config(loaded, layer)
        return Invocation(
            folder=Path(workflow.basedir),
            directives=directives,
            files=list(map(Path, flags.configfiles)),
            overrides=flags.config,
            in_snakefile={key: value for key, value in config.items() if value != loaded.get(key)},
            of_module=config if self.is_in_module else None,
            words=sys.argv,
        )

    def has_rule(self, name):
        return workflow.is_rule(name)

    def limit(self, resource, amount):
        """Unless the user has, with --resources."""
        if resource not in workflow.global_resources:
            workflow.register_resource(resource, amount)

    # The rest is known only once Snakemake builds its graph.

    @property
    def graph(self):
        return workflow.dag

    @property
    def cores(self):
        return workflow.resource_settings.cores or 1

    @property
    def executes(self):
        return workflow.executor_plugin is not None

    @property
    def is_running(self):
        return self.executes and not workflow.dryrun

    @property
    def is_on_cluster(self):
        return self.is_on_node or (self.is_running and workflow.non_local_exec)

    @property
    def forced(self):
        asked = workflow.dag_settings
        return None if asked.forceall else [*asked.forcerun, *[*asked.targets] * asked.forcetargets]

    def outputs_of(self, script, wildcards):
        values = dict(zip(("experiment", "plot"), wildcards))
        return [
            [Path(file.apply_wildcards(values)) for file in rule.output]
            for rule in workflow.rules
            if getattr(rule.params.get("command"), "script", None) is script
        ]

    def force(self, outputs):
        """As --forcerun does."""
        workflow.dag.forcefiles.update(map(str, outputs))
