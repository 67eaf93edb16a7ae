PYTHON ?= python3
BIN := .venv/bin

LOWEST := .venv/lowest

.PHONY: demo test soak test-lowest lint

demo: .venv/installed
	mkdir -p out
	$(BIN)/parasched solve data/metal-shop.json --time-limit 5 -o out/plan.html -o out/plan.xlsx
	rm -rf out/comparison
	$(BIN)/parasched compare data/small/*.json --methods milp,search,sa,lfepso --seeds 1 --time-limit 1 --bound-time 1 -o out/comparison

test: .venv/installed-dev
	$(BIN)/python tests/compiling.py 0 & $(BIN)/python tests/compiling.py 1; wait
	$(BIN)/pytest -n 2

soak: .venv/installed-dev
	$(BIN)/python tests/compiling.py 0 & $(BIN)/python tests/compiling.py 1; wait
	PYTHONPATH=tests $(BIN)/python -m soak $(ARGS)

test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

# Each "name>=version" that users install becomes "name==version". These releases need Python 3.11 or 3.12.
$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -nE '/^dependencies/,/^dev/s/.*"([a-z0-9-]+)[][a-z]*>=([0-9.]+).*/\1==\2/p' $< > $(LOWEST)/floors.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/floors.txt --editable '.[dev]'
	touch $@
