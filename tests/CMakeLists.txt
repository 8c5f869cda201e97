find_library(AWE_GMP gmp REQUIRED)
find_library(AWE_MPFR mpfr REQUIRED)

# The tests' own speed matters less than the time to build them.
add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-O1>)

add_library(awe_test_support STATIC support/array.cpp support/engine.cpp support/gemm.cpp support/main.cpp support/reference.cpp)
target_include_directories(awe_test_support PUBLIC . ${PROJECT_SOURCE_DIR}/tools)
target_link_libraries(awe_test_support PUBLIC awe awe_plan Catch2::Catch2 ${AWE_MPFR} ${AWE_GMP} ${CMAKE_DL_LIBS})
set_source_files_properties(support/main.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_UNITY_BUILD_INCLUSION ON)

function(awe_test_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE awe_test_support)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

function(awe_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "COMMAND;LABELS;ENVIRONMENT")
  add_test(NAME ${name} COMMAND ${test_COMMAND})
  set_tests_properties(${name} PROPERTIES LABELS "${test_LABELS}" ENVIRONMENT "AWE_BACKEND=cpu;${test_ENVIRONMENT}" SKIP_RETURN_CODE 77)
endfunction()

# One suite for every back end.
set(conformance_parts arguments int8 integers reals records)
list(TRANSFORM conformance_parts REPLACE ".+" "conformance/\\0.cpp" OUTPUT_VARIABLE conformance_sources)
awe_test_program(conformance_test ${conformance_sources})

function(awe_conformance where)
  foreach(part IN LISTS conformance_parts)
    awe_test(conformance/${where}/${part} COMMAND conformance_test --filenames-as-tags "[#${part}]" --warn NoTests ${ARGN})
  endforeach()
endfunction()

awe_conformance(cpu LABELS conformance cpu)

if(AWE_CUDA)
  add_subdirectory(simulator)
  set(simulated AWE_BACKEND=cuda AWE_CUDA_PLUGIN=$<TARGET_FILE:awe_simulated_cuda>)
  awe_conformance(simulated LABELS conformance device ENVIRONMENT ${simulated} AWE_TEST_EFFORT=10)
  awe_conformance(gpu LABELS conformance gpu ENVIRONMENT AWE_BACKEND=cuda AWE_TEST_NEEDS_GPU=1)

  awe_test_program(device_test device/failures.cpp device/personas.cpp device/streams.cpp)
  target_link_libraries(device_test PRIVATE awe_simulator)
  foreach(part failures personas streams)
    awe_test(device/${part} COMMAND device_test --filenames-as-tags "[#${part}]" --warn NoTests LABELS device ENVIRONMENT ${simulated})
  endforeach()
endif()
