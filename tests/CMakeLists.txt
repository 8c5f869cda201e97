if(AWE_SELF_CONTAINED)
  find_library(AWE_GMP libgmp.a REQUIRED)
  find_library(AWE_MPFR libmpfr.a REQUIRED)
else()
  find_library(AWE_GMP gmp REQUIRED)
  find_library(AWE_MPFR mpfr REQUIRED)
endif()

# The tests' own speed matters less than the time to build them.
add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-O1>)

# Version 2 is a header alone. Both can be told to fail where a filter picks no test.
get_target_property(catch_kind Catch2::Catch2 TYPE)
if(catch_kind STREQUAL INTERFACE_LIBRARY)
  set(catch_version 2)
  set(needs_a_test --warn NoTests)
else()
  set(catch_version 3)
  set(needs_a_test --warn UnmatchedTestSpec)
endif()

add_library(awe_test_support STATIC support/any_formats.cpp support/array.cpp support/definitions.cpp support/engine.cpp
  support/gemm.cpp support/hard_long_numbers.cpp support/hard_reals.cpp support/level3.cpp support/long_numbers.cpp
  support/main.cpp support/reference.cpp)
target_include_directories(awe_test_support PUBLIC .)
target_link_libraries(awe_test_support PUBLIC awe awe_plan Catch2::Catch2 ${AWE_MPFR} ${AWE_GMP} ${CMAKE_DL_LIBS})
target_compile_definitions(awe_test_support PUBLIC AWE_CATCH_VERSION=${catch_version} AWE_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
set_source_files_properties(support/main.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_UNITY_BUILD_INCLUSION ON)

function(awe_test_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE awe_test_support)
  if(AWE_SELF_CONTAINED)
    target_link_options(${name} PRIVATE ${awe_private_runtime})
  endif()
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  # These spend their time in the libraries.
  if(name MATCHES "^(budgets|command|conformance|device|families|programs|shims)_test$")
    target_compile_options(${name} PRIVATE -O0)
  endif()
endfunction()

function(awe_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "COMMAND;LABELS;ENVIRONMENT")
  add_test(NAME ${name} COMMAND ${test_COMMAND})
  set_tests_properties(${name} PROPERTIES LABELS "${test_LABELS}" ENVIRONMENT "AWE_BACKEND=cpu;${test_ENVIRONMENT}" SKIP_RETURN_CODE 77)
endfunction()

# A test for each file of a folder's program.
function(awe_test_files folder name)
  foreach(part IN LISTS ${folder}_parts)
    awe_test(${name}/${part} COMMAND ${folder}_test --filenames-as-tags "[#${part}]~[.]" ${needs_a_test} ${ARGN})
  endforeach()
endfunction()

function(awe_suite folder)
  set(${folder}_parts ${ARGN} PARENT_SCOPE)
  list(TRANSFORM ARGN REPLACE ".+" "${folder}/\\0.cpp" OUTPUT_VARIABLE sources)
  awe_test_program(${folder}_test ${sources})
endfunction()

# One suite for every back end.
awe_suite(conformance arguments big_integers bytes exceptions formats int8 integers large level3 modular partial reals rounding records
  remainder wide workspace zero_points)
awe_test_files(conformance conformance/cpu LABELS conformance cpu)

find_path(AWE_SIMDE simde/x86/avx512/dpbusd.h)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
  if(AWE_SIMDE)
    add_subdirectory(emulated)
  elseif(DEFINED ENV{AWE_TEST_STRICT})
    message(FATAL_ERROR "The tests of the VNNI kernels need SIMDe (libsimde-dev)")
  endif()
endif()

# It reaches below the C API, so it has the library's own objects.
awe_suite(backends engines epilogue first_pass integer_results matvec mixed_formats precision_levels repair special_sums unpacked)
target_sources(backends_test PRIVATE $<TARGET_OBJECTS:awe>)
target_link_libraries(backends_test PRIVATE awe_cpu_kernels)
awe_test_files(backends backends/cpu LABELS backends cpu)

# Levels 1 and 2 have no handle to choose a kernel with.
awe_suite(blas batches extensions level1 level2 threads unread)
target_compile_definitions(blas_test PRIVATE AWE_WHOLE_BLAS="$<TARGET_FILE:awe_whole_blas>")
add_dependencies(blas_test awe_whole_blas)
foreach(kernel auto avx2 portable)
  awe_test(blas/${kernel} COMMAND blas_test LABELS blas cpu ENVIRONMENT AWE_CPU_KERNEL=${kernel})
endforeach()

awe_test_program(hosts_test hosts/habits.cpp hosts/narrow_names.cpp)
target_link_libraries(hosts_test PRIVATE awe_blas)
find_package(OpenMP QUIET COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  target_link_libraries(hosts_test PRIVATE OpenMP::OpenMP_CXX)
endif()
awe_test(hosts/habits COMMAND hosts_test LABELS hosts)

awe_test_program(resources_test hosts/resources.cpp)
if(CMAKE_CXX_FLAGS MATCHES "sanitize")
  target_compile_definitions(resources_test PRIVATE AWE_SANITIZED)
endif()
awe_test(hosts/resources COMMAND resources_test LABELS hosts)

awe_test_program(allocations_test hosts/allocations.cpp $<TARGET_OBJECTS:awe>)
target_link_libraries(allocations_test PRIVATE awe_cpu_kernels)
target_link_options(allocations_test PRIVATE LINKER:--wrap=mmap,--wrap=mremap,--wrap=munmap)
awe_test(hosts/allocations COMMAND allocations_test LABELS hosts)

add_executable(loading_test hosts/loading.c)
target_include_directories(loading_test PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(loading_test PRIVATE ${CMAKE_DL_LIBS})
awe_test(hosts/loading COMMAND loading_test $<TARGET_FILE:awe> LABELS hosts)

foreach(release release_0_1 release_0_2 release_0_3)
  add_executable(${release} abi/${release}.c)
  target_link_libraries(${release} PRIVATE awe)
  target_compile_options(${release} PRIVATE -Werror=incompatible-pointer-types)
  set_target_properties(${release} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  awe_test(abi/${release} COMMAND ${release} LABELS abi)
endforeach()

awe_test(abi/fortran_module COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/abi/fortran_module.sh $<TARGET_FILE_DIR:awe> ${CMAKE_COMMAND}
  LABELS abi)
if(AWE_FORTRAN)
  add_executable(release_0_2_fortran abi/release_0_2.f90)
  target_link_libraries(release_0_2_fortran PRIVATE awe_fortran)
  set_target_properties(release_0_2_fortran PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  awe_test(abi/release_0_2_fortran COMMAND release_0_2_fortran LABELS abi)
endif()

foreach(example int8_gemm exact_dgemm prepared_weights quantised_layer fortran_gemm)
  if(TARGET ${example})
    awe_test(examples/${example} COMMAND ${example} LABELS examples)
  endif()
endforeach()

if(AWE_TOOLS)
  awe_suite(unit catalog conversions corpus dot_products handle interruption lapack_runtime planner residues)
  awe_suite(command delimited gemm named_arrays reports search variants)
  awe_test_files(unit unit LABELS unit)
  awe_test_files(command command LABELS command)
  awe_test(command/long_search COMMAND command_test [slow] ${needs_a_test} LABELS command slow)
  target_compile_options(unit_test PRIVATE -Wno-psabi)
  target_sources(unit_test PRIVATE fuzz/readers.cpp ../src/shim/lapack/runtime.cpp)
  target_link_libraries(unit_test PRIVATE awe_tools awe_cpu_kernels)
  target_link_libraries(command_test PRIVATE awe_tools)
  target_compile_definitions(command_test PRIVATE AWE_COMMAND_FOLDER="$<TARGET_FILE_DIR:awe_command>" AWE_SOURCE="${PROJECT_SOURCE_DIR}")
endif()

if(AWE_CUDA)
  add_subdirectory(gpu_kit)
  add_subdirectory(simulator)
  set(simulated AWE_BACKEND=cuda AWE_CUDA_PLUGIN=$<TARGET_FILE:awe_simulated_cuda>)
  # It poses as B300, which has FP4, INT8 and BF16.
  set(on_every_unit ${simulated} AWE_TEST_EFFORT=10 AWE_TEST_UNITS=3)
  awe_test_files(conformance conformance/simulated LABELS conformance device ENVIRONMENT ${on_every_unit})
  awe_test_files(backends backends/simulated LABELS backends device ENVIRONMENT ${on_every_unit})
  awe_test(conformance/plain_fp4 COMMAND conformance_test "INT8 and INT4 products*,Each floating-point type takes a batch*" ${needs_a_test}
    LABELS conformance device ENVIRONMENT ${on_every_unit} AWE_SIMULATE=sm_90 AWE_CUDA_PLUGIN=$<TARGET_FILE:awe_simulated_plain_fp4>)
  awe_test_files(conformance conformance/gpu LABELS conformance gpu ENVIRONMENT AWE_BACKEND=cuda AWE_TEST_NEEDS_GPU=1)

  awe_suite(device algorithms failures graphs host_arrays level3 memory misses personas shapes streams trust widths)
  target_link_libraries(device_test PRIVATE awe_simulator)
  awe_test_files(device device LABELS device ENVIRONMENT ${simulated})

  # These run the kernels from their machine code for sm_103, whatever the plug-in's targets are.
  awe_test_program(budgets_test device/budgets.cpp $<TARGET_OBJECTS:awe>)
  target_link_libraries(budgets_test PRIVATE awe_cpu_kernels awe_simulator)
  set(kernels_for_sm_103 awe_cuda_device)
  if(NOT "103-real" IN_LIST CMAKE_CUDA_ARCHITECTURES)
    set(kernels_for_sm_103 awe_kernels_for_sm_103)
    awe_add_kernels(awe_kernels_for_sm_103 ${awe_cuda_kernels})
    set_target_properties(awe_kernels_for_sm_103 PROPERTIES CUDA_ARCHITECTURES 103-real)
  endif()
  add_library(awe_machine_code STATIC $<TARGET_OBJECTS:${kernels_for_sm_103}>)
  set_target_properties(awe_machine_code PROPERTIES LINKER_LANGUAGE CXX)
  set(from_sass ${CMAKE_COMMAND} -E env AWE_NVCC_VERSION=${CMAKE_CUDA_COMPILER_VERSION}
    bash ${CMAKE_CURRENT_SOURCE_DIR}/device/from_machine_code.sh ${PROJECT_BINARY_DIR} $<TARGET_FILE:awe_machine_code>)
  awe_test(sass/budgets COMMAND ${from_sass} $<TARGET_FILE:budgets_test> LABELS device sass ENVIRONMENT ${simulated})
  foreach(suite conformance backends)
    awe_test(sass/${suite} COMMAND ${from_sass} $<TARGET_FILE:${suite}_test> LABELS device sass slow
      ENVIRONMENT ${on_every_unit})
  endforeach()
  if(AWE_TOOLS)
    awe_test_program(families_test device/families.cpp $<TARGET_OBJECTS:awe>)
    target_link_libraries(families_test PRIVATE awe_cpu_kernels awe_simulator awe_tools)
    awe_test(sass/families COMMAND ${from_sass} $<TARGET_FILE:families_test> LABELS device sass slow ENVIRONMENT ${simulated})
  endif()

  awe_test_program(shims_test device/blas_names.cpp device/layers.cpp device/shims.cpp)
  target_link_libraries(shims_test PRIVATE awe_blas awe_cublas awe_simulator)
  awe_test(device/shims COMMAND shims_test LABELS device ENVIRONMENT ${simulated} AWE_SHIM=always)
  awe_test(device/shim_auto COMMAND shims_test [auto] ${needs_a_test} LABELS device ENVIRONMENT ${simulated})
  awe_test(device/blas_names COMMAND shims_test [blas] ${needs_a_test} LABELS device ENVIRONMENT ${simulated} AWE_BACKEND=auto)
  awe_test(device/shim_floats COMMAND shims_test [floats] ${needs_a_test} LABELS device ENVIRONMENT ${simulated} AWE_SHIM_FLOAT=1)
  awe_test(device/gpu_targets COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/device/gpu_targets.sh $<TARGET_FILE_DIR:awe> ${CMAKE_COMMAND}
    LABELS device)
  awe_test(device/nvcc_warning COMMAND ${CMAKE_COMMAND} -P ${CMAKE_CURRENT_SOURCE_DIR}/device/nvcc_warning.cmake LABELS device)
  if(AWE_TOOLS)
    awe_test_program(programs_test device/programs.cpp)
    target_link_libraries(programs_test PRIVATE awe_tools awe_simulator)
    awe_test(device/programs COMMAND programs_test LABELS device ENVIRONMENT ${simulated})
    awe_test(device/many_programs COMMAND programs_test LABELS device slow ENVIRONMENT ${simulated} AWE_TEST_EFFORT=2000)
    awe_test(device/selftest COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/device/selftest.sh $<TARGET_FILE_DIR:awe> $<TARGET_FILE:conformance_test>
      LABELS device ENVIRONMENT ${simulated})
    awe_test(device/bench COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/device/bench.sh $<TARGET_FILE:awe_command>
      LABELS device ENVIRONMENT ${simulated})
    set_tests_properties(device/bench PROPERTIES FAIL_REGULAR_EXPRESSION "not found;wrong;skipped")
  endif()
endif()

if(AWE_PYTHON AND AWE_TOOLS)
  add_subdirectory(python)
  if(AWE_CUDA)
    awe_test(gpu_kit/verdicts COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/gpu_kit/on_simulator.sh $<TARGET_FILE_DIR:awe> ${Python_EXECUTABLE} quick
      LABELS device)
  endif()
endif()

# Other people's programs cannot preload a library that is built for another machine, or with a sanitizer.
if(AWE_TOOLS AND NOT CMAKE_CROSSCOMPILING AND NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
  add_subdirectory(drop_in)
  add_library(interrupter MODULE command/interrupter.c)
  set_target_properties(interrupter PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  awe_test(command/interrupted COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/command/interrupted.sh $<TARGET_FILE_DIR:awe>
    $<TARGET_FILE:interrupter> LABELS command)
  awe_test(command/files COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/command/files.sh $<TARGET_FILE_DIR:awe> /usr/bin/python3
    LABELS command ENVIRONMENT AWE_TEST_BZIP2=$<BOOL:${BZIP2_FOUND}>)
  awe_test(abi/exports COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/abi/exports.sh $<TARGET_FILE_DIR:awe> LABELS abi)
  awe_test(manual/examples COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/package/manual.sh $<TARGET_FILE_DIR:awe>
    $<$<BOOL:${AWE_PYTHON}>:${Python_EXECUTABLE}> LABELS manual)
  awe_test(package/moved_tree COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/package/installed.sh $<TARGET_FILE_DIR:awe>
    $<BOOL:${AWE_FORTRAN}> LABELS package)
  awe_test(package/without_lapack COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/package/without_lapack.sh $<TARGET_FILE_DIR:awe> LABELS package)
  awe_test(package/from_git COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/package/from_git.sh $<TARGET_FILE_DIR:awe> LABELS package slow)
endif()
