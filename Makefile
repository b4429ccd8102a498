PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint bench picture

demo: $(VENV)/.installed
	$(BIN)/lifebayes fit --example wingo --at 0.5 --seed 1

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -q -n 2 --dist loadgroup

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: $(VENV)/.installed-bench
	for name in against_peers nuts planning scaling calibration; do $(BIN)/python benchmarks/$$name.py || exit; done

picture: $(VENV)/.installed
	$(BIN)/python examples/picture.py docs/result.png

$(VENV)/.installed: pyproject.toml
	@echo "Setting up $(VENV); the first time takes a few minutes."
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(INSTALL) --editable ".[$*]"
	@touch $@

.PRECIOUS: $(VENV)/.installed-%
