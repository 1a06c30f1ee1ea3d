PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-oldest lint pytest libzmq

demo: $(VENV)/.installed
	@$(BIN)/lre-bridge demo

test: lint pytest

pytest: libzmq $(VENV)/.installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The oldest versions that OMNeT++ 6.1's own Python environment may hold.
test-oldest:
	$(MAKE) pytest VENV=.venv-oldest PYTHON="$$(sh .ci/find-python 3.10)" PINS="'numpy==1.26.*' 'pandas==2.*'"

libzmq:
	@sh .ci/install-libzmq

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	@echo "Installing lre-bridge into $(VENV) ..."
	@$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,cluster]' $(PINS)
	@touch $@ $(VENV)/.installed
