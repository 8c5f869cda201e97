#!/usr/bin/env bash
# Runs a test program with the simulated device's kernels taken from their machine code.
# Usage: from_machine_code.sh BUILD_FOLDER KERNELS PROGRAM
source "$(dirname "$0")/../support/common.sh"

# The instructions that the simulated device knows, and the budgets, are those of this release of nvcc.
if [[ -z ${AWE_TEST_STRICT:-} && $AWE_NVCC_VERSION != 13.0.* ]]; then
  echo "skipped: nvcc is $AWE_NVCC_VERSION"
  exit 77
fi
"$root/scripts/disassemble.sh" "$libraries" "$2" >listing || needs nvdisasm
AWE_SIMULATOR_LISTING=$PWD/listing "$3"
