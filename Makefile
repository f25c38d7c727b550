PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DATA ?= data

.PHONY: demo test lint bench

demo: $(VENV)/.atoll
	$(BIN)/atoll solve flowshop ta051 --islands 16 --ray local

test: $(VENV)/.atoll-test
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/.atoll-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# For example: make bench NAMES=flowshop DATA=path/to/instances
bench: $(VENV)/.atoll-bench
	$(BIN)/python -m benchmarks --data $(DATA) $(NAMES)

$(VENV)/.atoll: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.atoll-%: $(VENV)/.atoll
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
