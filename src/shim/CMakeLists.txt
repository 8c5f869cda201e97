function(add_shim name)
  list(TRANSFORM ARGN PREPEND ${name}/ OUTPUT_VARIABLE sources)
  add_library(awe_${name} SHARED ${sources})
  target_link_libraries(awe_${name} PRIVATE awe awe_host)
  set_target_properties(awe_${name} PROPERTIES CXX_VISIBILITY_PRESET default)
  awe_install_library(awe_${name} ${name})
endfunction()

add_shim(blas handles.cpp host_blas.cpp names.cpp thread_rule.cpp)
awe_export(awe_blas "[sdcz]gemm_*" "cblas_[sdcz]gemm*" "scipy_*" xerbla_)

# It needs cuBLAS's headers, and none of its libraries.
if(AWE_CUDA)
  add_shim(cublas companions.cpp decision.cpp descriptors.cpp names.cpp offer.cpp real_library.cpp)
  target_include_directories(awe_cublas SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  awe_export_by_script(awe_cublas ${CMAKE_CURRENT_SOURCE_DIR}/cublas/names.map)
endif()
