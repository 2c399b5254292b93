PYTHON ?= python3
BIN := .venv/bin
PARALLEL := -n auto --maxprocesses 4 --dist worksteal
PLAIN_TESTS := tests/kernels tests/search tests/methods tests/proofs --ignore tests/kernels/test_compilation.py

.PHONY: demo test test-plain campaign check docs notebooks refresh refresh-docs refresh-notebooks

demo: .venv/installed-all  ## set up, and solve the shipped book
	$(BIN)/bnc solve instances/cat-5000/problem.toml

test: .venv/installed-test  ## set up, and run the tests
	$(BIN)/python -m pytest -q $(PARALLEL)

test-plain: .venv/installed-test  ## the searches' tests, with kernels from plain numba
	BNC_PLAIN_NUMBA=1 $(BIN)/python -m pytest -q $(PARALLEL) $(PLAIN_TESTS)

campaign: .venv/installed-test  ## the methods' tests on more seeds, and 7,200 problems with awkward numbers
	BNC_ALL_SEEDS=1 $(BIN)/python -m pytest -q $(PARALLEL) tests/methods tests/inputs
	$(BIN)/python -m tests.campaign

check: .venv/installed-dev docs  ## the site, style, types and import direction
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev  ## build the manual as a site, in build/site
	$(BIN)/mkdocs build

notebooks: .venv/installed-notebooks  ## set up, and open the notebooks
	$(BIN)/jupyter-lab notebooks

refresh: refresh-docs refresh-notebooks  ## renew all stored output and pictures; needs Chromium

refresh-docs refresh-notebooks: .venv/installed-dev
	$(BIN)/python -m tools.$(subst -,_,$@)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bnc needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --editable '.[$*]'
	@touch $@ $(if $(filter dev,$*),.venv/installed-test)  # dev includes test
