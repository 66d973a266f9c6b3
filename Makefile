# `make demo` and `make test` need only Python 3.11 or later. They install into .venv.
PYTHON ?= python3
BIN = .venv/bin
PYTEST = pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: demo test lint test-releases test-floors

demo: .venv/installed
	$(BIN)/lpx sweep popov2022 --instances 2 --out lpx-runs/demo

test: .venv/installed-dev
	$(BIN)/$(PYTEST)

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# What worked with each earlier release still works. It needs the git history.
test-releases: .venv/installed-dev
	$(BIN)/$(PYTEST) tests/releases/promises.py

# The tests, with each dependency at the lowest version that pyproject.toml allows.
test-floors: .venv/installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-floors
	$(BIN)/uv pip install --quiet --python .venv-floors --resolution lowest-direct --editable '.[dev]'
	.venv-floors/bin/$(PYTEST)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
