PYTHON ?= python3
BIN := .venv/bin
TYPED := build/typed
# A test reads a store with this release, as an analyst's own tools may.
OLDER_DUCKDB := duckdb==1.4.4
# Compiling only the modules that get imported is much quicker than compiling all that are installed.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test collect lint types docs

demo: .venv/installed
	$(BIN)/mce demo

quick: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

# Three workers keep two cores busy, since some tests wait for daemons.
test: .venv/installed-dev
	$(BIN)/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder

# Compiles what the tests import. In a new environment, each of their workers would otherwise do so.
collect: .venv/installed-dev
	$(BIN)/python -m pytest --collect-only -qqq

lint: .venv/installed-dev types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# The manual as a site, in build/site. A broken link or a page that nothing leads to fails it.
docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/site

# mypy cannot follow setuptools' package-dir, so it is shown the layout that gets installed.
types:
	rm -rf $(TYPED) && mkdir -p $(TYPED)/mce_pipeline
	ln -s "$(CURDIR)"/mce_pipeline/* "$(CURDIR)/assets" "$(CURDIR)/sql" $(TYPED)/mce_pipeline/
	cd $(TYPED) && "$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" -p mce_pipeline

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dg]"
	$(BIN)/python -m compileall -q mce_pipeline assets sql
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e ".[test,lint,docs,dg,celery,benchmark]"
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target .venv/older-duckdb $(OLDER_DUCKDB)
	touch $@ .venv/installed
