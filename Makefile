PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: run paper test test-slow lint benchmarks pins

run: .venv/.installed
	$(BIN)/snakemake --cores $(CORES)

paper: .venv/.installed
	$(BIN)/snakemake --cores $(CORES) --configfile config/paper.yaml

test: .venv/.installed
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not slow"

test-slow: .venv/.installed
	$(BIN)/pytest -q -n 2 -m slow

lint: .venv/.installed .venv-lint/.installed
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	.venv-lint/bin/mypy --python-executable $(BIN)/python
	.venv-lint/bin/snakefmt --check Snakefile rules
	$(BIN)/snakemake --lint

benchmarks: .venv/.installed
	$(BIN)/pip install --quiet -c envs/requirements.txt -e ".[benchmarks]"
	$(BIN)/python -m benchmarks

.venv/.installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit('stochosc needs Python 3.11 or later: make PYTHON=python3.11' if sys.version_info < (3, 11) else 0)"
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r envs/requirements.txt
	$(BIN)/pip install --quiet --no-deps -e .
	$(BIN)/python -m compileall -q src
	touch $@

# Apart from .venv, so that the linters' own dependencies cannot move the pins.
.venv-lint/.installed: envs/lint.txt
	$(PYTHON) -m venv .venv-lint
	.venv-lint/bin/pip install --quiet -r envs/lint.txt
	touch $@

# Pin the newest versions that pyproject.toml allows. Run it with the oldest supported Python.
pins:
	$(PYTHON) -m venv --clear .venv-pins
	.venv-pins/bin/pip install --quiet ".[test]"
	.venv-pins/bin/pip freeze --exclude stochosc > envs/requirements.txt
	while read -r pin; do sed -i.old "s/- $${pin%%==*}==.*/- $$pin/" envs/environment.yaml; done < envs/requirements.txt
	rm -r .venv-pins envs/environment.yaml.old
