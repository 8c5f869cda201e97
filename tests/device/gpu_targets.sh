#!/usr/bin/env bash
# The GPUs that a build compiles for, with scripts in place of nvcc and nvidia-smi. The second argument is CMake.
source "$(dirname "$0")/../support/common.sh"
cmake=$2

printf '#!/bin/sh\nprintf "sm_%%s\\n" 75 80 86 90 100 103 110 120\n' >nvcc
printf '#!/bin/sh\nprintf "$LISTING"\nexit $STATUS\n' >nvidia-smi
chmod +x nvcc nvidia-smi
cat >choose.cmake <<CMAKE
cmake_minimum_required(VERSION 3.22)
include($root/cmake/GpuTargets.cmake)
awe_choose_gpu_targets(targets $work/nvcc \${EVERY_GPU})
message("\${targets}")
CMAKE

# chooses TARGETS EVERY_GPU LISTING [STATUS]
chooses() {
  chosen=$(LISTING=$3 STATUS=${4:-0} PATH=$work:$PATH "$cmake" -DEVERY_GPU="$2" -P choose.cmake 2>&1)
  [[ $chosen == "$1" ]] || fail "for '$3' it chose $chosen, and not $1"
}
chooses 90 OFF '9.0\n9.0\n'
chooses '103;86' OFF '10.3\n8.6\n'
chooses 75-virtual OFF ''
chooses 75-virtual OFF 'Driver/library version mismatch: 580.1\n9.0\n' 18
chooses '75-virtual;120' OFF '15.7\n12.0\n7.0\n'
chooses '75-virtual;80-real;90-real;100-real;103-real;110-real;120-real' ON '9.0\n'
