PYTHON ?= python3
VENV ?= .venv
SITE ?= site
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo app test lowest lint types docs bench coverage picture

demo: $(VENV)/.installed
	$(BIN)/lifebayes fit --example wingo --at 0.5 --seed 1

app: $(VENV)/.installed-app
	$(BIN)/lifebayes app $(FILE)

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -q -n 2 --dist loadgroup

# A quick part of the tests, with each dependency at the lowest version that pyproject.toml allows. Use Python 3.11.
# The saved pickles hold tables of pandas 3, which pandas 2 cannot open.
LOWEST := $(VENV)/lowest
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check uv pytest hypothesis polars xlsxwriter xlwt odfpy
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable .
	$(LOWEST)/bin/python -m pytest -q tests/likelihoods/test_schemes.py tests/files/reading/test_workbooks.py \
		tests/fits/test_coded_fits.py tests/product/test_first_release.py -k "not pickled"
	$(LOWEST)/bin/lifebayes fit examples/pumps.csv --seed 1 --report $(LOWEST)/report.html >/dev/null

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

# The wheel is built from a source archive, so that nothing stale in build/ gets into it.
types: $(VENV)/.installed-lint
	rm -rf $(VENV)/dist
	$(BIN)/python -m build --outdir $(VENV)/dist . >$(VENV)/build.log 2>&1 || { cat $(VENV)/build.log; exit 1; }
	$(BIN)/python tests/typing/check_wheel.py $(VENV)/dist/*.whl

docs: $(VENV)/.installed-docs
	$(BIN)/mkdocs build --strict --site-dir $(SITE)

bench: $(VENV)/.installed-bench
	for name in against_peers nuts nuts_at_scale regression causes structured command paper fleets forecasts page repairs planning bootstrap_study scaling waiting calibration; do $(BIN)/python benchmarks/$$name.py || exit; done

# How often intervals cover the truth. These simulations are slow.
coverage: $(VENV)/.installed
	for name in populations thresholds small_samples regression_calibration two_samples default_prior verdicts forecast_coverage repair_coverage; do $(BIN)/python benchmarks/$$name.py || exit; done

picture: $(VENV)/.installed-test
	$(BIN)/python examples/picture.py docs/result.png
	$(BIN)/python examples/screenshot.py docs/page.png

$(VENV)/.installed: pyproject.toml
	@echo "Setting up $(VENV); the first time takes a few minutes."
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(INSTALL) --editable ".[$*]"
	@touch $@

.PRECIOUS: $(VENV)/.installed-%
