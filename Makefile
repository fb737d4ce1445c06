# Each target makes the environment that it needs, in .venv.

PYTHON ?= python3
ARGS ?=
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest --dist loadfile --no-loadscope-reorder
C_FILES := $(shell find native tests -name '*.[ch]')
IMAGE_EXTRAS := avro cbor json-schema msk otlp protobuf sparkplug
BUILD_INPUTS := pyproject.toml setup.py $(shell find native)

.PHONY: demo help install test test-quick lint format lock kafka soak bench clean

demo: .venv/installed ## Watch the worker on an embedded cluster; ARGS="--file readings.csv"
	@$(BIN)/fqn-worker demo $(ARGS)

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

install: .venv/installed ## Only build the command, as .venv/bin/fqn-worker

test: .venv/installed-dev ## Run every test; ARGS go to pytest
	$(PYTEST) --numprocesses 3 $(ARGS)

test-quick: .venv/installed-dev ## Run the tests that need no Java, Go or Prometheus, in about a minute
	$(PYTEST) --numprocesses 2 -m quick $(ARGS)

lint: .venv/installed-dev ## Check the style and the types
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)

format: .venv/installed-dev ## Format the code, and rewrite what is generated from it
	$(BIN)/ruff check --fix --quiet --exit-zero
	$(BIN)/ruff format
	$(BIN)/clang-format -i $(C_FILES)
	$(BIN)/python -m tests.docs.reference
	$(BIN)/python -m deploy.generate

lock: | $(BIN)/python ## Pin what the image installs; ARGS=--upgrade takes the newest of everything
	$(BIN)/python $(PIP) uv
	echo setuptools | $(BIN)/uv pip compile - pyproject.toml $(addprefix --extra ,$(IMAGE_EXTRAS)) \
		--quiet --universal --python-version 3.11 --generate-hashes --no-annotate \
		--custom-compile-command "make lock" --output-file deploy/requirements.txt $(ARGS)

kafka: .venv/installed-dev ## Run the tests' broker on 127.0.0.1:9092
	@$(BIN)/python -m tests.support.broker $(ARGS)

soak: .venv/installed-dev ## Strike workers with faults on one broker and on three, and compare their output
	$(BIN)/python -m tests.faults.soak $(ARGS)

bench: .venv/installed-bench .venv-quix/installed ## Reproduce the figures of docs/performance.md and docs/alerts.md
	$(BIN)/python -m bench.kernel
	$(BIN)/python -m bench.worker --quix-python .venv-quix/bin/python
	$(BIN)/python -m bench.latency
	$(BIN)/python -m bench.state
	$(BIN)/python -m bench.scaling
	$(BIN)/python -m bench.formats
	$(BIN)/python -m bench.files
	$(BIN)/python -m bench.alerts

clean: ## Remove the environments and all that was built
	rm -rf .venv .venv-quix build dist worker/*.egg-info worker/fqn_worker/binding/*.so

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: $(BUILD_INPUTS) | $(BIN)/python
	@echo "Building fqn-worker in .venv..."
	@$(BIN)/python $(PIP) --editable .
	@touch $@

.venv/installed-dev: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python $(PIP) --editable '.[dev]'
	@touch .venv/installed $@

.venv/installed-bench: .venv/installed-dev
	$(BIN)/python $(PIP) --editable '.[bench]'
	@touch $@

# Quix Streams pins an older confluent-kafka than the worker needs.
.venv-quix/installed: bench/peers/requirements.txt
	$(PYTHON) -m venv .venv-quix
	.venv-quix/bin/python $(PIP) --requirement $<
	@touch $@
