# Also builds alone, against an installed libawe.
cmake_minimum_required(VERSION 3.22)
project(awe_examples C)

if(NOT TARGET awe::awe)
  find_package(awe REQUIRED)
endif()
set(CMAKE_C_FLAGS "${CMAKE_C_FLAGS} -pedantic")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

foreach(name int8_gemm exact_dgemm prepared_weights quantised_layer)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE awe::awe)
endforeach()

if(TARGET awe::fortran)
  enable_language(Fortran)
  add_executable(fortran_gemm fortran_gemm.f90)
  target_link_libraries(fortran_gemm PRIVATE awe::fortran)
endif()

# Many packages bring mpicc without MPI's headers, and on that FindMPI stops the whole configuration.
find_program(AWE_MPICC mpicc NO_CACHE)
if(AWE_MPICC)
  execute_process(COMMAND ${AWE_MPICC} -E -include mpi.h -xc /dev/null RESULT_VARIABLE lacks_headers OUTPUT_QUIET ERROR_QUIET)
endif()
if(NOT lacks_headers)
  find_package(MPI QUIET COMPONENTS C)
endif()
if(MPI_C_FOUND AND NOT CMAKE_CROSSCOMPILING)
  add_executable(mpi_cg mpi_cg.c)
  target_link_libraries(mpi_cg PRIVATE awe::awe MPI::MPI_C)
  # A compiler might otherwise fuse the multiplications in a vectorised loop, and not in that loop's last few steps.
  target_compile_options(mpi_cg PRIVATE -ffp-contract=off)
endif()
