# Each target creates its own virtual environment on first use.

PYTHON ?= python3
EXTRAS ?= bench

.PHONY: demo test lint bench

demo: .venv-demo/ready
	@echo "The automaton in docs/examples/two_branches.att:"
	@cat docs/examples/two_branches.att
	@echo "Determinized:"
	@.venv-demo/bin/determinize docs/examples/two_branches.att

test: .venv-test/ready
	@echo "About ten minutes on two cores the first time, much of it to compile."
	.venv-test/bin/pytest -q -n auto --maxprocesses 4

lint: .venv-lint/ready
	.venv-lint/bin/ruff check
	.venv-lint/bin/ruff format --check
	.venv-lint/bin/mypy --strict

# make bench [CORPUS=folder] [TABLES="weighted boolean"] [EXTRAS=bench,mata]
bench: .venv-bench/ready
	.venv-bench/bin/pip install -q -e ".[$(EXTRAS)]"
	.venv-bench/bin/python -m benchmarks $(if $(CORPUS),--corpus "$(CORPUS)") $(TABLES)

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(if $(filter demo lint,$*),WFSA_PRECOMPILE=0) $(@D)/bin/pip install -q -e ".$(if $(filter test lint,$*),[$*])"
	@touch $@
