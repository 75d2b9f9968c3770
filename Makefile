PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

# A run never overwrites another, so each demo gets a folder of its own.
demo: .venv/installed
	$(BIN)/relaybench demo --out runs/demo-$$(date +%Y%m%d-%H%M%S)

test: .venv/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --dist worksteal

lint: .venv/installed
	$(BIN)/python -m pip install --quiet -e ".[lint]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e ".[test]"
	touch $@
