# Every target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test check bench clean

demo: $(VENV)/.runtime
	$(BIN)/jaxrisk demo

test: $(VENV)/.development
	$(PYTEST) -m optimised
	$(PYTEST) -m "not optimised" --quick-compile

check: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.development
	$(BIN)/python -m experiments.benchmarks.risk
	$(BIN)/python -m experiments.benchmarks.instruments
	$(BIN)/python -m experiments.benchmarks.monte_carlo
	$(BIN)/python -m experiments.benchmarks.backtest
	$(BIN)/python -m experiments.benchmarks.economy
	$(BIN)/python -m experiments.benchmarks.allocation
	$(BIN)/python -m experiments.benchmarks.reading

clean:
	rm -rf $(VENV) dist jaxrisk-demo

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("jaxrisk needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.development: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.runtime
