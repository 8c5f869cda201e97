# One library stands in for the runtime, the driver, cuBLASLt and cuBLAS, under their names and symbol versions.
set(folder ${CMAKE_CURRENT_BINARY_DIR}/lib)
set(awe_simulator_folder ${folder} PARENT_SCOPE)
set(major ${CUDAToolkit_VERSION_MAJOR})

add_library(awe_simulator SHARED contexts.cpp cublas.cpp cublas_level3.cpp cublaslt.cpp device.cpp graphs.cpp memory.cpp plain_gemm.cpp
  schedule.cpp streams.cpp tensor_cores.cpp sass/arithmetic.cpp sass/listing.cpp sass/warp.cpp)
target_include_directories(awe_simulator PUBLIC ..)
target_include_directories(awe_simulator SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_compile_definitions(awe_simulator PRIVATE AWE_REAL_CUBLASLT="$<TARGET_FILE:CUDA::cublasLt>")
target_link_libraries(awe_simulator PRIVATE ${CMAKE_DL_LIBS})
set_source_files_properties(tensor_cores.cpp sass/arithmetic.cpp sass/warp.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(cublas_level3.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(awe_simulator PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${folder} CXX_VISIBILITY_PRESET default
  BUILD_RPATH $ORIGIN)
file(CONFIGURE OUTPUT versions.map CONTENT [[
libcudart.so.@major@ { cuda*; };
libcublasLt.so.@major@ { cublasLt*; };
libcublas.so.@major@ { cublas[A-KM-Z]*; };
]])
target_link_options(awe_simulator PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/versions.map LINKER:-Bsymbolic-functions)
file(MAKE_DIRECTORY ${folder})
foreach(name cudart cublasLt cublas)
  file(CREATE_LINK libawe_simulator.so ${folder}/lib${name}.so.${major} SYMBOLIC)
endforeach()
file(CREATE_LINK libawe_simulator.so ${folder}/libcuda.so.1 SYMBOLIC)

# The plug-in: the shipped host objects, and the shipped kernels compiled for the host. Its twin has the GPU kit's plain
# kernel in place of an FP4 unit.
add_library(awe_simulated_kernels OBJECT kernels.cpp ${awe_cuda_kernels})
add_library(awe_simulated_fp4_gemm OBJECT ../gpu_kit/plain_fp4.cpp ../gpu_kit/plain_fp4_gemm.cu)
target_compile_definitions(awe_simulated_fp4_gemm PRIVATE AWE_SIMULATED)
foreach(objects awe_simulated_kernels awe_simulated_fp4_gemm)
  target_include_directories(${objects} BEFORE PRIVATE include)
  target_link_libraries(${objects} PUBLIC awe_simulator awe_plan)
  set_target_properties(${objects} PROPERTIES UNITY_BUILD OFF)
endforeach()

function(add_simulated_plug_in target output_folder)
  add_library(${target} SHARED)
  target_link_libraries(${target} PRIVATE awe_simulated_kernels)
  set_target_properties(${target} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${output_folder})
  awe_make_plug_in(${target} $<TARGET_FILE:awe_simulator> $<TARGET_FILE:awe_simulator> awe_cuda_host ${ARGN})
endfunction()
add_simulated_plug_in(awe_simulated_cuda ${folder})
add_simulated_plug_in(awe_simulated_plain_fp4 ${folder}/plain-fp4 awe_simulated_fp4_gemm)
target_link_options(awe_simulated_plain_fp4 PRIVATE ${awe_plain_fp4_wraps})

set(kernel_options -xc++ -O2)
if(NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
  target_compile_definitions(awe_simulator INTERFACE AWE_SIMULATOR_HOOKS)
  set(settings asan-instrumentation-with-call-threshold=0 asan-stack=0 asan-globals=0)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    list(TRANSFORM settings PREPEND --param=)
  else()
    list(TRANSFORM settings PREPEND "-mllvm;-")
  endif()
  list(APPEND kernel_options -fsanitize=kernel-address ${settings})
endif()
set_source_files_properties(${awe_cuda_kernels} ../gpu_kit/plain_fp4_gemm.cu PROPERTIES LANGUAGE CXX COMPILE_OPTIONS "${kernel_options}")
# A fortified longjmp refuses to change stacks.
set_source_files_properties(kernels.cpp PROPERTIES COMPILE_OPTIONS "-O2;-U_FORTIFY_SOURCE")
