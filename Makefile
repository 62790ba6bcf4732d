PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCHMARKS ?= cortex modelling tours scale kernels

.PHONY: demo test lint test-installs benchmarks pictures

demo: $(VENV)/with-core
	$(BIN)/elastinet cortex --out out

test: $(VENV)/with-test
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Slow: installs a wheel and a git URL into clean environments, and runs every command in each.
test-installs: $(VENV)/with-test
	$(BIN)/pytest -q -m installs

benchmarks: $(VENV)/with-benchmarks
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit 1; done

pictures: $(VENV)/with-core
	$(BIN)/python docs/make_pictures.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/with-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
