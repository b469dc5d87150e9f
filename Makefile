PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-quick test-oldest install-oldest lint bench bench-install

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

test: install
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# All that needs no Ray, browser or new environment.
test-quick: install
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --ignore tests/integration

# The lowest version of each dependency that pyproject.toml allows.
install-oldest: .venv-oldest/installed
.venv-oldest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-oldest
	sed -n '/^dependencies/,/^]/s/^ *"\([a-z0-9-]*\)[^>]*>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml >.venv-oldest/lowest.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/lowest.txt --editable ".[dev]"
	touch $@

test-oldest: install-oldest
	.venv-oldest/bin/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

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
