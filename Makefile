# Each target makes its own virtual environment, so Python 3.11+ and make are all that is needed.
PYTHON ?= python3

# The work is spread over processes, and BLAS threads would only compete with them.
export OMP_NUM_THREADS ?= 1
export OPENBLAS_NUM_THREADS ?= 1
# Installs skip compiling, so the modules that are used must be cached at their first import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest test-wheel lint docs bench coverage clean

demo: .venv-demo/ready
	.venv-demo/bin/python examples/carbon_fibers.py

test: .venv-test/ready
	.venv-test/bin/python -m pytest -q -n logical --maxprocesses 4 $(ARGS)

# The same tests, with every dependency at the lowest version that pyproject.toml allows.
test-lowest: .venv-lowest/ready
	.venv-lowest/bin/python -m pytest -q -n logical --maxprocesses 4 $(ARGS)

test-wheel:
	PYTHON=$(PYTHON) bash .ci/try-wheel

lint: .venv-dev/ready
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports
	.venv-dev/bin/python .ci/check_imports.py
	.venv-dev/bin/python .ci/check_api.py

docs: .venv-dev/ready
	.venv-dev/bin/sphinx-build -q -W --keep-going -E -b html docs site

bench: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks.speed $(ARGS)

coverage: .venv-test/ready
	.venv-test/bin/python -m benchmarks.coverage $(ARGS)

clean:
	rm -rf .venv-* site

.venv-demo/ready: INSTALL = -e .
.venv-test/ready: INSTALL = -e ".[test]"
.venv-dev/ready: INSTALL = -e ".[plot,lint,docs]"
.venv-bench/ready: INSTALL = -e ".[bench]"
.venv-lowest/ready: INSTALL = -e ".[test]" $$($(PYTHON) .ci/lowest_versions.py)

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile $(INSTALL)
	touch $@
