# Every target first makes .venv, with a Python of 3.12 or newer. To choose one: make PYTHON=/path/to/python test
BIN := .venv/bin
READY := .venv/.ready

.PHONY: setup demo test lint reference notebooks bench calibration

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	@PYTHON="$(PYTHON)" sh scripts/setup.sh
	@touch $@

demo: $(READY)
	$(BIN)/python scripts/demo.py

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

reference: $(READY)
	$(BIN)/python scripts/reference.py

notebooks: $(READY)
	$(BIN)/python scripts/run_notebooks.py $(ARGS)

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

calibration: $(READY)
	$(BIN)/python -m calibration $(ARGS)
