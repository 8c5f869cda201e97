# A thin front for the CMake presets. OPTIONS go to CMake, as in: make OPTIONS=-DAWE_CUDA=OFF

JOBS ?= $(shell nproc)
CONFIGURE = cmake --preset default $(OPTIONS)
HAS_GPU = $(shell nvidia-smi --list-gpus 2>/dev/null | grep ^GPU)
WITH_PYTHON = -DAWE_PYTHON=ON "-DPython_EXECUTABLE=$(CURDIR)/build-python/bin/python"

.PHONY: all demo test test-slow lint format package gpu-kit clean

all:
	scripts/install-packages.sh build
	$(CONFIGURE)
	cmake --build build -j $(JOBS) --target awe_products

demo:
	scripts/install-packages.sh build
	$(CONFIGURE)
	cmake --build build -j $(JOBS) --target int8_gemm $(if $(HAS_GPU),awe_gpu_back_end)
	build/examples/int8_gemm

test:
	scripts/install-packages.sh build test
	scripts/install-python.sh
	$(CONFIGURE) $(WITH_PYTHON)
	cmake --build build -j $(JOBS)
	ctest --test-dir build -j $$(($(JOBS) + 1)) --output-on-failure --label-exclude slow

test-slow:
	scripts/install-packages.sh build test slow
	scripts/install-python.sh
	$(CONFIGURE) $(WITH_PYTHON)
	cmake --build build -j $(JOBS)
	scripts/slow-checks.sh $(CHECKS)

lint:
	scripts/install-packages.sh build test lint
	scripts/install-python.sh
	scripts/lint.sh

format:
	scripts/install-python.sh
	scripts/lint.sh --format

package:
	scripts/install-packages.sh build
	cmake --preset package $(OPTIONS)
	cmake --build build -j $(JOBS) --target awe_products
	cd build && cpack

gpu-kit:
	scripts/install-packages.sh build
	scripts/install-kit-python.sh
	cmake --preset kit $(OPTIONS)
	cmake --build build-kit -j $(JOBS) --target awe_gpu_kit
	scripts/pack-gpu-kit.sh build-kit build-kit/gpu-kit

clean:
	rm -rf build build-*
