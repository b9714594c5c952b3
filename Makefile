PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test test-quick test-long check benchmark docs pins

demo: $(READY)
	$(BIN)/ladderflow demo

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile

test-quick: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile -m "not (server or browser or sampler or slow)"

test-long: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile benchmarks/long

check: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: test-long
	for name in fitting accuracy tails smoothness credibility tuning ranges one_year changes reinsurance odp frequency_severity review months ingest pipeline bayes; do $(BIN)/python -m benchmarks.$$name || exit 1; done

# Rewrites the reference in docs/tables.md from schemas/tables.py.
docs: $(READY)
	$(BIN)/python -m docs.make_tables

# Rewrites constraints.txt from what .venv holds.
pins:
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[bayes,dask,postgres,dev]"
	touch $@
