PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
JOBS ?= -1
SUITES := tables coverage verdict bounds

# Many small matrices run fastest on one thread each.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: report test lint notebooks refresh studies $(SUITES) benchmark lock

report: $(READY)
	$(BIN)/tbrlib report data/*.yaml --out reports --jobs $(JOBS)

test: $(READY)
	$(BIN)/pytest --nbval --nbval-current-env -n auto --dist loadscope

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(READY)
	$(BIN)/python tests/refresh_notebooks.py $(ONLY)

refresh: notebooks report
	$(BIN)/python -W ignore -c "import tbrlib as t; \
		t.plots.ladder(t.fit(t.load_example('indo_rct'))).figure.savefig('docs/ladder.png', metadata={'Software': None})"

studies: $(SUITES)

# An interrupted study resumes. A finished one keeps its first replicates, which a test computes again.
$(SUITES): $(READY)
	$(BIN)/tbrlib simulate $@ --jobs $(JOBS) --out reports/$@
	head -n 41 reports/$@/replicates.jsonl > reports/$@/first_replicates.jsonl
	rm reports/$@/replicates.jsonl

benchmark: $(READY)
	$(BIN)/pip install --quiet --constraint requirements.lock --editable ".[benchmark]"
	$(BIN)/python tests/benchmarks/speed.py $(ONLY)

lock:
	uv pip compile pyproject.toml --extra test --universal --python-version 3.11 --no-header --no-annotate \
		--quiet --output-file requirements.lock

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Needs Python 3.11 or later: set PYTHON.")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement requirements.lock --editable .
	touch $@
