PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -n 2 --dist loadgroup

.PHONY: run test test-slow lint docs bench samples

run: $(VENV)/compiled
	$(BIN)/ccp app $(ARGS)

test: $(VENV)/tools-installed $(VENV)/compiled
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: $(VENV)/tools-installed $(VENV)/compiled
	$(PYTEST) -m slow $(ARGS)

lint: $(VENV)/tools-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/tools-installed
	rm -rf docs/api build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/site

bench: $(VENV)/tools-installed $(VENV)/compiled
	$(BIN)/python -m benchmarks $(ARGS)

samples: $(VENV)/installed
	$(BIN)/python -c "import ccp_core.samples as s; s.write_samples('data')"

$(VENV)/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('Python 3.11 or newer is needed: make PYTHON=python3.12')"
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@

$(VENV)/compiled: $(VENV)/installed
	$(BIN)/python -c "from ccp_core.subproblems.kernel.entry import fill_cache; fill_cache()"
	touch $@

$(VENV)/tools-installed: $(VENV)/installed requirements-dev.txt
	$(BIN)/pip install --quiet -r requirements.txt -r requirements-dev.txt
	touch $@
