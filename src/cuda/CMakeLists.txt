# The simulated device links these same objects, and compiles the same kernels for the host.
add_library(awe_cuda_host OBJECT backend.cpp call_queue.cpp checked_matmul.cpp context.cpp device_recipe.cpp
  executor.cpp kernel_check.cpp matmul.cpp probe.cpp rate.cpp sampler.cpp scratch.cpp staging.cpp trial.cpp)
target_compile_definitions(awe_cuda_host PRIVATE AWE_NVCC_VERSION="${CMAKE_CUDA_COMPILER_VERSION}")
target_include_directories(awe_cuda_host SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_link_libraries(awe_cuda_host PUBLIC awe_plan ${CMAKE_DL_LIBS})

set(kernels byte_dots digits dots encode pass reals residues sample survey)
list(TRANSFORM kernels REPLACE ".+" "${PROJECT_SOURCE_DIR}/kernels/cuda/\\0.cu")
set(awe_cuda_kernels ${kernels} CACHE INTERNAL "")

add_library(awe_cuda SHARED ${kernels})
target_link_libraries(awe_cuda PRIVATE awe_cuda_host CUDA::cudart CUDA::cublasLt)
target_compile_options(awe_cuda PRIVATE --expt-relaxed-constexpr -Xptxas=--warn-on-spills,--warn-on-local-memory-usage
  $<$<BOOL:${AWE_WERROR}>:--Werror=all-warnings>)
set_target_properties(awe_cuda PROPERTIES CUDA_STANDARD 17 CUDA_RUNTIME_LIBRARY Shared INSTALL_RPATH_USE_LINK_PATH ON
  EXPORT_COMPILE_COMMANDS OFF)
awe_export(awe_cuda aweCreateCudaBackend)
awe_search_in(awe_cuda $ORIGIN)
install(TARGETS awe_cuda)
