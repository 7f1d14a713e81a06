PYTHON ?= python3
BIN := .venv/bin
IN_PARALLEL := --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo docs test test-long test-slow test-minimum test-mpi lint setup setup-dev system-libraries

demo: setup
	$(BIN)/heatfield run generator-600w -o results/generator-600w

# The manual as a site, in site/.
docs: setup-dev
	$(BIN)/mkdocs build --strict --quiet

test: setup-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(IN_PARALLEL) -m "not long and not slow"

test-long: setup-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(IN_PARALLEL) -m "long and not slow"

test-slow: setup-dev
	$(BIN)/pytest -m slow

# The tests, with every dependency at its lower bound. Use Python 3.11, for which all of those have wheels.
test-minimum: | system-libraries
	$(PYTHON) -m venv .venv-minimum
	$(PYTHON) scripts/minimum_versions.py > .venv-minimum/constraints.txt
	.venv-minimum/bin/pip install --quiet --constraint .venv-minimum/constraints.txt --editable ".[dev]"
	OPENBLAS_NUM_THREADS=1 .venv-minimum/bin/pytest $(IN_PARALLEL)

# Needs an MPI library and the extra "mpi": see docs/running.md.
test-mpi: setup-dev
	$(BIN)/pytest tests/mpi/test_ranks.py

lint: setup-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

setup: .venv/installed
setup-dev: .venv/installed-dev

system-libraries:
	@sh scripts/system-libraries.sh $(PYTHON)

$(BIN)/pip: | system-libraries
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@ .venv/installed
