PYTHON ?= python3
BIN := .venv/bin

.PHONY: test demo lint wheel-check validate bench

test: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile

demo: .venv/.base
	$(BIN)/cardiomap demo -o out/demo

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/biome check --error-on-warnings

wheel-check:
	PYTHON=$(PYTHON) bash .ci/check-install wheel

validate: .venv/.peers
	$(BIN)/python -m validation $(ONLY)

bench: .venv/.peers
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@

.venv/.peers: .venv/.dev
	$(BIN)/python -m pip install -q -e '.[dev,peers]'
	touch $@
