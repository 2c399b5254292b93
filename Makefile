PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test check

demo: .venv/installed-all  ## set up, and solve the shipped book
	$(BIN)/bnc solve instances/cat-5000/problem.toml

test: .venv/installed-test  ## set up, and run the tests
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

check: .venv/installed-dev  ## style, types and import direction
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bnc needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
