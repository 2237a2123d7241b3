PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile
# Each core has a process of tests already, and threads only slow down work on a few rows.
ONE_THREAD := POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo quick test lint docs pictures

demo: $(VENV)/.demo
	$(BIN)/trialaccept run configs/accept_paper.toml --out out/accept
	$(BIN)/trialaccept run configs/five_step_paper.toml --out out/five-steps
	$(BIN)/trialaccept run configs/bcg_vaccine.toml --out out/bcg

quick: lint
	$(ONE_THREAD) $(PYTEST) -m 'not (browser or cluster or slow)'

test: $(VENV)/.dev
	$(PYTEST)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo --no-cache
	$(BIN)/mypy

docs: $(VENV)/.dev
	$(BIN)/python docs/generate.py
	$(BIN)/mkdocs build --quiet

pictures: $(VENV)/.dev
	$(BIN)/python docs/draw.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@
