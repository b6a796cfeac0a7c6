PYTHON ?= python3
VENV ?= .venv
READY ?= $(VENV)/.installed
BIN := $(abspath $(VENV))/bin
SLURM_PLUGIN := $(abspath $(VENV))/slurm-plugin

.PHONY: paper beyond pictures lint stress benchmark benchmark-workflow
.PHONY: test test-install test-slurm
.NOTPARALLEL: # one Snakemake at a time may work in a folder

paper: $(READY)
	$(BIN)/snakemake --cores 16

beyond: $(READY)
	$(BIN)/snakemake --cores 16 --configfile config/beyond.yaml

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 8

test-install: $(READY)
	$(BIN)/pytest -m install

# The plugin stays apart: once installed, it has every Snakemake command look for a cluster.
test-slurm: $(READY)
	$(BIN)/pip install --quiet --upgrade --no-deps -c constraints.txt --target $(SLURM_PLUGIN) \
		snakemake-executor-plugin-slurm snakemake-executor-plugin-slurm-jobstep
	SLURM_PLUGIN=$(SLURM_PLUGIN) $(BIN)/pytest -m slurm

stress: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python tests/stress.py $(or $(PROBLEMS),10000)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/snakefmt --check Snakefile workflow

benchmark: $(READY)
	$(BIN)/python benchmarks/solvers.py $(SIZE)

benchmark-workflow: $(READY)
	$(BIN)/python benchmarks/whole_runs.py $(SIZE)

pictures: paper beyond
	$(BIN)/python docs/refresh.py

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@
