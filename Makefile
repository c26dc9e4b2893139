PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo serve test test-slow test-all lint benchmark constraints

demo: $(VENV)/.run
	$(BIN)/jishindo demo --out demo-output

serve: $(VENV)/.run
	$(BIN)/jishindo serve

test: $(VENV)/.test
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m "not slow"

test-slow: $(VENV)/.test
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m slow

test-all: test test-slow

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.test
	$(BIN)/python -m benchmarks.shaking_map
	$(BIN)/python -m benchmarks.shaking_field
	$(BIN)/python -m benchmarks.shaking_accuracy
	$(BIN)/python -m benchmarks.watch
	$(BIN)/python -m benchmarks.live_page
	$(BIN)/python -m benchmarks.library
	$(BIN)/python -m benchmarks.site_estimate
	$(BIN)/python -m benchmarks.kernels
	$(BIN)/python -m benchmarks.record_analysis
	$(BIN)/python -m benchmarks.wave_simulation
	$(BIN)/python -m benchmarks.hazard
	$(BIN)/python -m benchmarks.wave_prediction
	$(BIN)/python -m benchmarks.green_synthesis
	$(BIN)/python -m benchmarks.load
	$(BIN)/python -m benchmarks.soak

# Needs uv on PATH.
constraints:
	uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else \
		"jishindo needs Python 3.11 or later. Name one: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV); the first time takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.test: $(VENV)/.run
	$(INSTALL) --editable '.[test]'
	@touch $@

$(VENV)/.lint: $(VENV)/.test
	$(INSTALL) --editable '.[lint]'
	@touch $@
