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
