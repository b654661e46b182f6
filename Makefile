# For a machine with no ROS installation: each target sets up what it needs in a virtual environment.
#   make demo [ROBOT=panda]   the tour, on real ROS 2 nodes
#   make view [ROBOT=panda]   an arm in the browser
#   make test [ROS=jazzy]     the tests
#   make lint                 ruff, mypy and the order of imports
#   make docs                 the manual as HTML, in build/docs
#   make test-sanitized       the kernel's tests, with bounds checks and sanitizers
#   make bench                speed, beside other solvers
#   make test-install         every installation route, from the last commit

PYTHON ?= python3
ROS ?= kilted
VENV := .venv$(if $(filter-out kilted,$(ROS)),-$(ROS))
BIN := $(VENV)/bin
# With more workers than cores, the nodes whose timing is tested go short of processor time.
WORKERS ?= 2
# Jazzy is tested with the NumPy of Ubuntu 24.04.
PINS_jazzy := "numpy==1.26.*"
TOOL_PINS_jazzy := "pin==2.7.*"  # newer ones need NumPy 2

export ROBOKIN_ROS_WHEELS := $(ROS)
# A sourced ROS, or another environment of wheels, must not leak into this one.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH RMW_IMPLEMENTATION
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
# Modules are compiled when first imported, which must happen once and not in every process.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := install --no-compile --disable-pip-version-check
STEP := $(PYTHON) build_support/step.py
# The kernel is compiled beside its source, by an environment of its own, while ROS is being
# installed. Built against NumPy 2, it serves every environment.
KERNEL := .venv-kernel

.PHONY: demo view test lint docs bench test-install test-sanitized clean set-up set-up-tools set-up-docs

demo: set-up
	$(BIN)/robokin demo $(ROBOT) --output demo.png

view: set-up $(VENV)/.viewer
	$(BIN)/robokin view $(or $(ROBOT),ur5e --scene examples/wall.yaml)

# MARKERS selects some, as pytest's -m does.
test: set-up-tools
	$(BIN)/pytest -n $(WORKERS) --dist worksteal $(if $(MARKERS),-m "($(MARKERS)) and not install")

# ROUTES selects some by name, as pytest's -k does.
test-install: set-up-tools
	$(BIN)/pytest -n 2 --dist loadgroup -m install -k "$(ROUTES)"

lint: set-up-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: set-up-docs
	$(BIN)/python -m sphinx -W --keep-going docs build/docs

# A second copy of the package is built, and PYTHONPATH puts it before the installed one.
SANITIZED := $(CURDIR)/build/sanitized
KERNEL_TESTS ?= test/model test/ik test/collision test/planning test/servo test/execution \
	test/test_transforms.py
# Python itself is not instrumented, so it needs the libraries preloaded, and its leaks ignored.
# Reports go to files, since a test may expect its subprocess to fail. GCC's UBSan writes no file,
# so it aborts, and ASan reports that.
SANITIZERS = PYTHONMALLOC=malloc \
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS='detect_leaks=0:handle_abort=1:log_path="$(SANITIZED)/reports/asan"' \
	UBSAN_OPTIONS='abort_on_error=1:log_path="$(SANITIZED)/reports/ubsan"'

# In a noexcept function, a failed check of Cython's is an unraisable exception.
test-sanitized: set-up-tools
	@ROBOKIN_SANITIZE=1 $(STEP) "Compiling the kernel with sanitizers" $(KERNEL)/bin/python \
		setup.py build --build-base "$(SANITIZED)" --build-lib "$(SANITIZED)/lib"
	@ln -sf $(foreach data,config launch urdf,"$(CURDIR)/$(data)") "$(SANITIZED)/lib"
	@rm -rf "$(SANITIZED)/reports" && mkdir "$(SANITIZED)/reports"
	@PYTHONPATH="$(SANITIZED)/lib" $(SANITIZERS) \
		$(BIN)/pytest -n $(WORKERS) --dist worksteal -m "not ros" --capture=sys \
		-W error::pytest.PytestUnraisableExceptionWarning $(KERNEL_TESTS); \
	status=$$?; ! grep -rh . "$(SANITIZED)/reports" && exit $$status

