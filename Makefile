PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow lint bench validate notebooks check-notebooks clean

run: .venv/.base
	@$(BIN)/threebody solve examples/triton.toml

test: .venv/.dev
	$(BIN)/pytest -q

test-slow: .venv/.dev
	$(BIN)/pytest -q -m slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.dev
	$(BIN)/python -m benchmarks.speed

validate: .venv/.dev
	$(BIN)/python -m benchmarks.validation

notebooks: .venv/.notebooks
	$(BIN)/jupyter lab notebooks

check-notebooks: .venv/.dev
	$(BIN)/jupyter execute --timeout=600 notebooks/*.ipynb

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

.venv/.dev .venv/.notebooks: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	@touch $@
