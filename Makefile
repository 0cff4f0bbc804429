PYTHON ?= python3
BIN := .venv/bin
CUDA ?= 13
GPU := .venv-cuda$(CUDA)
# There is a process for each core, so BLAS gets one thread in each.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal

.PHONY: app lab lint lint-js tools kernels check test bench gpu gpu-here check-install

app: .venv/.app
	$(BIN)/explorer

lab: .venv/.lab
	$(BIN)/explorer lab

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# It needs Node.js, so it is part of `test` and not of `check`.
lint-js: node_modules/.ready
	npx --no-install eslint explorer
	npx --no-install tsc

node_modules/.ready: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch $@

check: lint
	$(PYTEST) -q -rfE -m "not browser" --ignore tests/course --ignore tests/backends/cuda

tools: .venv/.test
	$(BIN)/python -m tests.install_tools
	$(MAKE) lint-js

# Otherwise each process of the tests would compile the same kernels.
kernels: .venv/.test
	$(BIN)/explorer compile

test: .venv/.test
	$(MAKE) -j3 lint tools kernels
	$(PYTEST)

# ROADS names a folder with ChicagoRegional_net.tntp; ONLY picks suites, as in ONLY="exact frames".
bench: .venv/.bench
	$(BIN)/python -m tests.install_tools
	$(BIN)/python -m benchmarks $(if $(ROADS),--roads "$(ROADS)") $(ONLY)

# It has an environment of its own, since two builds of CuPy cannot share one. CUDA=12 suits older drivers.
gpu: $(GPU)/.ready
	$(MAKE) gpu-here PYTHON=$(GPU)/bin/python

# The same, with nothing installed. PYTHON needs only the packages in tests/backends/cuda/bare.py.
gpu-here:
	$(PYTHON) -m benchmarks.gpu --probe
	EXPLORER_NEEDS_GPU=1 $(PYTHON) -m pytest -q tests/backends/cuda -k "real and device"
	$(PYTHON) -m benchmarks.gpu

$(GPU)/.ready: pyproject.toml
	$(PYTHON) -m venv $(GPU)
	$(GPU)/bin/python -m pip install --quiet --editable ".[cuda$(CUDA),gpu-check]"
	touch $@

check-install: .venv/.test
	$(BIN)/python -m tests.install_tools
	$(BIN)/python -m tests.check_install

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.app: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.lab .venv/.test .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(if $(filter test,$*),--no-compile) --editable ".[$*]"
	touch $@
