PYTHON ?= python3
BIN := .venv/bin
NPX := npx --yes --package typescript@5 --package oxlint@1 --package prettier@3
PYTEST := $(BIN)/pytest -q -rfEs --numprocesses=auto --maxprocesses=4 --dist=worksteal

# Installs packages ($2) for an interpreter ($1). uv is much the quicker, but only pip knows of a mirror in pip's settings.
INSTALL = $(BIN)/uv pip install --quiet --python $1 $2 || $(BIN)/python -m pip --python $1 install --quiet --no-compile $2

# Packages are installed without bytecode, so what is imported must be allowed to keep its own.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest lint lint-scripts docs benchmark

demo: .venv/.user
	$(BIN)/mechgraph analyse geared_five_bar
	$(BIN)/mechgraph analyse eight_link

test: .venv/.dev
	$(PYTEST)

# The main jobs, with every dependency at its lowest declared version.
test-lowest: | $(BIN)/uv
	$(PYTHON) -m venv --clear --without-pip .venv/lowest
	$(call INSTALL,.venv/lowest/bin/python,. $$($(PYTHON) tests/lowest.py))
	.venv/lowest/bin/python tests/main_jobs.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The pages' scripts. This needs Node.js.
lint-scripts:
	$(NPX) tsc
	$(NPX) oxlint --deny-warnings mechgraph
	$(NPX) prettier --print-width 120 --log-level warn --check 'mechgraph/**/*.{js,ts}'

docs: .venv/.dev
	$(BIN)/python tests/api_reference.py

benchmark: .venv/.peers
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile uv

.venv/.user: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.peers: .venv/.%: pyproject.toml | $(BIN)/uv
	$(call INSTALL,$(BIN)/python,--editable '.[$*]')
	touch $@
