# The top-level build: the options, the subfolders, and the targets that group other targets.

cmake_minimum_required(VERSION 3.22)

# The public header is the one place where the version is written.
file(STRINGS include/awe_blas.h version_lines REGEX "^#define AWE_VERSION_(MAJOR|MINOR|PATCH)")
string(REGEX MATCHALL "[0-9]+" version_parts "${version_lines}")
list(JOIN version_parts "." version)
project(awe VERSION ${version} DESCRIPTION "Exact matrix products from a few FP4 GEMMs" LANGUAGES C CXX ASM)

option(AWE_CUDA "Build the CUDA plug-in and the cuBLAS shim, if nvcc is found" ON)
option(AWE_EVERY_GPU "Compile the kernels for every GPU, as a package needs, and not only for this machine's" OFF)
option(AWE_FORTRAN "Build the Fortran module, if a compiler is found" ON)
option(AWE_LAPACK "Build libawe_lapack.so, if the reference LAPACK is installed or can be compiled" ${PROJECT_IS_TOP_LEVEL})
option(AWE_TOOLS "Build the awe command" ${PROJECT_IS_TOP_LEVEL})
option(AWE_PYTHON "Build the Python package, which needs nanobind" OFF)
option(AWE_TESTS "Build the tests and examples" ${PROJECT_IS_TOP_LEVEL})
option(AWE_SELF_CONTAINED "Link programs so that they need only glibc, as in a wheel" OFF)
option(AWE_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/Toolchain.cmake)
include(cmake/Dependencies.cmake)
if(AWE_LAPACK)
  include(cmake/Lapack.cmake)
endif()
include(cmake/Install.cmake)

add_subdirectory(src)
if(AWE_TOOLS)
  add_subdirectory(tools)
endif()
if(AWE_PYTHON)
  add_subdirectory(python)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(cmake/Licences.cmake)
endif()
if(AWE_TESTS)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()

# Builds the CUDA plug-in, which a program needs besides libawe to use a GPU. Without CUDA, this target is empty.
add_custom_target(awe_gpu_back_end)
if(AWE_CUDA)
  add_dependencies(awe_gpu_back_end awe_cuda)
endif()

# Builds everything that scripts/pack-gpu-kit.sh copies into the kit for testing on a GPU machine.
add_custom_target(awe_gpu_kit)
if(AWE_CUDA AND AWE_TESTS AND AWE_PYTHON)
  add_dependencies(awe_gpu_kit awe_products awe_python awe_plain_fp4 conformance_test backends_test)
endif()

# Builds the libraries and the command that are installed, without the tests and examples.
add_custom_target(awe_products)
foreach(target awe awe_blas awe_whole_blas awe_lapack awe_cublas awe_cuda awe_fortran awe_command)
  if(TARGET ${target})
    add_dependencies(awe_products ${target})
  endif()
endforeach()
