#!/usr/bin/env bash
# The examples, in a project that fetches the last commit by its git URL and has no CUDA.
source "$(dirname "$0")/../support/common.sh"

cat >CMakeLists.txt <<CMAKE
cmake_minimum_required(VERSION 3.22)
project(user C Fortran)
include(FetchContent)
FetchContent_Declare(awe GIT_REPOSITORY file://$root GIT_TAG $(git -C "$root" rev-parse HEAD))
FetchContent_MakeAvailable(awe)
add_executable(from_c \${awe_SOURCE_DIR}/examples/int8_gemm.c)
add_executable(from_fortran \${awe_SOURCE_DIR}/examples/fortran_gemm.f90)
target_link_libraries(from_c awe::awe)
target_link_libraries(from_fortran awe::fortran)
CMAKE
cmake -S . -B build -G Ninja -DAWE_CUDA=OFF >log
cmake --build build >log || fail "$(tail -30 log)"
build/from_c
build/from_fortran
