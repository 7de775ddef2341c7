# Each target creates its own virtual environment on first use. Those that need machine code
# bring it up to date, which takes a minute the first time.

PYTHON ?= python3
EXTRAS ?= bench

.PHONY: demo test test-lowest lint bench

demo: .venv-demo/ready
	@echo "The automaton in docs/examples/two_branches.att:"
	@cat docs/examples/two_branches.att
	@echo "Determinized:"
	@.venv-demo/bin/determinize docs/examples/two_branches.att

test: .venv-test/ready
	.venv-test/bin/python -m determinize._precompile >/dev/null
	.venv-test/bin/pytest -q -n auto --maxprocesses 4

# The tests on the lowest versions that pyproject.toml admits, with Python 3.11.
test-lowest: .venv-lowest/ready
	sed -n 's/^ *"\([a-z0-9]*\)>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml >.venv-lowest/pins.txt
	WFSA_PRECOMPILE=0 .venv-lowest/bin/pip install -q -c .venv-lowest/pins.txt -e ".[test]"
	.venv-lowest/bin/python -m determinize._precompile >/dev/null
	.venv-lowest/bin/pytest -q -n auto --maxprocesses 4

lint: .venv-lint/ready
	.venv-lint/bin/ruff check
	.venv-lint/bin/ruff format --check
	.venv-lint/bin/mypy --strict

# make bench [CORPUS=folder] [TABLES="weighted boolean"] [EXTRAS=bench,mata]
bench: .venv-bench/ready
	WFSA_PRECOMPILE=0 .venv-bench/bin/pip install -q -e ".[$(EXTRAS)]"
	.venv-bench/bin/python -m determinize._precompile >/dev/null
	.venv-bench/bin/python -m benchmarks $(if $(CORPUS),--corpus "$(CORPUS)") $(TABLES)

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	WFSA_PRECOMPILE=0 $(@D)/bin/pip install -q -e ".$(if $(filter test lint,$*),[$*])"
	@touch $@
