PYTHON ?= python3
NEWEST_PYTHON ?= python3.14
VENV ?= .venv
READY ?= $(VENV)/.installed
BIN := $(abspath $(VENV))/bin
PLUGINS := $(abspath $(VENV))/plugins
RELEASE ?= $(VENV)/release
INSTALL := pip install --quiet --prefer-binary -e '.[dev]'
INSTALL_APART := pip install --quiet --upgrade --no-deps -c constraints.txt --target
PYTEST := pytest -n auto --maxprocesses 8 --dist worksteal $(TESTS)
# No search was tuned on seeds from this one on.
FIRST_SEED ?= 7000000
stress_with = OMP_NUM_THREADS=1 $(BIN)/python tests/$(1) $(or $(PROBLEMS),$(2)) --first-seed $(FIRST_SEED)

.PHONY: paper beyond pictures lint plugins
.PHONY: stress stress-extended stress-own stress-beams stress-proofs
.PHONY: benchmark benchmark-beams benchmark-deployments benchmark-model benchmark-release benchmark-workflow
.PHONY: test test-docs test-install test-slurm test-storage test-slow test-lowest test-newest
.NOTPARALLEL: # one Snakemake at a time may work in a folder

paper: $(READY)
	$(BIN)/snakemake --cores 16

beyond: $(READY)
	$(BIN)/snakemake --cores 16 --configfile config/beyond.yaml

test: $(READY)
	$(BIN)/$(PYTEST)

test-docs: $(READY)
	$(BIN)/$(PYTEST) -m docs

test-install: $(READY)
	$(BIN)/pytest -m install

test-slurm: plugins
	PLUGINS=$(PLUGINS) $(BIN)/pytest -m slurm

test-storage: plugins
	PLUGINS=$(PLUGINS) $(BIN)/pytest -m storage

# The four above in one run, which keeps the cores busy.
test-slow: plugins
	PLUGINS=$(PLUGINS) $(BIN)/$(PYTEST) -m 'docs or install or slurm or storage'

# They stay apart: once installed, Slurm's has every Snakemake command look for a cluster.
plugins: $(READY)
	$(BIN)/$(INSTALL_APART) $(PLUGINS)/slurm \
		snakemake-executor-plugin-slurm snakemake-executor-plugin-slurm-jobstep
	$(BIN)/$(INSTALL_APART) $(PLUGINS)/storage \
		snakemake-executor-plugin-cluster-generic snakemake-storage-plugin-fs sysrsync

# Every dependency at its lower bound in pyproject.toml. PYTHON must be the lowest too.
test-lowest:
	$(PYTHON) -m venv --clear $(VENV)/lowest
	sed -n 's/^    "\([a-z0-9-]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > $(VENV)/lowest/pins.txt
	$(VENV)/lowest/bin/$(INSTALL) -c $(VENV)/lowest/pins.txt
	$(VENV)/lowest/bin/$(PYTEST)

# No pins: the newest release of every dependency.
test-newest:
	$(NEWEST_PYTHON) -m venv --clear $(VENV)/newest
	$(VENV)/newest/bin/$(INSTALL)
	$(VENV)/newest/bin/$(PYTEST)

stress: $(READY)
	$(call stress_with,stress.py paper,100000)

stress-extended: $(READY)
	$(call stress_with,stress.py extended,5000)

stress-own: $(READY)
	$(call stress_with,stress.py own,2000)

stress-beams: $(READY)
	$(call stress_with,stress_beams.py typical,1000)
	$(call stress_with,stress_beams.py hostile,500)

stress-proofs: $(READY)
	$(call stress_with,random_proofs.py,500)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/snakefmt --check Snakefile workflow

benchmark: $(READY)
	$(BIN)/python benchmarks/solvers.py $(SIZE)

benchmark-beams: $(READY)
	$(BIN)/python benchmarks/beams.py $(SIZE)

benchmark-deployments: $(READY) $(RELEASE)
	$(BIN)/python benchmarks/deployments.py $(RELEASE) $(SIZE)

benchmark-model: $(READY)
	$(BIN)/python benchmarks/own_model.py $(SIZE)

benchmark-release: $(READY) $(RELEASE)
	$(BIN)/python benchmarks/against_release.py $(RELEASE) $(SIZE)

benchmark-workflow: $(READY) $(RELEASE)
	$(BIN)/python benchmarks/whole_runs.py --release $(RELEASE) $(SIZE)

pictures: paper beyond
	$(BIN)/python docs/refresh.py

# The last release, from git's history.
$(VENV)/release: | $(READY)
	git archive --prefix=release/ b34c167 | tar -x -C $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/$(INSTALL) -c constraints.txt
	$(BIN)/python -m compileall -q src # as pip does for a wheel; every job starts faster
	touch $@