# The peers stay out of the product's environment.
BENCH := .venv-bench
BENCHMARKS ?= ik_one ik_all ik_general ik_failures fk_jacobian ik_batch ik_path \
	collisions scene_updates point_clouds planning servo_step servo_tracking servo_avoidance \
	servo_two_hands servo_limits ros_service ros_streaming ros_obstacles ros_cameras \
	ros_idle ros_planning ros_moveit

bench:
	@$(MAKE) --no-print-directory VENV=$(BENCH) set-up $(BENCH)/.peers .venv-placo/.peer
	@for name in $(BENCHMARKS); do $(BENCH)/bin/python benchmarks/$$name.py || exit; done

$(BENCH)/.peers: benchmarks/requirements.txt test/requirements.txt | $(BENCH)/.installed
	@$(STEP) "Installing the other solvers" $(BIN)/pip $(INSTALL) --requirement $<
	@touch $@

# It needs another version of Pinocchio.
.venv-placo/.peer: | .venv-placo/bin/pip
	@$(STEP) "Installing placo" .venv-placo/bin/pip $(INSTALL) placo==0.10.2
	@touch $@

clean:
	rm -rf .venv .venv-* build dist *.egg-info
	find robokin_ros -name '*.so' -delete

set-up:
	@$(MAKE) --silent --jobs 2 $(VENV)/.installed $(KERNEL)/.compiled

set-up-tools:
	@$(MAKE) --silent --jobs 2 $(VENV)/.tools $(KERNEL)/.compiled

set-up-docs:
	@$(MAKE) --silent --jobs 2 $(VENV)/.docs $(KERNEL)/.compiled

%/bin/pip:
	$(PYTHON) -m venv $*
.PRECIOUS: %/bin/pip

$(KERNEL)/.compiler: | $(KERNEL)/bin/pip
	@$(STEP) "Installing Cython" $(KERNEL)/bin/pip $(INSTALL) "setuptools>=70.1" Cython "numpy>=2"
	@touch $@

KERNEL_FILES := $(sort $(wildcard $(addprefix robokin_ros/kernel/,*.py *.pxd */*.py */*.pxd)))
# A file that is renamed or removed leaves no newer time behind, but it changes this checksum.
KERNEL_LIST := $(KERNEL)/.files-$(firstword $(shell echo $(KERNEL_FILES) | cksum))

$(KERNEL_LIST): | $(KERNEL)/bin/pip
	@rm -f $(KERNEL)/.files-* && touch $@

# Installing ROS and the messages can often use only one core, so that goes first.
$(KERNEL)/.compiled: $(KERNEL)/.compiler build_support/kernel.py $(KERNEL_FILES) $(KERNEL_LIST)
	@$(STEP) "Compiling the kernel" nice $(KERNEL)/bin/python setup.py build_ext --inplace
	@touch $@

$(VENV)/.ros: build_support/ros_wheels.py | $(BIN)/pip
	@$(PYTHON) build_support/ros_wheels.py > $(VENV)/ros.txt
	@$(STEP) "Installing ROS 2 $(ROS) into $(VENV)" \
		$(BIN)/pip $(INSTALL) "setuptools>=70.1" --requirement $(VENV)/ros.txt $(PINS_$(ROS))
	@touch $@

$(VENV)/.installed: $(VENV)/.ros setup.py build_support/interfaces.py \
		$(wildcard interfaces/*.* interfaces/*/*)
	@PATH="$(CURDIR)/$(BIN):$$PATH" ROBOKIN_KERNEL_IS_BUILT=1 \
		$(STEP) "Generating the messages, and installing robokin_ros" \
		$(BIN)/pip $(INSTALL) --no-build-isolation --editable . $(PINS_$(ROS))
	@touch $@

$(VENV)/.tools: test/requirements.txt | $(VENV)/.installed
	@$(STEP) "Installing the test tools" \
		$(BIN)/pip $(INSTALL) --requirement $< $(PINS_$(ROS)) $(TOOL_PINS_$(ROS))
	@touch $@

$(VENV)/.viewer: | set-up
	@$(STEP) "Installing viser" $(BIN)/pip $(INSTALL) "viser>=1.1,<2" $(PINS_$(ROS))
	@touch $@

$(VENV)/.docs: docs/requirements.txt | $(VENV)/.installed
	@$(STEP) "Installing Sphinx" $(BIN)/pip $(INSTALL) --requirement $< $(PINS_$(ROS))
	@touch $@
