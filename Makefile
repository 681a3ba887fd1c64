PYTHON ?= python3
BIN := .venv/bin
# Compiling every module of torch and the rest would take longer than installing them.
INSTALL := $(BIN)/python -m pip install --no-compile -c constraints.txt -e
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4

.PHONY: run test test-slow lint

run: .venv/.run
	$(BIN)/python train.py

test: .venv/.dev
	$(PYTEST) --dist loadfile -m 'not slow'

test-slow: .venv/.dev
	$(PYTEST) -m slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ .venv/.run
