# Builds the CUDA plug-in. Its host code is an object library, because the simulated device links the same objects,
# and compiles the same kernels for the host.
add_library(awe_cuda_host OBJECT backend.cpp call_queue.cpp checked_matmul.cpp context.cpp planes/device_recipe.cpp
  planes/executor.cpp engine.cpp executor.cpp gemm_order.cpp imports.cpp kernel_check.cpp libraries.cpp matmul.cpp probe.cpp rate.cpp sampler.cpp scratch.cpp staging.cpp trial.cpp)
target_compile_definitions(awe_cuda_host PRIVATE AWE_NVCC_VERSION="${CMAKE_CUDA_COMPILER_VERSION}")
target_include_directories(awe_cuda_host SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_link_libraries(awe_cuda_host PUBLIC awe_plan ${CMAKE_DL_LIBS})

# Makes `target` a plug-in, from the object libraries in the remaining arguments. When it is loaded, the plug-in opens
# the files `runtime` and `cublaslt`, and finds in them the CUDA functions that those objects call.
function(awe_make_plug_in target runtime cublaslt)
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/${target}_imports)
  set(script ${PROJECT_SOURCE_DIR}/cmake/ListCudaImports.cmake)
  list(TRANSFORM ARGN REPLACE ".+" "$<TARGET_OBJECTS:\\0>" OUTPUT_VARIABLE objects)
  add_custom_command(OUTPUT ${folder}/imports.def DEPENDS ${script} ${ARGN} ${objects} VERBATIM
    COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} "-DOBJECTS=${objects}" -DOUTPUT=${folder}/imports.def -P ${script})
  # Each plug-in has a copy of imports.S, since CMake gives a source file the same dependencies in all of a folder's targets.
  configure_file(${CMAKE_CURRENT_FUNCTION_LIST_DIR}/imports.S ${folder}/imports.S COPYONLY)
  set_source_files_properties(${folder}/imports.S PROPERTIES OBJECT_DEPENDS ${folder}/imports.def INCLUDE_DIRECTORIES ${folder}
    COMPILE_DEFINITIONS "AWE_CUDA_RUNTIME=\"${runtime}\";AWE_CUBLASLT=\"${cublaslt}\"")
  target_sources(${target} PRIVATE ${folder}/imports.S)
  target_link_libraries(${target} PRIVATE ${ARGN})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME awe_cuda CUDA_STANDARD 17 CUDA_RUNTIME_LIBRARY None)
  awe_export(${target} aweCreateCudaBackend aweCudaRuntime aweCudaBlasLt)
endfunction()

# Makes `target` a plug-in that opens NVIDIA's own libraries.
function(awe_make_real_plug_in target)
  set(major ${CUDAToolkit_VERSION_MAJOR})
  awe_make_plug_in(${target} libcudart.so.${major} libcublasLt.so.${major} awe_cuda_host awe_cuda_device ${ARGN})
  set(cuda_folders ${CUDAToolkit_LIBRARY_DIR})
  if(SKBUILD)
    # NVIDIA's own wheels are searched before the toolkit. The wheels of CUDA 12 have a folder for each library.
    list(PREPEND cuda_folders $ORIGIN/../../nvidia/cu${major}/lib $ORIGIN/../../nvidia/cuda_runtime/lib $ORIGIN/../../nvidia/cublas/lib)
  endif()
  awe_search_in(${target} $ORIGIN ${cuda_folders})
endfunction()

set(kernels dots pass planes/digits planes/encode planes/reals planes/repair planes/residues sample sample_misses skinny survey)
list(TRANSFORM kernels REPLACE ".+" "${PROJECT_SOURCE_DIR}/kernels/cuda/\\0.cu")
set(awe_cuda_kernels ${kernels} CACHE INTERNAL "")

# Adds an object library of CUDA source files.
function(awe_add_kernels target)
  add_library(${target} OBJECT ${ARGN})
  target_link_libraries(${target} PRIVATE awe_plan)
  set(options --expt-relaxed-constexpr -Xptxas=--warn-on-spills,--warn-on-local-memory-usage -Xfatbin=-compress-all
    $<$<BOOL:${AWE_WERROR}>:--Werror=all-warnings>)
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${options}>")
  # Each file has names of its own in an anonymous namespace, and from CMake 3.31 a unity build would join them.
  set_target_properties(${target} PROPERTIES UNITY_BUILD OFF CUDA_STANDARD 17 CUDA_RUNTIME_LIBRARY None EXPORT_COMPILE_COMMANDS OFF)
endfunction()

awe_add_kernels(awe_cuda_device ${kernels})
add_library(awe_cuda SHARED)
awe_make_real_plug_in(awe_cuda)
install(TARGETS awe_cuda)
