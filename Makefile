PYTHON ?= python3
PORT ?= 8501
BIN := .venv/bin

.PHONY: run test quick kernels lint lowest validation benchmarks precomputed r-values requirements

run: .venv/installed
	$(BIN)/mhrdash serve --port $(PORT)

# Without the last flag, xdist would undo the order that tests/conftest.py gives the files.
test: kernels
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

quick: kernels
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m 'not (browser or slow or validation)'

# After an edit, every test process would otherwise compile them at once.
kernels: .venv/installed-dev
	$(BIN)/python -c "from mhrdash.results.workers import warm_up; warm_up()"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Compiled kernels are kept apart, since they depend on numba's release.
lowest: .venv/installed-dev
	$(BIN)/uv venv -q --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip install -q --python build/lowest --resolution lowest-direct --editable .
	$(BIN)/uv pip install -q --python build/lowest hatchling hypothesis openpyxl playwright pytest pytest-xdist xlwt
	NUMBA_CACHE_DIR=build/lowest/kernels build/lowest/bin/pytest --numprocesses 2 --dist loadfile \
		--ignore tests/browser -W ignore::DeprecationWarning

validation: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 -m validation
	$(BIN)/uv pip install -q --python $(BIN)/python --target build/survset --no-deps survset==0.2.11
	PYTHONPATH=build/survset $(BIN)/python -m tests.long_runs
	$(if $(KMDATA),$(BIN)/python -m tests.long_runs.trials "$(KMDATA)",@echo "The record on real trials was left out: give KMDATA=FOLDER.")
	$(if $(KMDATA),$(BIN)/python -m tests.long_runs.immortal_time "$(KMDATA)")

benchmarks: .venv/installed-dev
	for name in engine replacements effects cohort memory browser arrivals classroom; do $(BIN)/python -m benchmarks.$$name || exit 1; done

precomputed: .venv/installed
	$(BIN)/mhrdash grid --out build/grid --methods all
	mv build/grid/* precomputed/

r-values: .venv/installed
	Rscript tests/r/values.R "$$($(BIN)/python -c 'import lifelines.datasets as d; print(*d.__path__)')"
	Rscript tests/r/options.R
	Rscript tests/r/cases.R
	Rscript tests/r/gallery.R

requirements: .venv/installed-dev
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml -o requirements.txt
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate \
		--extra dev --constraint requirements.txt pyproject.toml -o requirements-dev.txt

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) install.py
	touch $@

.venv/installed-dev: requirements-dev.txt pyproject.toml
	$(PYTHON) install.py --dev
	touch .venv/installed $@
