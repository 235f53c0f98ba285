# `make run` and `make test` install pinned versions into .venv first. ARGS is passed on, as in
#   make run ARGS="sales.csv --match clock"
PYTHON ?= python3
BIN := .venv/bin
FLOORS ?= .venv/floors

.PHONY: run test test-floors lint pins

run: .venv/runtime-installed
	$(BIN)/shelfwise run $(ARGS)

test: .venv/dev-installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadgroup $(ARGS)

# Needs uv. Tests the oldest versions that pyproject.toml allows, on the oldest Python, which has wheels for them.
test-floors:
	uv venv --quiet --allow-existing --python 3.11 $(FLOORS)
	uv pip install --quiet --python $(FLOORS) --upgrade --resolution lowest-direct \
		--requirements pyproject.toml --extra dask --editable .
	uv pip install --quiet --python $(FLOORS) openpyxl playwright psutil pytest pytest-xdist
	NUMBA_CACHE_DIR=$(abspath $(FLOORS))/numba $(FLOORS)/bin/pytest --numprocesses 2 --dist loadgroup $(ARGS)

lint: .venv/dev-installed .venv/installed-names
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs uv. The pins hold for every platform and name no package index.
pins:
	uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate --quiet \
		--extra dask --output-file requirements.txt
	uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate --quiet \
		--extra dask --extra dev --constraint requirements.txt --output-file requirements-dev.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "shelfwise needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/runtime-installed: requirements.txt pyproject.toml | $(BIN)/python
	@echo "Installing into .venv; the first time takes a few minutes."
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --requirement requirements.txt --editable .
	@touch $@

.venv/dev-installed: requirements-dev.txt .venv/runtime-installed
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --requirement requirements-dev.txt
	@touch $@

# mypy goes by the names of folders, so it is shown flows/ and tasks/ under those that they are installed as.
.venv/installed-names: | $(BIN)/python
	mkdir $@
	ln -s ../../flows $@/shelfwise_flows
	ln -s ../../tasks $@/shelfwise_tasks
