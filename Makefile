# make demo    search a small film database; needs only Python
# make check   lint the Python, and run the tests that need no server
# make test    set everything up, then run the checks and the tests
# make docs    build the manual as a site in build/site; a broken link is an error
# make bench   time the searches against their peers, and rewrite docs/performance.md
#
# NEO4J=newest runs on the newest calendar release that was tried, NEO4J=5.26.30 on that version.
# ARGS is passed on: make test ARGS="-k near", make bench ARGS="rank --quick".

PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 2
NEWEST_NEO4J := 2026.08.1

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable
JS := scripts/javascript
PAGE := plugin/nearwise/web/page
PRETTIER := $(JS)/node_modules/.bin/prettier --log-level warn --print-width 120 $(PAGE)

ifdef NEO4J
export NEARWISE_NEO4J_VERSION := $(if $(filter newest,$(NEO4J)),$(NEWEST_NEO4J),$(NEO4J))
endif

# The tests start many processes, and each would compile the Python that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo check test lint lint-python lint-others programs setup kernels format docs bench clean

demo: $(VENV)/has-nearwise
	$(BIN)/nearwise demo $(ARGS)

check: lint-python
	$(BIN)/python -m pytest -n $(WORKERS) --dist loadgroup -m "not server and not slow" $(ARGS)

test:
	@$(MAKE) --no-print-directory -j $(WORKERS) $(VENV)/has-nearwise $(JS)/node_modules
	@$(MAKE) --no-print-directory -j $$(($(WORKERS) + 1)) kernels setup lint docs
	$(BIN)/python -m pytest -n $(WORKERS) --dist loadgroup --durations 10 $(ARGS)

# Installing the tools leaves a core idle, on which most kernels compile, and just once. The tests compile what is left,
# so a failure here, as from a package that is half installed, does no harm.
kernels: $(VENV)/has-nearwise
	@rm -rf build/kernels
	@NEARWISE_COMPILE=always $(BIN)/python tests/core/every_search.py build/kernels >/dev/null 2>&1 || true

lint-python: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint: lint-python lint-others

lint-others: setup
	$(JS)/node_modules/.bin/eslint --config $(JS)/eslint.config.js $(PAGE)
	$(PRETTIER) --check
	$(BIN)/python scripts/lint_java.py

format: $(VENV)/has-dev $(JS)/node_modules
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(PRETTIER) --write

setup: $(VENV)/has-dev programs
	$(BIN)/python scripts/fetch_neo4j.py

# Only one apt can run at a time, so the three targets that may call it depend on one another.
programs: $(JS)/node_modules
	@sh scripts/system-packages.sh java maven git postgresql mariadb chromium

docs: $(VENV)/has-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build

bench: $(VENV)/has-bench
	@sh scripts/system-packages.sh java maven wordnet package-lists
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf build dist .hypothesis .*_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "nearwise needs Python 3.11 or later: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh scripts/system-packages.sh venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-nearwise: pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	@touch $@

$(VENV)/has-dev $(VENV)/has-bench: $(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[$*]'
	@touch $@ $(VENV)/has-nearwise

$(JS)/node_modules: $(JS)/package.json | $(BIN)/pip
	@sh scripts/system-packages.sh npm
	cd $(JS) && npm install --no-package-lock --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel error
	@touch $@
