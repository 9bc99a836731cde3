PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test test-long lint bench

$(READY): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

demo: $(READY)
	$(BIN)/fts compare simplex tmr tandem sift star --html report.html
	$(BIN)/fts run tandem --live

# Live tests mostly wait for the wall clock, and are held up by busy neighbours, so they run apart.
test: $(READY)
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal -m 'not live and not long'
	$(BIN)/pytest -q --numprocesses 3 --dist worksteal -m 'live and not long'

test-long: $(READY)
	$(BIN)/pytest -m long

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The peers are needed here alone. Rows whose peer or reference data is missing say so.
bench: $(READY)
	-$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]'
	$(BIN)/python -m benchmarks
