PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

# Small matrices gain nothing from threads, and test workers would fight over the cores.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test test-slow lint docs notebooks refresh-notebooks

demo: $(READY)
	$(BIN)/python examples/oscillator.py

test: $(READY)
	$(BIN)/pytest -q -n 2 -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -q -n 2 -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/mkdocs build --strict

notebooks: $(READY)
	$(BIN)/python notebooks/execute.py

refresh-notebooks: $(READY)
	$(BIN)/python notebooks/execute.py --store

# torch goes first, so that a CPU build on offer is taken before a dependency asks for another.
$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt torch==2.13.0
	$(BIN)/pip install -q -c constraints.txt -e ".[dev]"
	touch $@
