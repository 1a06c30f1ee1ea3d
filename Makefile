PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Installing compiles the loops, so it is done again when one of these changes.
BUILD_INPUTS := pyproject.toml setup.py $(shell find lre_bridge -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

.PHONY: demo test test-slow test-oldest test-windows test-slurm lint pytest

demo: $(VENV)/.installed
	@$(BIN)/lre-bridge demo

test: lint pytest

pytest: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

# Sanitizers, the papers' figures, the wheel and the longest simulations.
test-slow:
	$(MAKE) pytest ARGS="-m slow $(ARGS)"

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The oldest Python, with each dependency at the least version that pyproject.toml declares.
test-oldest:
	mkdir -p build
	grep -oE '"[A-Za-z0-9_-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' >build/oldest.txt
	$(MAKE) pytest VENV=.venv-oldest PYTHON="$$(sh .ci/find-python 3.10)" \
		PINS="--constraint build/oldest.txt --build-constraint build/oldest.txt"

# These two need more than Python and OMNeT++, and take minutes. See docs/install.md.
test-windows: $(VENV)/.installed-test
	if command -v wine >/dev/null && [ ! -d build/windows/numpy-1 ]; then \
		sh .ci/install-windows-python build/windows $(BIN)/python; fi
	$(BIN)/python -m pytest -m windows tests/windows $(ARGS)

test-slurm: $(VENV)/.installed-test
	$(BIN)/python -m pytest -m slurm tests/test_slurm.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip

$(VENV)/.installed: $(BUILD_INPUTS) | $(BIN)/python
	@echo "Installing lre-bridge into $(VENV), which takes a minute or two ..."
	@$(BIN)/python -m pip install --quiet --editable .
	@$(BIN)/python -m compileall -q lre_bridge
	@touch $@

$(VENV)/.installed-test: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,cluster]' $(PINS)
	@$(BIN)/python -m compileall -q lre_bridge
	@touch $@ $(VENV)/.installed
