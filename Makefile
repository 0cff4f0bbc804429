PYTHON ?= python3
BIN := .venv/bin

.PHONY: app test bench

app: .venv/.app
	$(BIN)/explorer

test: .venv/.test
	$(BIN)/python -m tests.install_chromium
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest

# ROADS names a folder with ChicagoRegional_net.tntp; ONLY picks suites, as in ONLY="flows frames".
bench: .venv/.bench
	$(BIN)/python -m tests.install_chromium
	$(BIN)/python -m benchmarks $(if $(ROADS),--roads "$(ROADS)") $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.app: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.test .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
