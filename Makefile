PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-quick lint bench bench-install

install: .venv/installed
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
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
