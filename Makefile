# For a machine with no ROS installation: each target sets up what it needs in a virtual environment.
#   make demo [ROBOT=panda]   the tour, on real ROS 2 nodes
#   make test [ROS=jazzy]     the tests
#   make lint                 ruff and mypy
#   make bench                speed, beside other solvers
#   make test-install         every installation route, from scratch

PYTHON ?= python3
ROS ?= kilted
VENV := .venv$(if $(filter-out kilted,$(ROS)),-$(ROS))
BIN := $(VENV)/bin
# Jazzy is tested with the NumPy of Ubuntu 24.04.
PINS_jazzy := "numpy==1.26.*"
TOOL_PINS_jazzy := "pin==2.7.*"  # newer ones need NumPy 2

export ROBOKIN_ROS_WHEELS := $(ROS)
# A sourced ROS, or another environment of wheels, must not leak into this one.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH RMW_IMPLEMENTATION
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test lint bench test-install clean

demo: $(VENV)/.installed
	$(BIN)/robokin demo $(ROBOT) --output demo.png

test: $(VENV)/.installed $(VENV)/.tools
	$(BIN)/pytest

test-install: $(VENV)/.installed $(VENV)/.tools
	$(BIN)/pytest -m install

lint: $(VENV)/.installed $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The peers stay out of the product's environment.
BENCH := .venv-bench
BENCHMARKS ?= ik_one ik_all ik_failures fk_jacobian ik_batch servo_step ros_service ros_streaming

bench:
	@$(MAKE) --no-print-directory VENV=$(BENCH) $(BENCH)/.peers
	@for name in $(BENCHMARKS); do $(BENCH)/bin/python benchmarks/$$name.py || exit; done

$(BENCH)/.peers: benchmarks/requirements.txt | $(BENCH)/.installed
	$(BIN)/pip install --quiet --requirement $<
	@touch $@

clean:
	rm -rf .venv .venv-* build dist *.egg-info
	find robokin_ros -name '*.so' -delete

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.py pyproject.toml $(wildcard build_support/*.* interfaces/*.* \
		interfaces/*/* $(addprefix robokin_ros/kernel/,*.py *.pxd */*.py */*.pxd)) | $(BIN)/pip
	@echo "Installing robokin_ros and ROS 2 $(ROS) into $(VENV); this takes a minute or two."
	$(BIN)/pip install --quiet --editable ".[ros]" $(PINS_$(ROS))
	@touch $@

$(VENV)/.tools: test/requirements.txt | $(VENV)/.installed
	$(BIN)/pip install --quiet --requirement $< $(PINS_$(ROS)) $(TOOL_PINS_$(ROS))
	@touch $@
