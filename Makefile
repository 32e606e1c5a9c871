PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-compile
# pip would do this on one core.
COMPILE := $(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib engine workers service || true
# Beside other tests, BLAS's idle threads would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -rsfE

.PHONY: run test lint test-browser bench compare lock check-wheels image

run: .venv/.runtime
	exec $(BIN)/curveband serve $(ARGS)

# Four processes keep two cores busy, since many tests mostly wait. tests/conftest.py sets the order.
test: lint
	$(PYTEST) -n 4 --dist loadfile --no-loadscope-reorder --ignore tests/browser

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs Chromium on the PATH.
test-browser: .venv/.dev
	$(PYTEST) -n 2 tests/browser

# Needs root, buildah and debootstrap, and some minutes.
image:
	tests/stack/image.sh

# These two need R with mgcv: on Debian, r-base-core and r-cran-mgcv.
bench: .venv/.dev .venv-peers/.installed
	@OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.speed.engine
	@$(BIN)/python -m benchmarks.service.speed

compare: .venv/.dev .venv-peers/.installed
	@OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.coverage.compare

LOCK := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock: .venv/.dev
	$(LOCK) -o requirements.lock
	$(LOCK) --extra dev -c requirements.lock -o requirements-dev.lock
	@$(MAKE) --no-print-directory check-wheels

# Nothing in the lock may need a compiler. This asks the package index, and installs nothing.
PYTHONS := 3.11 3.12 3.13 3.14
PLATFORMS := x86_64-manylinux_2_28 aarch64-manylinux_2_28 x86_64-apple-darwin aarch64-apple-darwin
check-wheels: .venv/.dev
	@for python in $(PYTHONS); do for platform in $(PLATFORMS); do \
	    $(BIN)/uv pip compile requirements-dev.lock --quiet --no-deps --only-binary :all: \
	        --python-version $$python --python-platform $$platform >/dev/null \
	    || { echo "No wheel for Python $$python on $$platform"; exit 1; }; \
	done; done
	@echo "The lock has wheels for Python $(PYTHONS) on Linux and macOS, Intel and Arm."

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "curveband needs Python 3.11 or newer: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) -r requirements.lock -e .
	@$(COMPILE)
	touch $@

.venv/.dev: .venv/.runtime requirements-dev.lock clients/python/pyproject.toml
	$(INSTALL) -r requirements-dev.lock -e clients/python
	@$(COMPILE)
	touch $@

# nprobust is GPL, and only a yardstick, so it stays out of the project's own environment.
.venv-peers/.installed:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --disable-pip-version-check nprobust_pkg==1.0.0
	touch $@
