PYTHON ?= python3
BIN := .venv/bin

.PHONY: test test-lowest demo docs figures template lint wheel-check data validate bench

PYTEST := -m pytest -q -n auto --maxprocesses 4 --dist loadfile

test: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python $(PYTEST)

test-lowest:
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) .ci/lowest.py > build/lowest/constraints.txt
	build/lowest/bin/python -m pip install -q -c build/lowest/constraints.txt -e '.[test]'
	OPENBLAS_NUM_THREADS=1 build/lowest/bin/python $(PYTEST)

demo: .venv/.base
	$(BIN)/cardiomap demo -o out/demo

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/biome check --error-on-warnings

docs: .venv/.dev
	$(BIN)/python -m sphinx -q -E -W --keep-going docs build/docs
	@echo "The site is in build/docs/index.html."

figures: .venv/.dev
	$(BIN)/python -m docs.site.figures
	$(BIN)/python -m docs.site.workbench

template: .venv/.dev
	$(BIN)/python -m tools.template

wheel-check:
	PYTHON=$(PYTHON) bash .ci/check-install $(or $(ONLY),wheel)

data: .venv/.dev
	$(BIN)/python -m validation.data $(ONLY)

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
