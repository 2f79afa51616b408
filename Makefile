PYTHON ?= python3
BIN := .venv/bin
TYPED := build/typed
# Compiling only the modules that get imported is much quicker than compiling all that are installed.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test lint types

demo: .venv/installed
	$(BIN)/mce demo

quick: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

# Three workers keep two cores busy, since some tests wait for daemons.
test: .venv/installed-dev
	$(BIN)/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-dev types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' package-dir, so it is shown the layout that gets installed.
types:
	rm -rf $(TYPED) && mkdir -p $(TYPED)/mce_pipeline
	ln -s "$(CURDIR)"/mce_pipeline/* "$(CURDIR)/assets" "$(CURDIR)/sql" $(TYPED)/mce_pipeline/
	cd $(TYPED) && "$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" -p mce_pipeline

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	$(BIN)/python -m compileall -q mce_pipeline assets sql
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e ".[test,lint,celery,benchmark]"
	touch $@ .venv/installed
