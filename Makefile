# `make demo` and `make test` install whatever they need first; see tools/setup.sh.
VENV ?= .venv
BIN := $(VENV)/bin
SETUP := VENV="$(VENV)" bash tools/setup.sh
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

INVENTORY ?= site/inventory.yml
ARCH ?= aarch64
PYTHON_VERSION ?= 3.10
EXTRAS ?= gnc payload mapping operator drivers
WHEELS ?= $(dir $(INVENTORY))wheels
TEST_PYTHONS ?= 3.10 3.12
TESTS ?= tests/core tests/gnc
LOWEST_PYTHON ?= 3.10
LOWEST_TESTS ?= tests/core tests/gnc tests/mapping tests/tools/test_cli.py
SANITIZED_TESTS ?= tests/gnc/test_native.py tests/gnc/test_model.py tests/gnc/test_forecast.py tests/gnc/test_estimator.py
DEPLOY_TOOL := PYTHONPATH=deploy $(BIN)/python -m steadyhook_deploy
PLAYBOOK = ANSIBLE_CONFIG=deploy/ansible.cfg LC_ALL=C.UTF-8 $(BIN)/ansible-playbook -i "$(INVENTORY)" $(ARGS)

.PHONY: help setup demo test test-long test-sanitizers lint proto bench
.PHONY: deploy status rollback wheels has-inventory test-deploy resolve-jetsons test-pythons test-lowest

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /make \1\t/p' Makefile | expand -t 22

setup: ## Install the system packages, and Steadyhook in .venv
	@$(SETUP) run

demo: setup ## Run every process with the simulator and the station. ARGS="sea --seed 2" changes the run
	@$(BIN)/steadyhook demo $(ARGS)

test: ## Run the tests. Those against the wall clock come last, and alone
	@$(SETUP) test
	$(BIN)/pytest -n 2 -m "not long and not realtime"
	$(BIN)/pytest -m "not long and realtime"

test-long: ## Run the longest tests, which `make test` leaves out
	@$(SETUP) test
	$(BIN)/pytest -n 2 -m "long and not realtime"
	$(BIN)/pytest -m "long and realtime"

# Python itself is not instrumented, so the runtime is preloaded, with the C++ library whose exceptions it intercepts.
test-sanitizers: ## Run the tests of the C under the address and undefined-behaviour sanitizers. It needs gcc
	@$(SETUP) test
	CC=gcc STEADYHOOK_SANITIZE=1 ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc \
	    LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so.6)" \
	    $(BIN)/pytest --capture=sys $(SANITIZED_TESTS)

lint: ## Check formatting, types, the layering of packages, and that the generated messages are current
	@$(SETUP) develop
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	fresh=$$(mktemp -d) && trap 'rm -r "$$fresh"' EXIT && $(BIN)/python proto/generate.py "$$fresh" \
	    && diff -r -x __init__.py -x __pycache__ "$$fresh/steadyhook/msg" core/steadyhook/msg

proto: ## Generate the message classes and the references of topics and keys
	@$(SETUP) develop
	$(BIN)/python proto/generate.py
	$(BIN)/python -m steadyhook_tools.topic_reference docs/architecture.md
	$(BIN)/python -m steadyhook_tools.config_reference docs/configuration.md

bench: ## Run every benchmark. They want a quiet machine, and take long
	@$(SETUP) test
	@status=0; for script in benchmarks/[a-z]*.py; do \
	    echo "== $$script"; $(BIN)/python "$$script" || status=1; done; exit $$status

has-inventory:
	@test -e "$(INVENTORY)" || { echo "$(INVENTORY) is not there. Start with: cp -r deploy/example site" >&2; exit 2; }
	@$(SETUP) deploy

deploy: has-inventory ## Install the work tree on the computers in site/inventory.yml, and start it, disabled
	@$(PLAYBOOK) deploy/deploy.yml

status: has-inventory ## Show each computer's releases and processes, and the crane's mode
	@$(PLAYBOOK) deploy/status.yml

rollback: has-inventory ## Go back to the previous release, or to RELEASE=name
	@$(PLAYBOOK) -e "rollback_release=$(RELEASE)" deploy/rollback.yml

wheels: ## Fill the wheel folder for a deploy without internet. ARCH, PYTHON_VERSION and EXTRAS say for what
	@$(SETUP) deploy
	@$(DEPLOY_TOOL) fill "$(WHEELS)" $(ARCH) $(PYTHON_VERSION) $(EXTRAS) $(addprefix --torch-wheel=,$(TORCH_WHEELS))

test-deploy: ## Deploy to four network namespaces, and insert across them with faults on the network
	@$(SETUP) hosts
	@VENV="$(VENV)" exec bash tests/deploy/run.sh $(ARGS)

resolve-jetsons: ## Check that both Jetsons' extras have wheels for aarch64 and Python 3.10
	@$(SETUP) deploy
	@$(DEPLOY_TOOL) resolve aarch64 3.10 payload drivers sam2
	@$(DEPLOY_TOOL) resolve aarch64 3.10 mapping drivers sam2

test-pythons: ## Run the core and GNC tests on Python 3.10 and 3.12
	@$(SETUP) develop
	@VENV="$(VENV)" bash tools/test_pythons.sh "$(TEST_PYTHONS)" $(TESTS)

test-lowest: ## Run the core, GNC, mapping and command-line tests on the lowest versions that pyproject.toml allows
	@$(SETUP) develop
	@VENV="$(VENV)" LOWEST=1 bash tools/test_pythons.sh "$(LOWEST_PYTHON)" $(LOWEST_TESTS)
