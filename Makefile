PYTHON ?= python3
BIN := .venv/bin

PYTEST := -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: install demo docs test test-quick test-setups test-oldest install-oldest lint bench bench-install

install: .venv/installed
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	$(BIN)/python -m compileall -q distmoea
	touch $@

demo: install
	$(BIN)/distmoea run experiments/quickstart.toml
	$(BIN)/distmoea report results/quickstart
	$(BIN)/distmoea report results/quickstart --format html

docs: install
	$(BIN)/mkdocs build --strict --quiet

test: install
	$(BIN)/python $(PYTEST) --ignore tests/setups

# All that starts no Ray or browser, and tests no whole search.
test-quick: install
	$(BIN)/python $(PYTEST) --ignore tests/setups --ignore tests/integration --ignore tests/algorithms

# Clusters in network namespaces, SLURM, and new environments.
test-setups: install
	$(BIN)/python $(PYTEST) tests/setups

# The lowest version of each dependency that pyproject.toml allows.
install-oldest: .venv-oldest/installed
.venv-oldest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-oldest
	sed -n '/^dependencies/,/^]/s/^ *"\([a-z0-9-]*\)[^>]*>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml >.venv-oldest/lowest.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/lowest.txt --editable ".[dev]"
	touch $@

test-oldest: install-oldest
	.venv-oldest/bin/python $(PYTEST) --ignore tests/setups

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-install: .venv/bench-installed
.venv/bench-installed: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	touch $@

# All the benchmarks, or some: make bench ONLY="speed study"
bench: bench-install
	$(BIN)/python -m benchmarks $(ONLY)
