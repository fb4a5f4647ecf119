PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: run test test-slow lint bench validate docs notebooks check-notebooks clean

run: .venv/.base
	@$(BIN)/threebody solve examples/triton.toml

# The matrices of the tests are small, so a process for each core gains more than BLAS threads.
# Many tests start the command, which cached bytecode makes twice as quick.
PYTEST := PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 8

test: .venv/.dev
	$(PYTEST)

test-slow: .venv/.dev
	$(PYTEST) -m slow --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.dev
	$(BIN)/python -m benchmarks.speed

validate: .venv/.dev
	$(BIN)/python -m benchmarks.validation

docs: .venv/.dev
	$(BIN)/mkdocs build

notebooks: .venv/.notebooks
	$(BIN)/jupyter lab notebooks

check-notebooks: .venv/.dev
	TQDM_DISABLE=1 $(BIN)/jupyter execute --timeout=600 notebooks/*.ipynb

clean:
	rm -rf .venv build dist *.egg-info

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -e .
	@touch $@

.venv/.dev .venv/.notebooks: .venv/.%: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -e ".[$*]"
	@touch $@
