# The shipped plug-in's objects, with a plain kernel in place of an FP4 unit.
set(wrapped cublasLtMatmul cublasLtMatmulAlgoCheck cublasLtMatmulAlgoConfigGetAttribute cublasLtMatmulAlgoGetHeuristic)
list(TRANSFORM wrapped PREPEND LINKER:--wrap=)
set(awe_plain_fp4_wraps ${wrapped} PARENT_SCOPE)

awe_add_kernels(awe_plain_fp4_gemm plain_fp4.cpp plain_fp4_gemm.cu)
target_include_directories(awe_plain_fp4_gemm PRIVATE ..)
target_include_directories(awe_plain_fp4_gemm SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
add_library(awe_plain_fp4 SHARED)
awe_make_real_plug_in(awe_plain_fp4 awe_plain_fp4_gemm)
target_link_options(awe_plain_fp4 PRIVATE ${wrapped})
set_target_properties(awe_plain_fp4 PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
