PYTHON ?= python3
CPU_TORCH_INDEX ?= https://download.pytorch.org/whl/cpu
BIN := .venv/bin
IN_PARALLEL := --numprocesses 2 --dist loadfile
OUT ?= runs/$(shell date +%Y%m%d-%H%M%S)

.PHONY: design test test-slow test-gpu test-oldest fuzz lint install peers cpu-torch

design: install  ## a (128,64) link in three minutes, and its lead over 5G
	$(BIN)/zerocode design --beat 5g-128-64 --fer 1e-4 --minutes 3 --out $(OUT)

test: install
	$(BIN)/python -m pytest $(IN_PARALLEL)

test-slow: install  ## the long end-to-end tests
	$(BIN)/python -m pytest -m slow $(IN_PARALLEL)

test-gpu: install  ## the learner on a GPU against the CPU, and the speed of both; without a GPU it says so
	$(BIN)/python -m pytest -m gpu
	$(BIN)/python benchmarks/gpu_speed.py

test-oldest: .venv-oldest/.installed  ## with every dependency at its lower bound
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-oldest/kernels .venv-oldest/bin/python -m pytest $(IN_PARALLEL)

fuzz: install  ## every file reader on damaged input, for ten minutes
	$(BIN)/python tests/fuzz.py 10

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Modules and kernels compile anew after a change to their sources; here that falls outside any design's budget.
install: .venv/.installed
	@$(BIN)/python -m compileall -q zerocode
	@$(BIN)/python -c 'from zerocode.methods.planner.tasks import load_planner; load_planner()'
	@$(BIN)/python -c 'from zerocode.search.local_search import load_local_search_kernels; load_local_search_kernels()'
	@$(BIN)/python -c 'from zerocode.search.final_report import load_report_kernels; load_report_kernels()'

peers: install  ## the peers that benchmarks/ compares with
	$(BIN)/python -m pip install --quiet -c .venv/constraints.txt -e ".[peers]"

cpu-torch:  ## before any other target, on a machine without an NVIDIA GPU: torch without CUDA
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt --no-deps --index-url $(CPU_TORCH_INDEX) torch

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@# A torch that is already there keeps its version, since another would come with gigabytes of CUDA.
	if $(BIN)/pip show --quiet torch 2>/dev/null; then grep -v '^torch==' constraints.txt; else cat constraints.txt; fi >.venv/constraints.txt
	$(BIN)/python -m pip install --quiet -c .venv/constraints.txt -e ".[dev]"
	touch $@

.venv-oldest/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-oldest
	sed -nE 's/^ +"([A-Za-z0-9_-]+)(\[.*\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml >.venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pip install --quiet -c .venv-oldest/bounds.txt -e ".[dev]"
	touch $@
